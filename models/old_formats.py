"""What only model files of formats 1 and 2 need. None of it runs unless a user loads such a file.

Their window model judges a pair of leads together, and in format 1 a summary of the window's beats too. Their
beat model may have a part that tells bundle branch block.
"""

from collections import deque

import numpy as np

from dsp.base import Floats
from models.beats import beat_features
from models.beats.labeller import Chances
from models.interface import WINDOW
from models.runtime.classifier import Classifier, part
from models.runtime.perceptron import logistic, softmax
from models.runtime.store import Arrays
from models.waveform import window_features
from models.waveform.window_features import PADDED, RATE

SURE_OF_BLOCK = 0.8  # N is the safer label for a beat of doubtful conduction
DEAD_LEAD = np.log(0.08)  # the feature `height` of a lead under 0.06 mV
FAINT_LEAD = np.log(0.2)  # too small to pass for VF
VF_REST = 0.42  # between its beats, VT rests for more of the time than this
VF_REST_MARGIN = 0.04  # each margin is the width of a soft threshold
REPEATS = 0.17  # a mismatch under which each cycle is like the last
REPEATS_MARGIN = 0.03
FLUTTER_BPM = 240  # too fast for VT
FLUTTER_MARGIN_BPM = 10
# These models lean on a rule: if no lead rests or shows a QRS, and all swing at VF's rate, it is VF.
RESTLESS = 0.3  # of the time at rest
NO_QRS = 1.9  # log spikiness
PURE = 0.45  # of the power, in one peak
VF_BPM = (204, 540)
PLAINLY_VF = 0.98
MAX_BEATS = 32  # in a window

_SHAPE = ("width", "bluntness", "usual_width", "usual_bluntness")
_CONDUCTION_FEATURES = [
    name
    for lead in ("main", "other")
    for name in beat_features.FEATURE_NAMES
    if name.startswith(f"{lead}.wave_") or name in [f"{lead}.{measure}" for measure in _SHAPE]
]
_SUMMARISED = ("rr", "rr_to_usual", "distance", "like_previous", "widening", "bluntness", "envelope", "noise")
_SUMMARY_NAMES = (*_SUMMARISED, "irregularity", "normal", "ventricular", "false")
_PAIR_NAMES = [
    *(f"{lead}.{name}" for lead in ("calmer", "other") for name in window_features.FEATURE_NAMES),
    "detections",
    *_SUMMARY_NAMES,
]


class Conduction:
    def __init__(self, arrays: Arrays) -> None:
        self._classifier = Classifier(part(arrays, "conduction"), _CONDUCTION_FEATURES, ("N", "L", "R"))
        self._columns = [beat_features.COLUMN[name] for name in _CONDUCTION_FEATURES]

    def label(self, features: Floats) -> str:
        """N, L or R, for a beat of the normal class."""
        _, left, right = softmax(self._classifier.scores(features[self._columns]))
        return "L" if left > SURE_OF_BLOCK else "R" if right > SURE_OF_BLOCK else "N"


class BeatSummary:
    """The mean features and class probabilities of the beats in a window."""

    def __init__(self) -> None:
        self._beats: deque[tuple[int, list[float]]] = deque(maxlen=MAX_BEATS)

    def add(self, r_peak: int, features: Floats, chances: Chances) -> None:
        def rhythm(name: str) -> float:
            return float(features[beat_features.COLUMN[f"rhythm.{name}"]])

        classes = chances.normal, chances.ventricular, chances.false
        self._beats.append((r_peak, [*map(rhythm, _SUMMARISED), abs(rhythm("rr_to_median")), *classes]))

    def of_window(self, end: int) -> list[float]:
        inside = [summary for r_peak, summary in self._beats if r_peak >= end - WINDOW]
        return [len(inside), *(np.mean(inside, axis=0) if inside else np.zeros(len(_SUMMARY_NAMES)))]


class PairedWindows:
    def __init__(self, arrays: Arrays) -> None:
        self._classifier = Classifier(part(arrays, "rhythm"), _PAIR_NAMES, ("OTHER", "VT", "VF"))

    def judge(self, leads: Floats, summary: list[float]) -> tuple[float, float]:
        """From each lead's window features: the risk of a lethal rhythm, and VF's share of it."""

        def feature(name: str) -> Floats:
            return leads[:, window_features.FEATURE_NAMES.index(name)]

        if (feature("whole.height") < FAINT_LEAD).all():
            return 0.0, 0.0
        leads = leads[feature("whole.height") >= DEAD_LEAD]
        leads = leads[np.argsort(-feature("whole.rest"), kind="stable")]
        row = np.concatenate([leads[0], leads[-1], summary])
        risk = 1 - float(softmax(self._classifier.scores(row))[0])
        rest = np.minimum(feature("whole.rest"), feature("late.rest")).max()
        bpm = np.exp(feature("spectrum.peak_bin")) * 60 * RATE / PADDED
        swinging = (feature("whole.rest") < RESTLESS) & (feature("whole.spikiness") < NO_QRS)
        if (swinging & (bpm > VF_BPM[0]) & (bpm < VF_BPM[1])).all() and feature(
            "spectrum.purity"
        ).max() > PURE:
            risk = max(risk, PLAINLY_VF)
        repeats = logistic((REPEATS - feature("cycle.mismatch")) / REPEATS_MARGIN)
        organised = (repeats * logistic((FLUTTER_BPM - bpm) / FLUTTER_MARGIN_BPM)).max()
        return risk, float(logistic((VF_REST - rest) / VF_REST_MARGIN) * (1 - organised))
