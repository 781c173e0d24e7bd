"""Sorts a recording's beats into groups of one shape and one label, in one pass.

A beat joins the group whose mean it is most like, allowing for a small error in its timing, or else starts
one. Beats of different labels never share a group, so those that the monitor got wrong stand apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, Floats
from monitor.review.hindsight import Analysis
from monitor.review.stored_trace import ANALYSED_PAIR, BLOCK_S, StoredTrace
from monitor.review.waveforms import AFTER, BEFORE, COMPARED, KEPT, SHIFTS, Waveforms, distances, qrs_views

ALIKE = 0.15  # the energy of the difference, over that of both; a correlation of 0.85 at equal size
MOST_OPEN = 64  # groups of one label that take beats at a time
MOST_SHOWN = 60  # of one label; the rest are mixed
RARE_BEATS, PLENTY_BEATS = 3, 100  # a rare shape is mixed with the rest once its label has plenty


@dataclass(frozen=True, eq=False)
class ShapeGroup:
    label: str  # as the monitor gave it
    times: Floats
    mean: Floats | None  # (samples, leads), R at BEFORE; None for the mixed remainder


@dataclass(eq=False)
class _Group:
    total: Floats  # of its beats, as (samples, leads)
    times: list[Floats]
    count: int


class _Sorter:
    """The groups of one label."""

    def __init__(self) -> None:
        self.open: list[_Group] = []
        self.mixed: list[Floats] = []
        self._closed: list[_Group] = []

    def add(self, samples: Floats, peaks: NDArray[np.intp], times: Floats) -> None:
        views = qrs_views(samples, peaks)
        left = np.arange(len(peaks))
        candidates = list(self.open)
        while len(left):
            if not candidates:
                seed = _beats(samples, peaks[left[:1]])[0]
                candidates, left = [_Group(seed, [times[left[:1]]], 1)], left[1:]
                self.open += candidates
            unlike = _distances(views[left], candidates).reshape(len(left), len(SHIFTS) * len(candidates))
            shifts, choices = np.divmod(unlike.argmin(axis=1), len(candidates))
            alike = unlike.min(axis=1) < ALIKE
            for choice in np.unique(choices[alike]):
                group, joining = candidates[choice], alike & (choices == choice)
                group.total += _beats(samples, peaks[left[joining]] + SHIFTS[shifts[joining]]).sum(axis=0)
                group.times.append(times[left[joining]])
                group.count += int(joining.sum())
            left, candidates = left[~alike], []
        self._close_stale()

    def groups(self, label: str) -> Iterator[ShapeGroup]:
        merged = _merged(self.open + self._closed)
        plenty = sum(group.count for group in merged) >= PLENTY_BEATS
        shown = [group for group in merged[:MOST_SHOWN] if group.count >= RARE_BEATS or not plenty]
        for group in shown:
            yield ShapeGroup(label, np.sort(np.concatenate(group.times)), group.total / group.count)
        if mixed := self.mixed + [times for group in merged[len(shown) :] for times in group.times]:
            yield ShapeGroup(label, np.sort(np.concatenate(mixed)), None)

    def _close_stale(self) -> None:
        self.open.sort(key=lambda group: (group.count >= RARE_BEATS, group.times[-1][-1]), reverse=True)
        self.open, stale = self.open[:MOST_OPEN], self.open[MOST_OPEN:]
        by_size = sorted(self._closed + stale, key=lambda group: -group.count)
        self._closed = by_size[:MOST_SHOWN]
        self.mixed += [times for group in by_size[MOST_SHOWN:] for times in group.times]


class Grouping:
    """Iterating does the work, and gives the seconds done."""

    def __init__(self, trace: StoredTrace, analysis: Analysis) -> None:
        self._trace, self._analysis = trace, analysis
        self._sorters = {str(label): _Sorter() for label in np.unique(analysis.labels)}
        self._kept = np.zeros(
            (len(analysis.times), len(KEPT), len(trace.info.leads[ANALYSED_PAIR])), np.float16
        )

    def __iter__(self) -> Iterator[float]:
        analysis, margin_s, whole_s = self._analysis, 1, len(self._analysis.findings.seconds)
        for start_s in range(0, whole_s, BLOCK_S):
            end_s = min(start_s + BLOCK_S, whole_s)
            inside = slice(*np.searchsorted(analysis.times, (start_s, end_s)))
            times, labels = analysis.times[inside], analysis.labels[inside]
            samples = np.nan_to_num(
                self._trace.read(start_s - margin_s, end_s + margin_s, leads=ANALYSED_PAIR)
            )
            peaks = np.rint((times - start_s + margin_s) * FS).astype(np.intp)
            self._kept[inside] = samples[peaks[:, None] + KEPT]
            for label in np.unique(labels):
                self._sorters[label].add(samples, peaks[labels == label], times[labels == label])
            yield end_s

    def waveforms(self) -> Waveforms:
        return Waveforms(self._analysis.times, self._kept)

    def groups(self) -> list[ShapeGroup]:
        """The commonest shape first, and the mixed groups last."""
        groups = (group for label, sorter in self._sorters.items() for group in sorter.groups(label))
        return sorted(groups, key=lambda group: (group.mean is None, -len(group.times)))


def divided(group: ShapeGroup, leaving: NDArray[np.bool_], waveforms: Waveforms) -> list[ShapeGroup]:
    """Those that stay, and those that leave."""
    parts = (group.times[~leaving], group.times[leaving])
    return [ShapeGroup(group.label, times, waveforms.mean(times)) for times in parts if len(times)]


def _beats(samples: Floats, peaks: NDArray[np.intp]) -> Floats:
    return samples[peaks[:, None] + np.arange(-BEFORE, AFTER)]


def _distances(views: Floats, groups: list[_Group]) -> Floats:
    means = np.array([group.total[BEFORE + COMPARED] / group.count for group in groups])
    means = (means - means.mean(axis=1, keepdims=True)).reshape(len(groups), -1)
    return distances(views, means)


def _merged(groups: list[_Group]) -> list[_Group]:
    """Joins groups whose means have grown alike. The largest comes first."""
    kept: list[_Group] = []
    for group in sorted(groups, key=lambda group: -group.count):
        views = qrs_views(group.total / group.count, np.array([BEFORE]))
        unlike = _distances(views, kept)[0] if kept else np.ones((1, 1))
        shift, choice = np.unravel_index(unlike.argmin(), unlike.shape)
        if unlike.min() < ALIKE / 2:
            twin, aligned = kept[choice], np.roll(group.total, -SHIFTS[shift], axis=0)
            kept[choice] = _Group(twin.total + aligned, twin.times + group.times, twin.count + group.count)
        else:
            kept.append(group)
    return sorted(kept, key=lambda group: -group.count)
