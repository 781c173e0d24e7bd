"""A small network averaged with boosted trees, which knows the features that it reads by their names.

Trees err on other patients than a network does. They cost more, so they are not asked where it has no doubt.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.compiled import helper, kernel, lean_helper
from models.runtime.dense import Singles, apply_sparse_layer, pack, padded, rectify, stack
from models.runtime.perceptron import Network
from models.runtime.store import Arrays
from models.runtime.trees import NO_TREES, load_trees, sum_of_leaves

BEYOND_DOUBT = 5.0  # log odds of the network's first class over its second
NEVER = -50.0  # the score of a class that the model has not met

# Beyond what it was trained on, a network's odds grow without reason, so a model may state its limits.
_INPUT = np.dtype([("column", "u8"), ("lowest", "f8"), ("highest", "f8")])

# A plain tuple enters compiled code several times as fast as a named one.
Parts = tuple[NDArray[Any], ...]


def bundle(parts: Mapping[str, Arrays]) -> dict[str, Any]:
    """Several classifiers' arrays, for one file."""
    return {f"{name}.{key}": array for name, arrays in parts.items() for key, array in arrays.items()}


def part(arrays: Arrays, name: str) -> Arrays:
    """One classifier's arrays, from a bundle."""
    prefix = f"{name}."
    return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}


@helper
def _run_network(features: Singles, layers: Singles, widths: NDArray[np.int64]) -> Singles:
    values, start, one = features, 0, np.int64(1)
    for depth in range(len(widths)):
        if depth:
            rectify(values)
        out = np.empty((1, widths[depth]), np.float32)
        start += apply_sparse_layer(layers[start:], values, one, one, out)
        values = out
    return values[0]


@lean_helper
def _lead_of_best(scores: Singles) -> float:
    best = second = -np.inf
    for score in scores:
        best, second = max(best, score), max(second, min(best, score))
    return best - second if len(scores) > 1 else 0.0


@helper
def score(row: Floats, model: Parts) -> Floats:
    """As `Classifier.scores`, for compiled code."""
    inputs, layers, widths, nodes, roots, prior, classes, blank = model
    # Single precision, as in training, or a tie with a threshold might turn.
    as_row = np.zeros((1, widths[0]), np.float32)
    features = as_row[0]
    for i in range(len(inputs)):
        features[i] = min(max(row[inputs[i]["column"]], inputs[i]["lowest"]), inputs[i]["highest"])
    by_network, scores = _run_network(as_row, layers, widths[1:])[: len(classes)], blank.copy()
    asked = len(roots) and _lead_of_best(by_network) < BEYOND_DOUBT
    for i in range(len(classes)):
        scores[classes[i]] = by_network[i]
        if asked:
            scores[classes[i]] = (by_network[i] + (prior[i] + sum_of_leaves(features, nodes, roots[i]))) / 2
    return scores


@kernel
def _score(row: Floats, model: Parts, out: Floats) -> None:
    scores = score(row, model)
    for i in range(len(out)):
        out[i] = scores[i]


class Classifier:
    """It is given `offered` features, and scores `classes` in that order.

    A model that stores no names reads the first of the features. One that does not fit is a ValueError.
    """

    def __init__(self, arrays: Arrays, offered: Sequence[str], classes: Sequence[object]) -> None:
        network = Network(arrays)
        read = arrays["features"].tolist() if "features" in arrays else offered[: network.n_features]
        inputs = np.zeros(len(read), _INPUT)
        inputs["column"] = [offered.index(feature) for feature in read]
        inputs["lowest"], inputs["highest"] = arrays.get("lowest", -np.inf), arrays.get("highest", np.inf)
        known = [classes.index(label) for label in network.classes]
        scored = np.array(known[-1:] if len(known) == 2 else known)  # two classes share one score
        trees = load_trees(arrays, len(read)) if "nodes" in arrays else NO_TREES
        # Compiled code checks no bounds, so a file of the wrong shape must fail now.
        fits = (
            network.scores(np.zeros(len(read))).shape == scored.shape and str(arrays["activation"]) == "relu"
        )
        if not fits or len(trees.prior) not in (0, len(scored)):
            raise ValueError("the classifier's arrays do not fit together")
        widths = np.array([padded(len(read)), *(padded(len(bias)) for _, bias in network.layers)])
        # Inputs are summed in the order offered, so that a file's own order cannot change the rounding.
        order, ((entry, entry_bias), *deeper) = np.argsort(inputs["column"], kind="stable"), network.layers
        nodes = trees.nodes.copy()
        nodes["feature"] = np.argsort(order)[nodes["feature"]]
        read_widths = zip([(entry[order], entry_bias), *deeper], widths[:-1], strict=True)
        layers = stack([pack(weights[None], bias, width) for (weights, bias), width in read_widths])
        blank = np.where(np.isin(range(len(classes)), known), 0.0, NEVER)
        self.parts: Parts = (inputs[order], layers, widths, nodes, trees.roots, trees.prior, scored, blank)
        self._offered, self._n_classes = len(offered), len(classes)

    def scores(self, row: Floats) -> Floats:
        """Log odds for each class, up to a constant."""
        if len(row) != self._offered:
            raise ValueError(f"{len(row)} features in place of {self._offered}")
        scores = np.empty(self._n_classes)
        _score(row, self.parts, scores)
        return scores
