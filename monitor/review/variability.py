"""Heart-rate variability in the time domain, on the intervals between two normal beats in sinus rhythm."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from dsp.base import FS, Floats
from monitor.review.kinds import ATRIAL, BLOCKS, POSSIBLE
from monitor.review.measurements import left_out
from monitor.review.reading import Reading

NN_RANGE_MS = (300, 2000)  # outside it lies no sinus cycle
NEIGHBOURS = 11  # the intervals whose median one is compared with
MOST_RATIO = 1.6  # to that median, either way: past it a beat was missed or false, and one can double RMSSD
NN50_MS = 50
LEAST_INTERVALS = 10
ENOUGH_SHARE = 0.5  # of the time analysed, for the intervals to speak for it
STANDARD_S, LEAST_SHARE = 300, 0.1  # the standard short recording is enough too, unless it is a mere scrap


@dataclass(frozen=True)
class Variability:
    nn_intervals: int
    mean_nn_ms: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50_percent: float | None = None


def nn_intervals_ms(reading: Reading) -> Floats:
    """Every interval in order, and NaN for those that are not normal."""
    # In whole samples, since a log's rounding to 1 ms would tip half the steps of exactly 50 ms over it.
    rr_ms = np.diff(np.rint(reading.times * FS)) * 1000 / FS
    normal, (shortest, longest) = reading.classes == "N", NN_RANGE_MS
    usable = (
        normal[:-1]
        & normal[1:]
        & reading.trusted
        & ~reading.doubtful
        & (shortest <= rr_ms)
        & (rr_ms <= longest)
    )
    usable &= ~reading.during(*ATRIAL, *BLOCKS, *POSSIBLE).overlap(reading.times[:-1], reading.times[1:])
    if usable.sum() >= NEIGHBOURS:
        ratios = rr_ms[usable] / median_filter(rr_ms[usable], NEIGHBOURS, mode="mirror")
        usable[np.flatnonzero(usable)] = np.maximum(ratios, 1 / ratios) < MOST_RATIO
    return np.where(usable, rr_ms, np.nan)


def variability(reading: Reading) -> Variability:
    intervals = nn_intervals_ms(reading)
    steps = np.diff(intervals).round(6)
    nn, steps = intervals[np.isfinite(intervals)], steps[np.isfinite(steps)]
    analysed_s, nn_s = reading.duration_s - reading.lost.total_s, nn.sum() / 1000
    enough = nn_s >= min(ENOUGH_SHARE * analysed_s, max(STANDARD_S, LEAST_SHARE * analysed_s))
    if len(nn) < LEAST_INTERVALS or not enough or "hrv" in left_out(reading):
        return Variability(len(nn))
    mean_ms, sdnn_ms = round(float(nn.mean()), 1), round(float(nn.std(ddof=1)), 1)
    if not len(steps):
        return Variability(len(nn), mean_ms, sdnn_ms)
    rmssd_ms, pnn50 = float(np.sqrt(np.mean(steps**2))), 100 * float(np.mean(np.abs(steps) > NN50_MS))
    return Variability(len(nn), mean_ms, sdnn_ms, round(rmssd_ms, 1), round(pnn50, 2))
