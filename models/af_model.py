"""The odds that a stretch of beats is atrial fibrillation, from its intervals and its atrial waves."""

from pathlib import Path
from typing import Protocol

import numpy as np

from dsp.base import BedsideError, Floats
from models.af_history import BeatHistory
from models.af_intervals import INTERVAL_FEATURES, INTERVALS, describe_intervals
from models.af_waves import ATRIAL_ACTIVITY, WAVE_FEATURES, describe_waves
from models.store import SHIPPED, Weights, damaged, load_weights
from models.trees import Trees

AF_FILE, AF_KIND = "default-af.npz", "default-af"
FEATURES = INTERVAL_FEATURES + WAVE_FEATURES


class AfJudge(Protocol):
    records: tuple[str, ...]  # that trained it

    def log_odds(self, history: BeatHistory, count: int) -> float | None:
        """For the last `count` beats. None if too few of them are conducted."""


def describe(history: BeatHistory, count: int) -> Floats | None:
    """FEATURES of the last `count` beats."""
    beats, waves = history.last(count)
    row = np.empty(len(FEATURES))
    if not describe_intervals(beats, row[: len(INTERVAL_FEATURES)].view(INTERVALS)):
        return None
    describe_waves(beats, waves, row[len(INTERVAL_FEATURES) :].view(ATRIAL_ACTIVITY))
    return row


class AfModel:
    def __init__(self, weights: Weights) -> None:
        self.records = weights.records
        self._columns = np.array([FEATURES.index(name) for name in weights.arrays["features"].tolist()])
        self._trees = Trees(weights.arrays, len(self._columns))

    def log_odds(self, history: BeatHistory, count: int) -> float | None:
        row = describe(history, count)
        return None if row is None else float(self._trees.scores(row[None, self._columns])[0, 0])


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
