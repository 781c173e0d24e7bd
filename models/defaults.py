"""The default classifiers: networks over the features of `models.stream`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dsp.base import Floats
from models.beat_features import LEAD_FEATURES, N_FEATURES, RHYTHM_FEATURES, with_sequel
from models.network import Network, softmax
from models.store import Arrays
from models.trees import Trees
from models.window_features import N_LEAD_FEATURES, N_WINDOW_FEATURES, plainly_fibrillating, vf_share

BEAT_KINDS = ("N", "S", "V", "F", "/", "X")  # X: the detection is no beat
RHYTHMS = ("OTHER", "VT", "VF")
SURE_OF_BLOCK = 0.8  # N is the safer label for a beat of doubtful conduction

_CONDUCTION_COLUMNS = [
    RHYTHM_FEATURES + lead * LEAD_FEATURES + column
    for lead in (0, 1)
    for column in (0, 1, 6, 7, *range(26, 45))
]


def bundle(networks: Mapping[str, Arrays]) -> dict[str, Any]:
    return {f"{name}.{key}": array for name, arrays in networks.items() for key, array in arrays.items()}


def conduction_features(rows: Floats) -> Floats:
    return rows[:, _CONDUCTION_COLUMNS]


class _Part:
    """One network of a bundle, averaged with its boosted trees if it has any.

    Outputs are in a fixed order, and a class it never met gets zero. Features are only ever appended, so
    an older model reads the first of them.
    """

    def __init__(self, arrays: Arrays, name: str, classes: tuple[str, ...]) -> None:
        prefix = f"{name}."
        own = {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}
        self._network = Network(own)
        self._trees = Trees(own, self._network.n_features) if "nodes" in own else None
        self._order = np.eye(len(classes))[[classes.index(known) for known in self._network.classes]]

    def __call__(self, features: Floats) -> Floats:
        features = features[:, : self._network.n_features]
        scores = self._network.scores(features)
        return softmax((scores + self._trees.scores(features)) / 2 if self._trees else scores) @ self._order


class BeatClassifier:
    KIND = "default-beats"

    def __init__(self, arrays: Arrays) -> None:
        self._kind = _Part(arrays, "kind", BEAT_KINDS)
        self._conduction = (
            _Part(arrays, "conduction", ("N", "L", "R")) if "conduction.mean" in arrays else None
        )
        self.probabilities(
            np.zeros((1, N_FEATURES)), None
        )  # a file of the wrong shape fails now, not mid-stream
        self.conduction(np.zeros((1, N_FEATURES)))

    def probabilities(self, rows: Floats, following: Floats | None) -> Floats:
        """Of BEAT_KINDS, for each beat, with or without the features of the beat after it."""
        return self._kind(with_sequel(rows, following))

    def conduction(self, rows: Floats) -> list[str]:
        """N, L or R for each beat, supposing that it is of the normal class."""
        if self._conduction is None:
            return ["N"] * len(rows)
        chances = self._conduction(conduction_features(rows)).tolist()
        return [
            "L" if left > SURE_OF_BLOCK else "R" if right > SURE_OF_BLOCK else "N"
            for _, left, right in chances
        ]


class WindowClassifier:
    KIND = "default-windows"

    def __init__(self, arrays: Arrays) -> None:
        self._rhythm = _Part(arrays, "rhythm", RHYTHMS)
        self._quality = _Part(arrays, "quality", ("CLEAN", "NOISY"))
        self.probabilities(np.zeros((1, N_WINDOW_FEATURES)))
        self.quality(np.zeros((1, 1, N_LEAD_FEATURES)))

    def probabilities(self, rows: Floats) -> Floats:
        """Of RHYTHMS, for each window."""
        other, share = self._rhythm(rows)[:, 0], vf_share(rows)
        other = np.where(plainly_fibrillating(rows), np.minimum(other, 0.02), other)
        return np.column_stack([other, (1 - other) * (1 - share), (1 - other) * share])

    def quality(self, leads: Floats) -> Floats:
        """From 0 (noise) to 1 (clean), for each window and lead."""
        return self._quality(leads.reshape(-1, N_LEAD_FEATURES))[:, 0].reshape(leads.shape[:2])
