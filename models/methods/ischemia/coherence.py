"""Potočňák and Ronzhina: the coherence of two leads over one QRS-T, and a small network.

Ischemia turns the heart's vector, which changes how alike two leads are. The paper's rabbit beat of 275 ms
and its 50 ms window are stretched by 1.8 to fit a human QRS-T.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.base import FS, Floats
from models.interface import CYCLE_BEFORE, Excerpt
from models.methods.shared import TINY, Labels, train_network
from models.runtime.perceptron import Network
from models.runtime.store import Arrays

CLASSES = (False, True)
BEFORE, AFTER = 16, 162  # 45 ms and 450 ms
SEGMENT, HOP = 32, 3  # 90 ms, overlapping by 90%
FREQUENCIES_HZ = np.arange(5, 101, 5)
# The paper's second, linear layer folds into the output, which leaves its ten sigmoid neurons.
NETWORK: dict[str, Any] = {
    "hidden_layer_sizes": (10,),
    "activation": "logistic",
    "solver": "lbfgs",
    "alpha": 0.1,
}

_TRANSFORM = np.hamming(SEGMENT)[:, None] * np.exp(
    -2j * np.pi * np.outer(np.arange(SEGMENT), FREQUENCIES_HZ) / FS
)


def describe(cycle: Floats) -> Floats:
    """Magnitude-squared coherence at FREQUENCIES_HZ, by Welch's method."""
    beat = cycle[:2, CYCLE_BEFORE - BEFORE : CYCLE_BEFORE + AFTER]
    beat = beat - beat.mean(axis=1, keepdims=True)  # so short a window leaks any offset into 5-20 Hz
    spectra = sliding_window_view(beat, SEGMENT, axis=1)[:, ::HOP] @ _TRANSFORM
    cross = (spectra[0] * spectra[1].conj()).sum(axis=0)
    return np.abs(cross) ** 2 / ((np.abs(spectra) ** 2).sum(axis=1).prod(axis=0) + TINY)


def fit(features: Floats, labels: Labels, seed: int) -> dict[str, Any]:
    return train_network(features, labels, seed, balanced=True, **NETWORK)


class Model:
    leads_needed = 2

    def __init__(self, arrays: Arrays) -> None:
        self._network = Network(arrays)
        self.probability(np.zeros(len(FREQUENCIES_HZ)))

    def probability(self, features: Floats) -> Floats:
        return self._network.probabilities(features)[..., 1]

    def ischemia_probability(self, cycle: Excerpt) -> float:
        return float(self.probability(describe(cycle.signal)))
