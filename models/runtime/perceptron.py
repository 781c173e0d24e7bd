"""Small neural networks: trained by scikit-learn, stored and evaluated as plain arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dsp.base import Floats
from models.runtime.store import Arrays


def logistic(log_odds: Floats) -> Floats:
    return (1 + np.tanh(log_odds / 2)) / 2


ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "relu": lambda x: np.maximum(x, 0.0),
    "tanh": np.tanh,
    "logistic": logistic,
}


def export_network(scaler: Any, classifier: Any) -> dict[str, Any]:
    """The arrays of a fitted StandardScaler and MLPClassifier."""
    arrays = {"mean": scaler.mean_, "scale": scaler.scale_, "activation": np.array(classifier.activation)}
    arrays["classes"] = np.array(classifier.classes_.tolist())
    for layer, (weights, bias) in enumerate(zip(classifier.coefs_, classifier.intercepts_, strict=True)):
        arrays[f"weights{layer}"], arrays[f"bias{layer}"] = weights, bias
    return arrays


class Network:
    def __init__(self, arrays: Arrays) -> None:
        self.classes: list[Any] = arrays["classes"].tolist()
        self._activate = ACTIVATIONS[str(arrays["activation"])]
        depth = sum(name.startswith("weights") for name in arrays)
        self.layers = [
            (arrays[f"weights{i}"].astype(float), arrays[f"bias{i}"].astype(float)) for i in range(depth)
        ]
        # The first layer takes over the scaling of the features.
        weights = self.layers[0][0] / arrays["scale"].astype(float)[:, None]
        self.layers[0] = weights, self.layers[0][1] - arrays["mean"].astype(float) @ weights
        self.n_features = len(weights)

    def probabilities(self, features: Floats) -> Floats:
        """One probability for each of `classes`, for one row of features or for many."""
        return softmax(self.scores(features))

    def scores(self, features: Floats) -> Floats:
        """Log odds, up to a constant: a column for each class, or one for the second of two."""
        for weights, bias in self.layers[:-1]:
            features = self._activate(features.dot(weights) + bias)
        weights, bias = self.layers[-1]
        return features.dot(weights) + bias


def softmax(scores: Floats) -> Floats:
    if scores.shape[-1] == 1:
        scores = np.concatenate([np.zeros_like(scores), scores], axis=-1)
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)
