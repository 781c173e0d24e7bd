"""Trains the AF model on stretches of beats, as the engine itself hands them over.

Flutter is left out: with varying block it is hard to tell from AF, and calling it so does no harm.
Ectopy and noise are the examples of what is not AF.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, BedsideError, Floats
from models.af_history import MAX_BEATS, BeatHistory
from models.af_model import AF_FILE, AF_KIND, FEATURES, describe
from models.catalog import BEATS_FILE, Models, load_models
from models.store import SHIPPED, save_weights
from models.trees import export_trees
from monitor.lab.databases import DS1, FOLDS, HAND_HELD, fold_of, list_records, record_name
from monitor.lab.diagnoses import whole_rhythm
from monitor.playback import play
from monitor.review.parallel import map_records
from monitor.rhythm.atrial_fibrillation import MIN_BEATS, SPELL_S
from replay.annotations import Span, has_reference, read_reference
from replay.inputs import open_source

DATABASES = (HAND_HELD, "chapman", "ludb", "cpsc2021", "mitdb", "svdb")
PURE = 0.9  # a stretch is used if this share of it is AF, or is not
WHOLE_SPELL_SHARE = 0.4  # of the examples; the others have any length
EXAMPLES_A_RECORD = 150  # no patient may dominate


@dataclass(frozen=True)
class Examples:
    record: str
    rows: Floats  # (stretches, FEATURES)
    is_af: NDArray[np.bool_]


class _Sampler:
    """Stands in for the model, and keeps a stretch of some length each time that it is asked."""

    records: tuple[str, ...] = ()

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self.rows: list[Floats] = []
        self.spans: list[Span] = []

    def log_odds(self, history: BeatHistory, count: int) -> None:
        count = history.count_since(history.r_peaks[-1] - round(SPELL_S * FS))
        if self._rng.random() > WHOLE_SPELL_SHARE:
            count = min(count, round(MIN_BEATS * (MAX_BEATS / MIN_BEATS) ** self._rng.random() ** 2))
        if (row := describe(history, count)) is not None:
            self.rows.append(row)
            self.spans.append(Span(history.r_peaks[-count] / FS, history.r_peaks[-1] / FS))


def train_af(
    data: Path, out: Path, leave_out: int | None = None, *, folds: int = FOLDS, jobs: int | None = None
) -> Path:
    """Writes the model into `out`, without the patients of fold `leave_out`."""
    return fit_af(collect_af(data, out, jobs), out, leave_out, folds)


def collect_af(data: Path, models: Path, jobs: int | None) -> list[Examples]:
    """Runs the engine, with the beat and window models in `models` if there are any. This takes the time."""
    folder = models if (models / BEATS_FILE).is_file() else SHIPPED
    return map_records(partial(_examples, folder=folder), _records(data), jobs=jobs, progress="AF features")


def fit_af(examples: Sequence[Examples], out: Path, leave_out: int | None = None, folds: int = FOLDS) -> Path:
    from sklearn.ensemble import HistGradientBoostingClassifier

    kept = [each for each in examples if len(each.rows) and fold_of(each.record, folds) != leave_out]
    if len({is_af for each in kept for is_af in each.is_af.tolist()}) < 2:
        raise BedsideError(
            f"the AF model needs records with AF and without: run `bedside download {HAND_HELD}`"
        )
    booster = HistGradientBoostingClassifier(
        max_iter=200,
        learning_rate=0.06,
        max_leaf_nodes=16,
        min_samples_leaf=100,
        l2_regularization=30,
        max_features=0.2,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    )
    booster.fit(np.concatenate([each.rows for each in kept]), np.concatenate([each.is_af for each in kept]))
    arrays = export_trees(booster) | {"features": np.array(FEATURES)}
    save_weights(out / AF_FILE, AF_KIND, arrays, [each.record for each in kept])
    return out / AF_FILE


def _records(data: Path) -> list[Path]:
    """Of MIT-BIH, only DS1."""
    paths = [data / db / name for db in DATABASES if (data / db).is_dir() for name in list_records(data, db)]
    return [path for path in paths if not record_name(path).startswith("mitdb/") or path.name in DS1]


@cache
def _models(folder: Path) -> Models:
    return load_models(folder=folder)


def _examples(path: Path, folder: Path) -> Examples:
    record = record_name(path)
    rng = np.random.default_rng(zlib.crc32(record.encode()))
    sampler, (af, unsure) = _Sampler(rng), _labelled_spans(path)
    play(open_source(str(path)), models=replace(_models(folder), af=sampler))
    shares = np.array([_share(span, af) for span in sampler.spans])
    sure = np.array([not _share(span, unsure) for span in sampler.spans], dtype=bool)
    kept = rng.permutation(np.flatnonzero(sure & ((shares >= PURE) | (shares <= 1 - PURE))))[
        :EXAMPLES_A_RECORD
    ]
    return Examples(record, np.reshape(sampler.rows, (-1, len(FEATURES)))[kept], shares[kept] >= PURE)


def _labelled_spans(path: Path) -> tuple[list[Span], list[Span]]:
    """Those of AF, and those that teach nothing."""
    throughout = [Span(-np.inf, np.inf)]
    if rhythm := whole_rhythm(path):
        return throughout if rhythm == "AF" else [], throughout if rhythm == "flutter" else []
    if not has_reference(path):
        return [], throughout
    reference = read_reference(path)
    return reference.spans("AFIB"), reference.spans("AFL")


def _share(span: Span, others: Sequence[Span]) -> float:
    return sum(max(0.0, span.overlap_s(other)) for other in others) / (span.end - span.start)
