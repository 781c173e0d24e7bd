"""A small network averaged with boosted trees, which knows the features that it reads by their names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dsp.base import Floats
from models.network import Network
from models.store import Arrays
from models.trees import Trees

BEYOND_DOUBT = 6.0  # log odds of the network on a single row, past which the slower trees are not asked
NEVER = -50.0  # the score of a class that the model has not met


def bundle(parts: Mapping[str, Arrays]) -> dict[str, Any]:
    """Several classifiers' arrays, for one file."""
    return {f"{name}.{key}": array for name, arrays in parts.items() for key, array in arrays.items()}


def _beyond_doubt(scores: Floats) -> bool:
    ranked = sorted(scores[0].tolist())
    return len(scores) == 1 and len(ranked) > 1 and ranked[-1] - ranked[-2] >= BEYOND_DOUBT


class Classifier:
    """The part `name` of a bundle. It is given `offered` features, and scores `classes` in that order.

    A part that stores no names reads the first of the features.
    """

    def __init__(self, arrays: Arrays, name: str, offered: Sequence[str], classes: Sequence[str]) -> None:
        prefix = f"{name}."
        own = {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}
        self._network = Network(own)
        read = own["features"].tolist() if "features" in own else offered[: self._network.n_features]
        self._columns = np.array([offered.index(feature) for feature in read])
        self._trees = Trees(own, len(read)) if "nodes" in own else None
        known = [classes.index(label) for label in self._network.classes]
        self._placing = np.eye(len(classes))[known[-1:] if len(known) == 2 else known]  # two share one score
        self._unmet = np.where(np.isin(np.arange(len(classes)), known), 0.0, NEVER)
        self.scores(np.zeros((1, len(offered))))  # a file of the wrong shape fails now, not mid-stream

    def scores(self, rows: Floats) -> Floats:
        """Log odds up to a constant, for each row and class."""
        rows = rows.take(self._columns, axis=1)
        scores = self._network.scores(rows)
        if self._trees and not _beyond_doubt(scores):
            scores = (scores + self._trees.scores(rows)) / 2
        return scores.dot(self._placing) + self._unmet
