"""Finds the intervals that may hide a missed beat, or come of a false one.

Each long interval is looked into, in every lead. It is in doubt if a lead that is otherwise clean has
something in it like a QRS, or if no lead is clean. So one noisy lead does not discredit a clean one.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from dsp.base import FS, Floats
from monitor.review.findings import Labels
from monitor.review.spans import Mask, Spans
from monitor.review.stored_trace import BLOCK_S, StoredTrace

Places = NDArray[np.intp]

LONG_RATIO, LONG_S = 1.4, 1.5  # an interval is long by either: to the median of its neighbours, or outright
NEIGHBOURS = 9
LONGEST_S = 60.0  # no beats are missed for longer without an alarm for noise
CONTEXT_S = 8.0  # on each side, where a lead shows its own beats and noise
NARROW_BAND = butter(2, (8, 25), "bandpass", fs=FS, output="sos")  # passes little of a P or T wave
WIDE_BAND = butter(2, (3, 25), "bandpass", fs=FS, output="sos")  # passes a broad ventricular beat too
BEAT_SHARE = 0.5  # of the lead's own beats in either band, which makes something like a QRS
T_WAVE_RATIO = 2.0  # in the wide band it must also stand out from the T waves
QRS_HALF = round(0.1 * FS)
AFTER_R, BEFORE_R = round(0.25 * FS), round(0.15 * FS)  # what lies nearer belongs to the beat
SPIKE_S = 0.1  # about a pacer spike, which is no beat
LEAST_QRS_MV = 0.02  # in the narrow band; less is a dead lead
SAME_CYCLE = 0.1  # the share by which the cycles of a steady rhythm differ


def doubtful_intervals(trace: StoredTrace, times: Floats, labels: Labels, pacer_spikes: Floats) -> Floats:
    """The middle of each."""
    rr_s = np.diff(times)
    if not len(rr_s):
        return np.empty(0)
    is_long = (rr_s >= LONG_S) | (rr_s >= LONG_RATIO * median_filter(rr_s, NEIGHBOURS, mode="mirror"))
    long, doubtful = np.flatnonzero(is_long & (rr_s <= LONGEST_S)), _split_by_false_beat(rr_s, labels)
    spikes, blocks = Spans.between(pacer_spikes - SPIKE_S, pacer_spikes + SPIKE_S), times[long] // BLOCK_S
    for block in np.unique(blocks):
        places = long[blocks == block]
        doubtful[places] |= _may_hide_beat(trace, times, places, spikes)
    return (times[:-1] + rr_s / 2)[doubtful]


def _split_by_false_beat(rr_s: Floats, labels: Labels) -> Mask:
    """Only a ventricular beat can fall within a steady cycle and leave it undisturbed."""
    split = np.zeros(len(rr_s), bool)
    if len(rr_s) >= 6:
        rows = sliding_window_view(rr_s, 6)  # two cycles, the two parts of one, and two more
        cycles_s = rows[:, 2:4].sum(axis=1, keepdims=True)
        undisturbed = (np.abs(np.delete(rows, (2, 3), axis=1) - cycles_s) < SAME_CYCLE * cycles_s).all(axis=1)
        false = undisturbed & (labels[3:-3] != "V")
        split[2:-3] |= false
        split[3:-2] |= false
    return split


def _may_hide_beat(trace: StoredTrace, times: Floats, places: Places, spikes: Spans) -> list[bool]:
    start_s, end_s = max(0, times[places[0]] - CONTEXT_S), times[places[-1] + 1] + CONTEXT_S
    samples = np.nan_to_num(trace.read(start_s, end_s))
    first, last = np.searchsorted(times, (start_s, end_s - 1))
    peaks = np.rint((times[first:last] - start_s) * FS).astype(np.intp)
    at_spike = spikes.within(start_s, end_s).holds(start_s + np.arange(len(samples)) / FS)
    narrow, wide = (
        _Heights(sosfiltfilt(band, samples, axis=0), peaks, at_spike) for band in (NARROW_BAND, WIDE_BAND)
    )
    return [_is_doubtful(narrow.near(place), wide.near(place)) for place in (places - first).tolist()]


class _Near(NamedTuple):
    """Heights, by lead."""

    beats: Floats  # the usual one, about an interval
    between: Floats  # the usual highest thing between two beats there
    inside: Floats  # the highest thing in the interval itself


class _Heights:
    def __init__(self, filtered: Floats, peaks: Places, at_spike: Mask) -> None:
        heights = np.abs(filtered)
        self._beats = _highest(heights, peaks - QRS_HALF, peaks + QRS_HALF)
        heights[at_spike] = 0
        self._between = _highest(heights, peaks[:-1] + AFTER_R, peaks[1:] - BEFORE_R)

    def near(self, place: int) -> _Near:
        near = slice(max(0, place - NEIGHBOURS // 2), place + NEIGHBOURS // 2 + 2)
        usual = (np.median(heights[near], axis=0) for heights in (self._beats, self._between))
        return _Near(next(usual), next(usual), self._between[place])


def _is_doubtful(narrow: _Near, wide: _Near) -> bool:
    """Where no lead shows beats to compare with, the monitor's word stands."""
    alive = narrow.beats >= LEAST_QRS_MV
    clean = alive & (narrow.between < BEAT_SHARE * narrow.beats)
    like_narrow_qrs = narrow.inside >= BEAT_SHARE * narrow.beats
    like_wide_qrs = wide.inside >= np.maximum(BEAT_SHARE * wide.beats, T_WAVE_RATIO * wide.between)
    return bool((clean & (like_narrow_qrs | like_wide_qrs)).any() if clean.any() else alive.any())


def _highest(heights: Floats, starts: Places, ends: Places) -> Floats:
    """In each stretch and lead; 0 for an empty stretch."""
    bounds = np.column_stack([starts, ends]).clip(0, len(heights) - 1).ravel()
    return np.where((starts < ends)[:, None], np.maximum.reduceat(heights, bounds)[::2], 0)
