"""The average of a few aligned beats, which keeps out wander, noisy beats and the neighbours' QRS.

- Wander is taken as straight lines between the same point of successive beats.
- A beat weighs less the further it lies from the average.
- A beat counts only between its neighbours' QRS complexes. Where none counts, the average is held level.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, Floats
from dsp.compiled import helper, kernel, lean_helper
from dsp.records import Records, struct_of
from dsp.swing import swing

BEFORE = 144  # samples, 400 ms: room for the P wave of a first-degree block
AFTER = 272  # 755 ms: room for a dangerously long QT at a slow rate
LENGTH = BEFORE + AFTER
MS_PER_SAMPLE = 1000 / FS

PREVIOUS_QRS_ENDS = round(0.12 * FS)  # after its R peak
NEXT_QRS_BEGINS = round(0.08 * FS)  # before its R peak
KNOT_BEFORE_R = round(0.13 * FS)  # clear of even a wide QRS
KNOT_LENGTH = round(0.04 * FS)  # two cycles of hum
MAX_KNOT_GAP = round(2.5 * FS)  # across more, a straight line says nothing of the wander
# Noise is judged on P, ST and T. Not on the QRS, whose height swings with breathing.
JUDGED_FROM = BEFORE - round(0.2 * FS)
JUDGED_UNTIL = BEFORE + round(0.35 * FS)
QRS_HALF_WIDTH = round(0.07 * FS)
LEAST_VARIANCE_MV2 = 1e-5  # about a recorder's own noise
REWEIGHINGS = 2  # rounds of weighing the beats by their distance from the mean

Ints = NDArray[np.int64]


@dataclass(slots=True)
class Occurrence:
    """Where one beat lies, in samples of the stream."""

    r_peak: int
    previous_r_peak: int
    next_r_peak: int
    usable_leads: int  # a bit for each


_OCCURRENCE = np.dtype(list(Occurrence.__annotations__.items()))
_PACKER = struct_of(_OCCURRENCE)
_FIGURES = np.dtype([("error_mv", float), ("height_mv", float), ("beats", int)])  # of a lead


@dataclass(slots=True)
class Average:
    signal_mv: Floats  # (leads, LENGTH), with the R peak at BEFORE
    error_mv: Sequence[float]  # each lead's standard error; 0 for a single beat
    height_mv: Sequence[float]  # of each lead, peak to peak
    beats: Sequence[int]  # in each lead
    seen_until: int  # from this index on, most beats had given way to the next


def average_beats(trace: Floats, trace_start: int, beats: Sequence[Occurrence]) -> Average:
    """`trace` is (samples, leads) and holds BEFORE samples ahead of the first beat. Beats are in order."""
    end = trace_start + len(trace)
    if not (beats and trace_start + BEFORE <= beats[0].r_peak and beats[-1].r_peak < end):
        raise IndexError("the beats lie outside the trace")  # compiled code checks no bounds
    rows = [_PACKER.pack(b.r_peak, b.previous_r_peak, b.next_r_peak, b.usable_leads) for b in beats]
    signal, figures = np.zeros((trace.shape[1], LENGTH)), np.zeros(trace.shape[1], _FIGURES)
    table = np.frombuffer(b"".join(rows), _OCCURRENCE)
    seen_until = _average_leads(trace, trace_start, table, signal, figures)
    errors, heights, counts = zip(*figures.tolist(), strict=True)
    return Average(signal, errors, heights, counts, int(seen_until))


@kernel
def _average_leads(trace: Floats, trace_start: int, table: Records, signal: Floats, figures: Records) -> int:
    n_beats = len(table)
    r_peaks = np.empty(n_beats, np.int64)
    firsts, lasts = np.empty(n_beats, np.int64), np.empty(n_beats, np.int64)  # between which each counts
    for k in range(n_beats):
        r_peak, previous = table[k]["r_peak"], table[k]["previous_r_peak"]
        r_peaks[k] = r_peak - trace_start
        firsts[k] = min(max(previous + PREVIOUS_QRS_ENDS - r_peak + BEFORE, 0), BEFORE)
        until = min(table[k]["next_r_peak"] - NEXT_QRS_BEGINS, trace_start + len(trace))
        lasts[k] = min(max(until - r_peak + BEFORE, BEFORE + 1), LENGTH)
    beats, weights = np.empty((n_beats, LENGTH)), np.empty(n_beats)
    for lead in range(trace.shape[1]):
        mean, own = signal[lead], figures[lead]
        for k in range(n_beats):
            weights[k] = table[k]["usable_leads"] >> lead & 1
            own["beats"] += weights[k] > 0
        if not own["beats"]:
            continue
        _level_beats(trace[:, lead], r_peaks, firsts, lasts, weights, beats)
        _weighted_mean(beats, firsts, lasts, weights, mean)
        for _ in range(REWEIGHINGS if own["beats"] > 1 else 0):
            own["error_mv"] = _reweigh(beats, firsts, lasts, mean, weights)
            _weighted_mean(beats, firsts, lasts, weights, mean)
        own["height_mv"] = swing(mean)
    return _upper_median(lasts)


@lean_helper
def _upper_median(values: Ints) -> int:
    """Without sorting, which takes seconds to compile."""
    median = 0
    for value in values:
        below = 0
        for other in values:
            below += other < value
        if 2 * below <= len(values):
            median = max(median, value)
    return median


@lean_helper
def _knot(lead: Floats, r_peak: int) -> float:
    total = 0.0
    for i in range(KNOT_LENGTH):
        total += lead[r_peak - KNOT_BEFORE_R + i]
    return total / KNOT_LENGTH


@lean_helper
def _wander_slope(lead: Floats, r_peaks: Ints, weights: Floats, k: int, other: int) -> float:
    if not (0 <= other < len(r_peaks) and weights[other]) or abs(r_peaks[other] - r_peaks[k]) > MAX_KNOT_GAP:
        return 0.0
    return (_knot(lead, r_peaks[other]) - _knot(lead, r_peaks[k])) / max(1, abs(r_peaks[other] - r_peaks[k]))


@lean_helper
def _take_out_line(source: Floats, first_mv: float, slope_mv: float, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = source[i] - (first_mv + slope_mv * np.int32(i))  # a vector of longer integers is slow


@lean_helper
def _level_beats(
    lead: Floats, r_peaks: Ints, firsts: Ints, lasts: Ints, weights: Floats, beats: Floats
) -> None:
    knot_at = BEFORE - KNOT_BEFORE_R + KNOT_LENGTH // 2
    for k in range(len(r_peaks)):
        level = _knot(lead, r_peaks[k])
        backwards = _wander_slope(lead, r_peaks, weights, k, k - 1)
        forwards = _wander_slope(lead, r_peaks, weights, k, k + 1)
        source, beat = lead[r_peaks[k] - BEFORE + firsts[k] :], beats[k, firsts[k] : lasts[k]]
        knot = max(knot_at - firsts[k], 0)
        since_knot = firsts[k] + knot - knot_at  # 0, unless the beat before reaches past the knot
        _take_out_line(source, level + backwards * knot, -backwards, beat[:knot])
        _take_out_line(source[knot:], level + forwards * since_knot, forwards, beat[knot:])


@helper
def _weighted_mean(beats: Floats, firsts: Ints, lasts: Ints, weights: Floats, mean: Floats) -> None:
    """Averages the steps between samples, so that a beat that stops counting leaves no step of its own."""
    steps, joining = np.zeros(LENGTH), np.zeros(LENGTH)  # the weight that begins to count at each step
    level, all_weight = 0.0, 0.0
    for k in range(len(beats)):
        beat, weight = beats[k, firsts[k] : lasts[k]], weights[k]
        own_steps = steps[firsts[k] :]
        for i in range(len(beat) - 1):
            own_steps[i] += weight * (beat[i + 1] - beat[i])
        joining[firsts[k]] += weight
        joining[lasts[k] - 1] -= weight
        level += weight * beats[k, BEFORE]
        all_weight += weight
    counting = height = 0.0
    for i in range(LENGTH):
        mean[i] = height
        counting += joining[i]
        height += steps[i] / max(counting, all_weight / 3)  # a few stragglers fade out
    shift = level / all_weight - mean[BEFORE]
    for i in range(LENGTH):
        mean[i] += shift


@lean_helper
def _squared_distance(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += (one[i] - other[i]) ** 2
    return total


@helper
def _reweigh(beats: Floats, firsts: Ints, lasts: Ints, mean: Floats, weights: Floats) -> float:
    """Weighs by inverse variance, and returns the standard error of the mean that results."""
    variances = np.zeros(len(beats))
    count, precision = 0, 0.0
    for k in range(len(beats)):
        if weights[k]:
            early = slice(max(firsts[k], JUDGED_FROM), BEFORE - QRS_HALF_WIDTH)
            late = slice(BEFORE + QRS_HALF_WIDTH, min(lasts[k], JUDGED_UNTIL))
            total = _squared_distance(beats[k][early], mean[early])
            total += _squared_distance(beats[k][late], mean[late])
            variances[k] = total / max(1, len(mean[early]) + len(mean[late])) + LEAST_VARIANCE_MV2
            precision += variances[k] ** -0.5
            count += 1
    typical = (count / precision) ** 2  # added to each, or the beat nearest the mean would become the mean
    all_weight, spread = 0.0, 0.0
    for k in range(len(beats)):
        if weights[k]:
            weights[k] = 1 / (variances[k] + typical)
            all_weight += weights[k]
            spread += weights[k] ** 2 * variances[k]
    return (spread * count / (count - 1)) ** 0.5 / all_weight
