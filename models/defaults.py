"""The default classifiers: networks over the features of `models.stream`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dsp.base import Floats
from models.beat_features import LEAD_FEATURES, N_FEATURES, RHYTHM_FEATURES, with_sequel
from models.network import Network
from models.store import Arrays
from models.window_features import N_LEAD_FEATURES, N_SUMMARY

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
    """One network of a bundle, with its outputs in a fixed order. A class it never met gets zero."""

    def __init__(self, arrays: Arrays, name: str, classes: tuple[str, ...]) -> None:
        prefix = f"{name}."
        self._network = Network(
            {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
        )
        self._order = np.eye(len(classes))[[classes.index(known) for known in self._network.classes]]

    def __call__(self, features: Floats) -> Floats:
        return self._network.probabilities(features) @ self._order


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
        self.probabilities(np.zeros((1, 2 * N_LEAD_FEATURES + 1 + N_SUMMARY)))
        self.quality(np.zeros((1, 1, N_LEAD_FEATURES)))

    def probabilities(self, rows: Floats) -> Floats:
        """Of RHYTHMS, for each window."""
        return self._rhythm(rows)

    def quality(self, leads: Floats) -> Floats:
        """From 0 (noise) to 1 (clean), for each window and lead."""
        return self._quality(leads.reshape(-1, N_LEAD_FEATURES))[:, 0].reshape(leads.shape[:2])
