"""Beat-by-beat and run-by-run comparison after ANSI/AAMI EC57, with the results of WFDB's bxb and rxr.

Beats match one to one within 150 ms. The first five minutes and reference VF are not scored. A fusion
or unclassifiable beat called ventricular costs nothing.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from monitor.events import Beat, Event
from monitor.scoring.tally import Tally
from replay.annotations import AAMI_CLASS, FIBRILLATION, Reference

LEARNING_S = 300.0
MATCH_S = 0.15
NO_BEAT = "O"
CLASSES = ("N", "S", "V", "F", "Q", NO_BEAT)
LONG_RUN = 6  # beats; runs are not told apart beyond this, and VF counts as one
RUN_LENGTHS = {"couplets": (2, 2), "short_runs": (3, 5), "long_runs": (LONG_RUN, LONG_RUN)}

_FREE = {"V": "FQ", "S": "Q"}  # the scored classes, and the beats that may be called so at no cost
_NEVER = 10**15  # a sample number beyond any record


class Pair(NamedTuple):
    """A reference beat's class and the class reported for it; either may be NO_BEAT."""

    t: float
    truth: str
    called: str

    @property
    def wrong(self) -> bool:
        """Whether it lowers one of the QRS, V and S figures."""
        if NO_BEAT in (self.truth, self.called):
            return True
        free = self.truth in _FREE.get(self.called, "")
        return self.truth != self.called and not free and (self.truth in _FREE or self.called in _FREE)


class Run(NamedTuple):
    start: float
    end: float
    beats: int


def as_annotations(events: Iterable[Event], reference: Reference) -> Reference:
    """The monitor's beats, as an annotator of the record that `reference` describes."""
    beats = sorted((event for event in events if isinstance(event, Beat)), key=lambda beat: beat.t)
    times = np.round(np.array([beat.t for beat in beats]) * reference.fs) / reference.fs
    return Reference(
        reference.fs, reference.duration_s, times, np.array([beat.label for beat in beats], "U1")
    )


def pair_beats(reference: Reference, test: Reference, start_s: float = LEARNING_S) -> list[Pair]:
    """Walks both lists in step. A beat yields its partner to its successor only if that one needs it more."""
    fs = reference.fs
    window, start = int(MATCH_S * fs + 0.5), round(start_s * fs)
    (truth_at, truths), (test_at, calls) = _beats_outside_vf(reference, fs), _beats_outside_vf(test, fs)
    vf = reference.spans(*FIBRILLATION)
    i = int(np.searchsorted(truth_at, start))
    j = int(np.searchsorted(test_at, start - window))
    pairs = []
    while min(truth_at[i], test_at[j]) <= reference.duration_s * fs:
        apart = abs(truth_at[i] - test_at[j])
        test_first = test_at[j] < truth_at[i]
        (early, e), (late, k) = ((test_at, j), (truth_at, i)) if test_first else ((truth_at, i), (test_at, j))
        rival_apart = abs(early[e + 1] - late[k])
        if apart <= window and (apart < rival_apart or abs(early[e + 1] - late[k + 1]) < rival_apart):
            pairs.append(Pair(truth_at[i] / fs, truths[i], calls[j]))
            i, j = i + 1, j + 1
        elif test_first:
            t = test_at[j] / fs
            # Just after the start, a beat may belong to a reference beat just before it.
            if test_at[j] > start + window and not any(span.start <= t <= span.end for span in vf):
                pairs.append(Pair(t, NO_BEAT, calls[j]))
            j += 1
        else:
            pairs.append(Pair(truth_at[i] / fs, truths[i], NO_BEAT))
            i += 1
    return pairs


def _beats_outside_vf(annotations: Reference, fs: float) -> tuple[list[int], list[str]]:
    keep = np.ones(len(annotations.times), dtype=bool)
    for span in annotations.spans(*FIBRILLATION):
        keep &= (annotations.times < span.start) | (annotations.times > span.end)
    samples = np.round(annotations.times[keep] * fs).astype(int).tolist()
    return [*samples, _NEVER, 2 * _NEVER], annotations.aami[keep].tolist()


def confusion(pairs: Iterable[Pair]) -> list[list[int]]:
    """Rows are the reference's CLASSES, columns those reported."""
    matrix = [[0] * len(CLASSES) for _ in CLASSES]
    for pair in pairs:
        matrix[CLASSES.index(pair.truth)][CLASSES.index(pair.called)] += 1
    return matrix


def beat_tallies(matrix: list[list[int]]) -> dict[str, Tally]:
    counts = np.array(matrix)
    matched = int(counts[:-1, :-1].sum())
    tallies = {"qrs": Tally(matched, int(counts[:-1].sum()), matched, int(counts[:, :-1].sum()))}
    for name, free in _FREE.items():
        k = CLASSES.index(name)
        reported = sum(row[k] for truth, row in zip(CLASSES, matrix, strict=True) if truth not in free)
        tallies[name.lower()] = Tally(matrix[k][k], sum(matrix[k]), matrix[k][k], reported)
    return tallies


def run_tallies(reference: Reference, test: Reference, start_s: float = LEARNING_S) -> dict[str, Tally]:
    """A run is found if the other annotator has one of its kind, or longer, over the same time."""
    sought, reported = _run_lengths(reference, test, start_s), _run_lengths(test, reference, start_s)

    def count(lengths: list[tuple[int, int]], least: int, most: int) -> tuple[int, int]:
        agreed = [other >= least for own, other in lengths if least <= own <= most]
        return sum(agreed), len(agreed)

    return {name: Tally(*count(sought, *kind), *count(reported, *kind)) for name, kind in RUN_LENGTHS.items()}


def ventricular_runs(annotations: Reference, start_s: float = 0.0, end_s: float = np.inf) -> Iterator[Run]:
    """Unbroken sequences of ventricular beats, fusion beats and VF between two times."""
    inside = slice(
        np.searchsorted(annotations.times, start_s), np.searchsorted(annotations.times, end_s, "right")
    )
    steps = [
        Run(t, t, int(AAMI_CLASS[symbol] in "VF"))
        for t, symbol in zip(annotations.times[inside].tolist(), annotations.symbols[inside], strict=True)
    ]
    steps += [
        Run(max(span.start, start_s), span.end, LONG_RUN)
        for span in annotations.spans(*FIBRILLATION)
        if span.end > start_s and span.start <= end_s
    ]
    steps += [
        Run(span.start, span.start, 0)
        for span in annotations.noise
        if span.label == "UNREADABLE" and start_s <= span.start <= end_s
    ]
    for ventricular, group in groupby(sorted(steps), key=lambda step: step.beats > 0):
        if ventricular:
            run = list(group)
            yield Run(run[0].start, max(step.end for step in run), sum(step.beats for step in run))


def _run_lengths(own: Reference, other: Reference, start_s: float) -> list[tuple[int, int]]:
    """For each of `own`'s runs, its length and that of the longest run that `other` has within it."""
    margin_s = MATCH_S + 1e-6  # a beat exactly 150 ms away matches, whatever the rounding
    lengths = []
    for run in ventricular_runs(own, start_s):
        if run.beats > 1:
            within = ventricular_runs(other, run.start - margin_s, run.end + margin_s)
            lengths.append((min(run.beats, LONG_RUN), max((found.beats for found in within), default=0)))
    return lengths


def count_errors(pairs: Iterable[Pair]) -> int:
    return sum(pair.wrong for pair in pairs)
