"""Rostami and Rajabi: Meyer wavelet, principal components, and a network with ten hidden neurons."""

from typing import Any

from dsp.base import Floats
from models.interface import Excerpt
from models.methods.meyer import CLASSES, describe, fit_components, project
from models.methods.shared import Labels, train_network
from models.runtime.perceptron import Network
from models.runtime.store import Arrays

__all__ = ["CLASSES", "Model", "describe", "fit"]

NETWORK: dict[str, Any] = {"hidden_layer_sizes": (10,), "activation": "tanh", "solver": "lbfgs", "alpha": 1.0}


def fit(features: Floats, labels: Labels, seed: int) -> dict[str, Any]:
    arrays = fit_components(features)
    return arrays | train_network(project(features, arrays), labels, seed, **NETWORK)


class Model:
    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self._network = arrays, Network(arrays)
        self.predict(arrays["centre"])

    def predict(self, features: Floats) -> str:
        return str(
            self._network.classes[self._network.probabilities(project(features, self._arrays)).argmax()]
        )

    def label_beat(self, beat: Excerpt) -> str:
        return self.predict(describe(beat.signal))
