"""Finds a ventricular rhythm in a few seconds of a lead by its shape alone, and gives its size.

Beats are complexes that stand out and are alike. So are P waves, and some movements, so beats must also be
sharp, or else come evenly and have T waves. Fibrillation and fast tachycardia are a wave that keeps to one
frequency.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.base import Floats

SPIKE_S = 0.008  # a pacer spike or a garbled reading is no longer, and a median takes it out
SMOOTH_S = 0.02  # a mean this long takes out mains hum
BASELINE_S = 0.12  # a mean this long follows T waves, but no QRS
APART_S = 0.2  # the least time between two complexes
HALF_COMPLEX_S = 0.08
LEAST_SHARE = 0.35  # of the tallest complex, so that a ventricular beat hides no normal ones
STANDS_OUT = 7.0  # times the usual deflection; the peaks of noise reach about 5
ALIKE = 0.8  # correlation
EVEN = 1.25  # the most that one interval of an even rhythm is longer than another
LEAST_STEPS = 8  # of the converter; anything smaller is its own noise
LIKE_HEIGHT = 1.4  # the most that one of two like complexes is taller
SHARP_S = 0.021  # to climb its whole height at its steepest: most QRSs take less, and few P waves
P_WAVE_S = (-0.26, -0.09)  # from the complex's peak
T_WAVE_S = (0.12, 0.48)
T_WAVE_SHARE = 0.06  # of the complex's height; what follows a P wave stays under 0.04
T_WAVE_HALF_S = 0.12  # a T wave has fallen this far either side of its peak; a drifting baseline has not

WAVE_HZ = (2.5, 9.0)
WAVE_HALF_BAND_HZ = 1.0
WAVE_SHARE = 0.6  # of the power over SLOWEST_HZ
SLOWEST_HZ = 1.0  # below lies breathing and drift
MAINS_FROM_HZ = 40.0


class Shape(Enum):
    NARROW = auto()  # sharp beats with T waves
    WIDE = auto()  # even beats with T waves
    SHARP = auto()  # beats with flat T waves, or else taps, or very peaked P waves
    WAVE = auto()
    BUMPS = auto()  # P waves, or else wide beats with flat T waves


class Size(NamedTuple):
    shape: Shape
    height: float
    p_height: float = 0.0  # of what comes just before each complex


def rhythm_size(readings: Floats, fs: float) -> Size | None:
    """None for noise, a flat line, or complexes that are not alike."""
    if not np.ptp(readings):
        return None
    side = int(SPIKE_S * fs * 0.75)
    despiked = np.median(sliding_window_view(np.pad(readings, side, "edge"), 2 * side + 1), axis=1)
    smooth = _mean(despiked, SMOOTH_S * fs)
    size = _complexes(smooth, fs)
    if size is None or size.shape is Shape.BUMPS:
        size = _wave(readings, smooth, fs) or size
    return size if size and size.height >= LEAST_STEPS * _step(readings) else None


def _step(readings: Floats) -> float:
    """The smallest change that the readings can show."""
    return float(np.diff(np.unique(readings)).min()) if (readings % 1).any() else 1.0


def _mean(readings: Floats, span: float) -> Floats:
    count = max(1, round(span))
    sums = np.cumsum(np.pad(readings - readings[0], (count // 2 + 1, (count - 1) // 2), "edge"))
    return (sums[count:] - sums[:-count]) / count


def _complexes(smooth: Floats, fs: float) -> Size | None:
    peaks = _like_complexes(smooth, fs)
    if len(peaks) < 2:
        return None
    half = round(HALF_COMPLEX_S * fs)
    qrs = _average(smooth, peaks, -half, half)
    height = float(np.ptp(qrs))
    has_t_wave = _t_height(smooth, peaks, fs) > T_WAVE_SHARE * height
    if height < SHARP_S * fs * np.abs(np.diff(qrs)).max():
        shape = Shape.NARROW if has_t_wave else Shape.SHARP
    else:
        shape = Shape.WIDE if has_t_wave and _even(peaks, len(smooth), half) else Shape.BUMPS
    before = _average(smooth, peaks, *(round(s * fs) for s in P_WAVE_S))
    return Size(shape, height, float(np.ptp(before - np.linspace(before[0], before[-1], len(before)))))


def _like_complexes(smooth: Floats, fs: float) -> list[int]:
    """The peaks of the largest family of complexes."""
    deflection = smooth - _mean(smooth, BASELINE_S * fs)
    size, half = np.abs(deflection), round(HALF_COMPLEX_S * fs)
    least = max(LEAST_SHARE * size.max(), STANDS_OUT * float(np.median(size)))
    peaks: list[int] = []
    left = size.copy()
    while left[peak := int(left.argmax())] > least:
        left[max(0, peak - round(APART_S * fs)) : peak + round(APART_S * fs)] = 0
        if half <= peak < len(size) - half:
            peaks.append(peak)
    if len(peaks) < 2:
        return []
    heights = size[peaks]
    likeness = np.corrcoef([deflection[peak - half : peak + half] for peak in peaks])
    likeness *= np.abs(np.log(heights / heights[:, None])) < np.log(LIKE_HEIGHT)
    family = max(likeness > ALIKE, key=np.sum)
    return sorted(np.compress(family, peaks).tolist())


def _even(peaks: list[int], length: int, unseen: int) -> bool:
    """Whether they fill the window at one pace. None is found within `unseen` of either end."""
    intervals = np.diff(peaks)
    longest = max(intervals.max(), peaks[0] - unseen, length - peaks[-1] - unseen)
    return bool(longest < EVEN * intervals.min())


def _average(smooth: Floats, peaks: list[int], first: int, last: int) -> Floats:
    return smooth.take(np.add.outer(peaks, np.arange(first, last + 1)), mode="clip").mean(axis=0)


def _t_height(smooth: Floats, peaks: list[int], fs: float) -> float:
    """Of the tallest hump or hollow that follows every complex, well before the next."""
    side = round(T_WAVE_HALF_S * fs)
    first, last = (round(s * fs) for s in T_WAVE_S)
    last = min(last, int(np.diff(peaks).min()) - 2 * side)
    whole = [peak for peak in peaks if peak + last + side < len(smooth)]
    if last <= first or len(whole) < 2:
        return 0.0
    at = np.add.outer(whole, np.arange(first, last))
    # The earlier foot is taken no sooner than the complex's own end.
    feet = smooth[np.maximum(at - side, at[:, :1] - side // 4)], smooth[at + side]
    humps, hollows = smooth[at] - np.maximum(*feet), np.minimum(*feet) - smooth[at]
    return float(max(humps.min(axis=0).max(), hollows.min(axis=0).max()))


def _wave(readings: Floats, smooth: Floats, fs: float) -> Size | None:
    hz = np.fft.rfftfreq(len(readings), 1 / fs)
    power = np.abs(np.fft.rfft((readings - readings.mean()) * np.hanning(len(readings)))) ** 2
    power[(hz < SLOWEST_HZ) | (hz > MAINS_FROM_HZ)] = 0
    peak_hz = hz[power.argmax()]
    if not min(WAVE_HZ) <= peak_hz <= max(WAVE_HZ):
        return None
    if power[np.abs(hz - peak_hz) <= WAVE_HALF_BAND_HZ].sum() < WAVE_SHARE * power.sum():
        return None
    seconds = np.array_split(smooth, max(1, round(len(smooth) / fs)))
    return Size(Shape.WAVE, float(np.median([np.ptp(second) for second in seconds])))
