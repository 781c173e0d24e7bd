"""Boosted trees: trained by scikit-learn, stored and evaluated as plain arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.compiled import helper
from dsp.records import Records
from models.runtime.store import Arrays

LEAF = -1  # in place of a feature
# Small, so that the trees stay in the processor's cache. The steps lead to the children, and are 0 in a leaf.
NODE = np.dtype([("value", "f4"), ("feature", "u2"), ("steps", "u1", 2)], align=True)
MAX_STEP = 255  # a tree has 61 nodes at most
LEVELS_AT_ONCE = 4  # before the trees that have reached a leaf are set aside


class Trees(NamedTuple):
    nodes: Records  # a node's value is its threshold, and a leaf's its score
    roots: NDArray[np.uint32]  # a row of trees for each score
    prior: Floats  # scores are log odds, up to a constant: one for each class, or one for the second of two


NO_TREES = Trees(np.zeros(0, NODE), np.zeros((0, 0), np.uint32), np.zeros(0))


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


@helper
def sum_of_leaves(features: NDArray[np.float32], nodes: Records, roots: NDArray[np.uint32]) -> float:
    """All trees go down a level together, since one alone would keep the processor waiting at every node."""
    places, walking, total = roots.copy(), len(roots), 0.0
    while walking:
        for _ in range(LEVELS_AT_ONCE):
            for tree in range(walking):
                node = nodes[places[tree]]
                places[tree] += node["steps"][np.uintp(features[node["feature"]] > node["value"])]
        still = 0
        for tree in range(walking):
            node = nodes[places[tree]]
            is_leaf = node["steps"][0] == 0
            total += np.float64(node["value"]) if is_leaf else 0.0
            places[np.uintp(still)] = places[tree]
            still += not is_leaf
        walking = still
    return total


def load_trees(arrays: Arrays, n_features: int) -> Trees:
    values, roots, prior = arrays["values"], arrays["roots"], arrays["prior"].astype(float).ravel()
    # Compiled code checks no bounds, and a child that does not lie after its parent could loop.
    count, (features, left, right) = len(values), arrays["nodes"].T
    leaf, steps = features == LEAF, np.column_stack([left, right]) - np.arange(count)[:, None]
    onward = (steps.min(axis=1) > 0) & (steps.max(axis=1) <= MAX_STEP) & (np.maximum(left, right) < count)
    sound = leaf | (onward & (features >= 0) & (features < n_features))
    whole = len(prior) and len(roots) % len(prior) == 0
    if not (sound.all() and whole and 0 <= roots.min() <= roots.max() < count):
        raise ValueError("the trees' links are broken")
    nodes = np.zeros(count, NODE)
    nodes["value"], nodes["feature"], nodes["steps"] = values, features * ~leaf, steps * ~leaf[:, None]
    return Trees(nodes, np.ascontiguousarray(roots.reshape(-1, len(prior)).T, np.uint32), prior)
