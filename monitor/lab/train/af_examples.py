"""Stretches of one record's beats, labelled AF or not, for the AF model to learn from.

Flutter is left out: with varying block it is hard to tell from AF. Irregular stretches are preferred to
regular ones, since ectopy and noise are what the model could mistake.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsp.base import FS, Floats
from models.atrium.af_history import MAX_BEATS, BeatHistory
from models.atrium.af_model import FEATURES, describe
from monitor.lab.databases import record_name
from monitor.lab.diagnoses import whole_rhythm
from monitor.rhythm.atrial_fibrillation import SPELL_S
from replay.annotations import Reference, Span, has_reference, join_spans, read_reference

PURE = 0.9  # a stretch is used if this share of it is AF, or is not
WHOLE_SPELL_SHARE = 0.4  # of the stretches; the others have any length, short ones most often
SHORTEST_BEATS = 7  # unless the record has only just begun
ONE_LEAD_SHARE = 0.5  # of the stretches: a lead may show no P wave, and be the only one
IRREGULAR_STEP = 0.06  # a stretch is irregular if a quarter of its steps are larger
AF_CAP, IRREGULAR_CAP = 150, 300  # stretches from one record: no patient may dominate
REGULAR_SHARE, REGULAR_CAP = 0.3, 30
UNEXPLAINED_STEP, UNEXPLAINED_BEATS = 0.08, 10  # a median step, among so many beats marked normal


@dataclass(frozen=True)
class Examples:
    record: str
    rows: Floats  # (stretches, FEATURES)
    is_af: NDArray[np.bool_]


class Sampler:
    """Stands in for the model in an engine, and keeps a stretch each time that it is asked."""

    records: tuple[str, ...] = ()

    def __init__(self, path: Path) -> None:
        self._record = record_name(path)
        self._af, self._unsure = labelled_spans(path)
        self._rng = np.random.default_rng(zlib.crc32(self._record.encode()))
        self._rows: list[Floats] = []
        self._is_af: list[bool] = []

    def log_odds(self, history: BeatHistory, count: int) -> None:
        count = history.count_since(history.r_peaks[-1] - round(SPELL_S * FS))
        if self._rng.random() > WHOLE_SPELL_SHARE:
            length = SHORTEST_BEATS * (MAX_BEATS / SHORTEST_BEATS) ** self._rng.random() ** 1.5
            count = min(count, round(length))
        span = Span(history.r_peaks[-count] / FS, history.r_peaks[-1] / FS)
        share = _share(span, self._af)
        if _share(span, self._unsure) or 1 - PURE < share < PURE:
            return
        beats, waves = history.last(count)
        if self._rng.random() < ONE_LEAD_SHARE:
            waves = waves[:, [self._rng.integers(waves.shape[1])]].copy()
        if (row := describe(beats, waves)) is not None:
            self._rows.append(row)
            self._is_af.append(share >= PURE)

    def examples(self) -> Examples:
        rows, is_af = np.reshape(self._rows, (-1, len(FEATURES))), np.array(self._is_af, dtype=bool)
        irregular = rows[:, FEATURES.index("large_step")] > IRREGULAR_STEP
        regular = ~irregular & (self._rng.random(len(rows)) < REGULAR_SHARE)
        groups = ((is_af, AF_CAP), (~is_af & irregular, IRREGULAR_CAP), (~is_af & regular, REGULAR_CAP))
        kept = np.concatenate([self._rng.permutation(np.flatnonzero(group))[:cap] for group, cap in groups])
        return Examples(self._record, rows[kept], is_af[kept])


def labelled_spans(path: Path) -> tuple[list[Span], list[Span]]:
    """Those of AF, and those that teach nothing."""
    throughout = [Span(-np.inf, np.inf)]
    if rhythm := whole_rhythm(path):
        return throughout if rhythm == "AF" else [], throughout if rhythm == "flutter" else []
    if not has_reference(path):
        return [], throughout
    reference = read_reference(path)
    if record_name(path).startswith("svdb/"):
        return [], _unexplained(reference)
    return reference.spans("AFIB"), reference.spans("AFL")


def _unexplained(reference: Reference) -> list[Span]:
    """Where beats marked normal are irregular. `svdb` marks no rhythms, and some of its patients have AF."""
    normal = reference.aami == "N"
    third_normal = normal[:-2] & normal[1:-1] & normal[2:]
    steps = np.abs(np.diff(np.log(np.diff(reference.times))))[third_normal]
    if len(steps) < UNEXPLAINED_BEATS:
        return []
    irregular = np.median(sliding_window_view(steps, UNEXPLAINED_BEATS), axis=1) > UNEXPLAINED_STEP
    times = sliding_window_view(reference.times[2:][third_normal], UNEXPLAINED_BEATS)[irregular]
    return join_spans(Span(beats[0], beats[-1]) for beats in times)


def _share(span: Span, others: Sequence[Span]) -> float:
    return sum(max(0.0, span.overlap_s(other)) for other in others) / (span.end - span.start)
