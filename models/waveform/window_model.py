"""The window model that a user can train on their own records. It judges each lead by itself."""

from collections.abc import Sequence

import numpy as np

from dsp.base import Floats
from models.runtime.classifier import Classifier, part
from models.runtime.perceptron import softmax
from models.runtime.store import Arrays
from models.waveform.window_features import FEATURE_NAMES

RHYTHMS = ("OTHER", "VT", "VF")


class WindowClassifier:
    KIND = "default-windows"

    def __init__(self, arrays: Arrays) -> None:
        self._classifier = Classifier(part(arrays, "lead"), FEATURE_NAMES, RHYTHMS)

    def judge(self, leads: Floats, trust: Sequence[float]) -> tuple[float, float]:
        """From each lead's features and trust: the risk of a lethal rhythm, and VF's share of it."""
        other, vt, vf = softmax(np.dot(trust, [self._classifier.scores(lead) for lead in leads])).tolist()
        return 1 - other, vf / max(vt + vf, 1e-12)
