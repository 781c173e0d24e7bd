"""Brings a lead to mV: by its unit where the signal bears that out, else by scaling it to an ECG's size."""

from dataclasses import dataclass

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import mv_per_unit
from replay.files.content import Look

TYPICAL_SWING_MV = 1.5  # what a signal of unknown gain is scaled to
# Caps on a gain guessed with no beat in sight, so that a flat line's noise is never scaled up into beats.
MAX_MV_PER_COUNT = 0.02
MAX_DECIMAL_GAIN = 5.0
POSSIBLE_MV = (0.01, 50.0)  # outside this a stated unit is wrong, whatever the heart does
MAX_UNSTATED_MV = 10.0  # taller beats with no unit are not in mV
TALL_QUANTILE = 0.9  # of the windows, so that the P waves of a standstill do not set the gain
SWING_WINDOW_S = 2.0  # holds a beat at 30/min


@dataclass(frozen=True)
class Gain:
    mv_per_unit: float
    zero: float = 0.0
    known: bool = True
    warning: str = ""


def _swing(samples: Floats, fs: float) -> float:
    """The usual height of a beat in one lead; 0 for a flat line."""
    present = samples[np.isfinite(samples)]
    windows = np.array_split(present, max(1, int(len(present) / (SWING_WINDOW_S * fs))))
    heights = [height for window in windows if len(window) and (height := np.ptp(window))]
    return float(np.median(heights)) if heights else 0.0


def _guess_gain(samples: Floats, fs: float) -> float:
    """The mV per unit that gives one lead the size of an ECG."""
    cap = MAX_MV_PER_COUNT if _whole_numbers(samples) else MAX_DECIMAL_GAIN
    return TYPICAL_SWING_MV / max(_swing(samples, fs), TYPICAL_SWING_MV / cap)


def find_gain(source: str, look: Look, fs: float, unit: str, *, insisted: bool) -> Gain:
    """The height is that of the beats where any show, so that hum or overload elsewhere does not count.

    `insisted` means that the user gave the unit.
    """
    samples, stated = np.concatenate([[], *look.windows]), mv_per_unit(unit)
    if not len(samples):
        return Gain(stated or 1.0, known=bool(stated) or not unit)
    beating = bool(look.beat_heights)
    height = float(np.quantile(look.beat_heights, TALL_QUANTILE)) if beating else _swing(samples, fs)
    guessed = TYPICAL_SWING_MV / height if beating else _guess_gain(samples, fs)
    unknown = Gain(guessed, float(np.nanmedian(samples)), known=False)
    low, high = POSSIBLE_MV
    if not stated:
        fits_mv = not _whole_numbers(samples) and height <= MAX_UNSTATED_MV and (low <= height or not beating)
        return Gain(1.0) if fits_mv and not unit else unknown
    if low <= height * stated <= high or (insisted and not beating):
        return Gain(stated)
    finding = f"read as {unit}, its {'beats are' if beating else 'signal is'} {height * stated:.3g} mV tall"
    amplified = stated > 1 and height * stated > high  # lab recorders save an amplifier's output, in volts
    if beating and amplified and not insisted:
        return Gain(unknown.mv_per_unit, unknown.zero, False, f"{finding}, so the gain is taken as unknown")
    raise BedsideError(f"{source}: {finding}: give the true unit with --units V, mV, uV or counts")


def _whole_numbers(samples: Floats) -> bool:
    return not (samples % 1 > 0).any()
