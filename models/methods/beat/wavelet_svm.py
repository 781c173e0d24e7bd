"""Rostami and Rajabi: Meyer wavelet, principal components and an RBF support vector machine."""

from itertools import combinations
from typing import Any

import numpy as np

from dsp.base import Floats
from models.interface import Excerpt
from models.methods.meyer import CLASSES, describe, fit_components, project
from models.methods.shared import Labels
from models.runtime.store import Arrays

__all__ = ["CLASSES", "Model", "describe", "fit"]

PENALTY, GAMMA = 128.0, 0.125  # the winners of the paper's grid search


def fit(features: Floats, labels: Labels, seed: int) -> dict[str, Any]:
    from sklearn.svm import SVC

    arrays = fit_components(features)
    arrays["axes"] /= project(features, arrays).std(axis=0)
    machine = SVC(C=PENALTY, gamma=GAMMA).fit(project(features, arrays), labels)
    owner = np.repeat(np.arange(len(machine.classes_)), machine.n_support_)
    pairs = np.array(list(combinations(range(len(machine.classes_)), 2)))
    sign = -1 if len(pairs) == 1 else 1  # scikit-learn turns a two-class machine round
    duals = [
        machine.dual_coef_[b - 1] * (owner == a) + machine.dual_coef_[a] * (owner == b) for a, b in pairs
    ]
    return arrays | {
        "classes": machine.classes_,
        "gamma": np.array(GAMMA),
        "vectors": machine.support_vectors_.astype(np.float32),
        "pairs": pairs,
        "duals": sign * np.array(duals),
        "intercepts": sign * machine.intercept_,
    }


class Model:
    """One machine for each pair of classes, and a vote."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self.predict(arrays["centre"])  # arrays that do not fit together fail now, not on a patient

    def predict(self, features: Floats) -> str:
        arrays = self._arrays
        kernel = np.exp(-arrays["gamma"] * ((arrays["vectors"] - project(features, arrays)) ** 2).sum(axis=1))
        winners = np.where(arrays["duals"] @ kernel + arrays["intercepts"] > 0, *arrays["pairs"].T)
        return str(arrays["classes"][np.bincount(winners).argmax()])

    def label_beat(self, beat: Excerpt) -> str:
        return self.predict(describe(beat.signal))
