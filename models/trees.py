"""Boosted trees: trained by scikit-learn, stored and evaluated as plain arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.compiled import lean_kernel
from models.store import Arrays

LEAF = -1  # in place of a feature


def export_trees(booster: Any) -> dict[str, Any]:
    """The arrays of a fitted HistGradientBoostingClassifier. A node is its feature and its two children."""
    trees = [tree.nodes for step in booster._predictors for tree in step]
    roots = np.cumsum([0, *map(len, trees)])[:-1]
    nodes, root = np.concatenate(trees), np.repeat(roots, [len(tree) for tree in trees])
    leaf = nodes["is_leaf"] > 0
    links = [np.where(leaf, LEAF, nodes["feature_idx"]), nodes["left"] + root, nodes["right"] + root]
    return {
        "nodes": np.column_stack(links).astype(np.int32),
        "values": np.where(leaf, nodes["value"], nodes["num_threshold"]),
        "roots": roots.astype(np.int32),
        "prior": booster._baseline_prediction.ravel(),
    }


@lean_kernel
def _add_leaves(
    rows: Floats, nodes: NDArray[np.int32], values: Floats, roots: NDArray[np.int32], scores: Floats
) -> None:
    for tree in range(len(roots)):
        column = tree % scores.shape[1]
        for k in range(len(rows)):
            node = roots[tree]
            while nodes[node, 0] != LEAF:
                node = nodes[node, 1 + (rows[k, nodes[node, 0]] > values[node])]
            scores[k, column] += values[node]


class Trees:
    def __init__(self, arrays: Arrays, n_features: int) -> None:
        self._nodes, self._roots = arrays["nodes"].astype(np.int32), arrays["roots"].astype(np.int32)
        self._values, self._prior = arrays["values"].astype(float), arrays["prior"].astype(float)
        # Compiled code checks no bounds, and a child that does not lie after its parent could loop.
        count, (features, left, right) = len(self._values), self._nodes.T
        onward = (np.minimum(left, right) > np.arange(count)) & (np.maximum(left, right) < count)
        sound = (features == LEAF) | (onward & (features >= 0) & (features < n_features))
        if not (sound.all() and len(self._prior) and 0 <= self._roots.min() <= self._roots.max() < count):
            raise ValueError("the trees' links are broken")

    def scores(self, features: Floats) -> Floats:
        """Log odds, up to a constant: a column for each class, or one for the second of two."""
        scores = np.zeros((len(features), len(self._prior)))
        rows = np.ascontiguousarray(features, dtype=float)
        _add_leaves(rows, self._nodes, self._values, self._roots, scores)
        return scores + self._prior
