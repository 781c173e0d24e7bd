"""Scales a lead of unknown gain to the size of an ECG.

A gain that is too low shows a beating heart as ASYSTOLE. One that is too high turns P waves or noise into
beats, which hides an arrest. So the gain starts from what the board's converter suggests, and only a
ventricular rhythm that is recognised by its shape can change it. Taps, noise, P waves and a flat line leave
it as it is.
"""

from collections import deque
from statistics import median

import numpy as np

from dsp.base import Floats
from replay.devices.rhythm_size import LIKE_HEIGHT, Shape, Size, rhythm_size

WINDOW_S = 4.0  # holds two beats at 30/min
FIRST_WINDOW_S = 2.0  # the start cannot wait for a whole one: ASYSTOLE follows at 4 s
EVERY_S = 1.0
VOTES = 7  # the newest windows. Most must agree, so that one chance likeness changes nothing.
SETTLED_AFTER = 20  # windows with beats; attaching electrodes gives fewer

FULL_SCALE_MV = 3.0  # what an AD8232 or a BITalino spans from rail to rail
CONVERTER_BITS = (10, 12, 14, 16)  # of such boards; an Arduino Uno's has 10
MOST_VOLTS = 5.0  # fractions that are smaller are taken as volts from such a board, or as mV
SIGNED_COUNTS = 2**15  # boards that filter their readings send them in 16 bits
SIGNED_MV_PER_COUNT = 0.001  # less than such boards have
FINE_MV_PER_COUNT = 2.2e-5  # a 24-bit front end at its highest gain

QRS_MV = 1.3  # what beats are scaled to, unless their P waves would then be too tall
LEAST_QRS_MV = 0.5  # however tall the P waves
MOST_QRS_MV = 4.0  # by the converter's gain, anything taller shows that gain to be wrong
MOST_P_MV = 0.1  # well under the smallest QRS that is counted
TALLEST_P_MV = 0.4  # by the converter's gain, taller bumps are beats
OVER_P = 2.5  # complexes with no T wave must be this much taller than the patient's P waves were
FIBRILLATION_MV = 1.2
CLOSE_ENOUGH = 1.3  # a gain within this factor of the ideal stays, since each change disturbs the analysis
CLOSE_ENOUGH_SETTLED = 2.5  # wide, as ventricular beats are often twice as tall as the patient's own
WITH_T_WAVES = {Shape.NARROW, Shape.WIDE}


class GuessedGain:
    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._window = np.empty(0)
        self._until_look = round(FIRST_WINDOW_S * fs)  # samples
        self._sizes: deque[Size | None] = deque(maxlen=VOTES)
        self._with_beats = 0  # windows
        self._learned = False
        self._p_height = 0.0  # the patient's, in counts
        self._gain = 0.0
        self._level = self._level_mv = 0.0  # a reading on the baseline, and what it is scaled to

    def relearn(self) -> None:
        """Takes the size of the present rhythm, within a second. With none to be seen, the gain stays."""
        self._with_beats = 0

    def scale(self, readings: Floats) -> Floats:
        """In mV, roughly."""
        scaled = []
        while len(readings):
            part, readings = readings[: self._until_look], readings[self._until_look :]
            present = part[np.isfinite(part)]
            self._window = np.concatenate([self._window, present])[-round(WINDOW_S * self._fs) :]
            if not self._gain and len(present):
                self._level, self._gain = float(np.median(present)), _converter_gain(present)
            scaled.append((part - self._level) * self._gain + self._level_mv)
            self._until_look -= len(present)
            if not self._until_look:
                self._until_look = round(EVERY_S * self._fs)
                self._look()
        return np.concatenate(scaled) if scaled else readings

    @property
    def _settled(self) -> bool:
        return self._with_beats >= SETTLED_AFTER

    def _look(self) -> None:
        newest = rhythm_size(self._window, self._fs)
        if newest and newest.shape is Shape.SHARP and newest.height < OVER_P * self._p_height:
            newest = newest._replace(shape=Shape.BUMPS)
        self._sizes.append(newest)
        agreeing = [size for size in self._sizes if size and newest and _same_rhythm(size, newest)]
        if len(agreeing) > len(self._sizes) / 2:
            self._follow(agreeing)
            self._learned = self._learned or len(agreeing) > VOTES / 2
        elif not self._learned:
            self._change(self._first_guess())

    def _follow(self, sizes: list[Size]) -> None:
        shapes = {size.shape for size in sizes}
        gain = median(map(_ideal_gain, sizes))
        if not self._settled:
            self._change(gain if shapes & WITH_T_WAVES else self._despite_taps(gain, sizes[-1]))
        elif Shape.WAVE in shapes or (Shape.WIDE in shapes and gain > self._gain):
            return  # fibrillation stays as fine as it is, and the tremor of a still heart's lead as small
        else:
            self._change(gain)
        if shapes & WITH_T_WAVES or self._settled:
            self._p_height = median(size.p_height for size in sizes)
        self._with_beats += Shape.WAVE not in shapes

    def _despite_taps(self, gain: float, size: Size) -> float:
        """Complexes with no T wave may be taps, which must not shrink the beats that follow them."""
        usual = _converter_gain(self._window)
        return max(gain, usual) if usual * size.height < MOST_QRS_MV else gain

    def _first_guess(self) -> float:
        """While no rhythm has held for long: by any sharp beats, else by the converter."""
        sharp = [size for size in self._sizes if size and size.shape in (Shape.NARROW, Shape.SHARP)]
        if sharp:
            return self._despite_taps(median(map(_ideal_gain, sharp)), sharp[-1])
        gain = _converter_gain(self._window)
        bumps = [size.height for size in self._sizes if size and size.shape is Shape.BUMPS]
        if bumps and gain * max(bumps) < TALLEST_P_MV:
            return min(gain, MOST_P_MV / max(bumps))
        return gain

    def _change(self, gain: float) -> None:
        close_enough = CLOSE_ENOUGH_SETTLED if self._settled else CLOSE_ENOUGH
        if max(gain / self._gain, self._gain / gain) > close_enough:
            level = float(np.median(self._window[-round(self._fs / 2) :]))  # the baseline makes no step
            self._level_mv += (level - self._level) * self._gain
            self._level, self._gain = level, gain


def _same_rhythm(one: Size, other: Size) -> bool:
    """Whether both are of one ventricular rhythm."""
    shapes = {one.shape, other.shape}
    if Shape.WAVE in shapes:
        return shapes == {Shape.WAVE}
    like_height = max(one.height, other.height) < LIKE_HEIGHT * min(one.height, other.height)
    return like_height and Shape.BUMPS not in shapes


def _ideal_gain(size: Size) -> float:
    if size.shape is Shape.WAVE:
        return FIBRILLATION_MV / size.height
    return max(LEAST_QRS_MV / size.height, 1 / max(size.height / QRS_MV, size.p_height / MOST_P_MV))


def _converter_gain(readings: Floats) -> float:
    """The mV per count that a board with such readings is likely to have."""
    if (readings % 1).any() and np.abs(readings).max() <= MOST_VOLTS:
        return 1.0
    for bits in CONVERTER_BITS:
        if readings.min() >= 0 and readings.max() < 2**bits:
            return FULL_SCALE_MV / 2**bits
    return SIGNED_MV_PER_COUNT if np.abs(readings).max() <= SIGNED_COUNTS else FINE_MV_PER_COUNT
