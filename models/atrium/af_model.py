"""The odds that a stretch of beats is atrial fibrillation, from its intervals and its atrial waves."""

import math
from pathlib import Path
from typing import Protocol

import numpy as np

from dsp.base import BedsideError, Floats
from dsp.compiled import helper, kernel
from models.atrium.af_history import BeatHistory
from models.atrium.af_intervals import INTERVAL_FEATURES, INTERVALS, describe_intervals
from models.atrium.af_waves import ATRIAL_ACTIVITY, WAVE_FEATURES, describe_waves
from models.runtime.classifier import Classifier, Parts, score
from models.runtime.store import SHIPPED, Weights, damaged, load_weights

AF_FILE, AF_KIND = "default-af.npz", "default-af"
FEATURES = INTERVAL_FEATURES + WAVE_FEATURES
_ROW = np.dtype([("intervals", INTERVALS), ("waves", ATRIAL_ACTIVITY)])


class AfJudge(Protocol):
    records: tuple[str, ...]  # that trained it

    def log_odds(self, history: BeatHistory, count: int) -> float | None:
        """For the last `count` beats. None if too few of them are conducted."""


@helper
def _fill(beats: np.ndarray, waves: np.ndarray, row: np.ndarray) -> bool:
    if not describe_intervals(beats, row[0]["intervals"]):
        return False
    describe_waves(beats, waves, row[0]["waves"])
    return True


@kernel
def _describe(beats: np.ndarray, waves: np.ndarray, row: np.ndarray) -> bool:
    return bool(_fill(beats, waves, row))


@kernel
def _judge(beats: np.ndarray, waves: np.ndarray, model: Parts) -> float:
    row = np.empty(1, _ROW)
    if not _fill(beats, waves, row):
        return np.nan
    other, fibrillation = score(row.view(np.float64), model)
    return float(fibrillation - other)


def describe(beats: np.ndarray, waves: np.ndarray) -> Floats | None:
    """FEATURES of a stretch of a BeatHistory."""
    row = np.zeros(1, _ROW)
    return row.view(float) if _describe(beats, waves, row) else None


class AfModel:
    def __init__(self, weights: Weights) -> None:
        self.records = weights.records
        self._model = Classifier(weights.arrays, FEATURES, (False, True)).parts

    def log_odds(self, history: BeatHistory, count: int) -> float | None:
        log_odds: float = _judge(*history.last(count), self._model)
        return None if math.isnan(log_odds) else log_odds


def load_af(folder: Path = SHIPPED) -> AfJudge:
    """The folder's AF model. A folder without one, as from training on a user's records, gets the shipped."""
    path = folder / AF_FILE if (folder / AF_FILE).exists() else SHIPPED / AF_FILE
    weights = load_weights(path)
    if weights.kind != AF_KIND:
        raise BedsideError(
            f"{path} holds a {weights.kind!r} model, which is no AF model: remove or rename it"
        )
    try:
        return AfModel(weights)
    except (IndexError, KeyError, TypeError, ValueError):
        raise damaged(path) from None
