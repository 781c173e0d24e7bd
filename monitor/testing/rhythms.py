"""Other hearts, made from the patient's own waves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp.base import BedsideError, Floats
from monitor.engine import Engine
from monitor.events import Beat
from monitor.testing.faults import Fault
from replay.artefacts import Rng
from replay.reshape import P_WAVE_S, VENTRICULAR_BEAT_S, WHOLE_BEAT_S, median_wave, repeated, shortened

QRS_S = (-0.08, 0.08)
SENSOR_NOISE_MV = 0.005
MIN_BEATS = 3  # for a median wave


@dataclass(frozen=True, kw_only=True)
class SmallQrs(Fault):
    """Each lead is scaled until its usual QRS has this size, peak to peak, or less."""

    size_mv: float = 0.3

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        sizes_mv = np.ptp(median_wave(signal_mv, fs, _beats(signal_mv, fs, "N"), QRS_S), axis=0)
        return np.asarray(signal_mv * self.size_mv / np.maximum(sizes_mv, self.size_mv))


@dataclass(frozen=True, kw_only=True)
class StillHeart(Fault):
    """The heart stops. Faults that are listed after it go on."""

    start_s: float = 60.0

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        return _flat_line(self.start_s, signal_mv, fs, rng)


@dataclass(frozen=True, kw_only=True)
class Standstill(Fault):
    """The ventricles stop, and the patient's own median P wave goes on alone."""

    start_s: float = 60.0
    gain: float = 1.0

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        beats_s = _beats(signal_mv, fs, "N")
        wave = self.gain * median_wave(signal_mv, fs, beats_s, P_WAVE_S)
        return _over_and_over(wave, float(np.median(np.diff(beats_s))), self.start_s, signal_mv, fs, rng)


@dataclass(frozen=True, kw_only=True)
class SlowVt(Fault):
    """The patient's own median ventricular beat repeats at a fixed rate."""

    start_s: float = 300.0
    bpm: float = 115.0
    beats_s: ArrayLike | None = None  # the ventricular beats; by default, those that the monitor finds

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        beats_s = _beats(signal_mv, fs, "V") if self.beats_s is None else np.asarray(self.beats_s, float)
        wave = median_wave(signal_mv, fs, beats_s, VENTRICULAR_BEAT_S)
        return _over_and_over(wave, 60 / self.bpm, self.start_s, signal_mv, fs, rng)


@dataclass(frozen=True, kw_only=True)
class FastHeart(Fault):
    """The patient's own median beat, `shorter` times as brief, at a fixed rate: an infant's heart, or SVT."""

    bpm: float = 220.0
    shorter: float = 1.8

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        wave = shortened(median_wave(signal_mv, fs, _beats(signal_mv, fs, "N"), WHOLE_BEAT_S), self.shorter)
        return _over_and_over(wave, 60 / self.bpm, self.start_s, signal_mv, fs, rng)


def _beats(signal_mv: Floats, fs: float, aami: str) -> Floats:
    events = Engine(fs, ["1", "2"][: signal_mv.shape[1]], calibrated=False).push(signal_mv[:, :2])
    times = [event.t for event in events if isinstance(event, Beat) and event.aami == aami]
    if len(times) < MIN_BEATS:
        raise BedsideError(
            f"the fault is made from the input's beats of class {aami}, and it has {len(times)}"
        )
    return np.array(times)


def _flat_line(start_s: float, like: Floats, fs: float, rng: Rng) -> Floats:
    """At the level that `like` had just before `start_s`."""
    start = round(start_s * fs)
    level_mv = np.median(np.nan_to_num(like[max(0, start - round(fs)) : start + 1]), axis=0)
    return np.asarray(level_mv + rng.normal(0, SENSOR_NOISE_MV, like.shape))


def _over_and_over(wave: Floats, every_s: float, start_s: float, like: Floats, fs: float, rng: Rng) -> Floats:
    starts_s = np.arange(start_s + every_s / 2, len(like) / fs, every_s)
    return repeated(wave, fs, starts_s, len(like)) + _flat_line(start_s, like, fs, rng)
