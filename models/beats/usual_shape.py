"""Judges a template, the average of the patient's beats of one shape: normal, left or right block, or paced.

A block shows differently in each lead, so a lead's wave has its own place among the features, by its name.
A lead whose name says nothing cannot tell left from right, and no block is named from such leads alone.
Waves are smoothed to about 30 Hz, so that the verdict does not depend on the recorder's sampling rate.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.compiled import helper, kernel, lean_helper
from dsp.records import Record
from models.beats.beat_shape import HEIGHT_FLOOR_MV, LENGTH, QRS_AFTER, QRS_BEFORE, R_AT, TINY
from models.runtime.classifier import Classifier, Parts, score
from models.runtime.feature_names import floats, names_of
from models.runtime.store import Arrays

SHAPES = ("N", "L", "R", "/")
POINTS = 36  # at 90 Hz
POINTS_BEFORE = 19  # the middle of the QRS: 210 ms
VIEWS = {
    "limb_left": r"(ml)?i|d1|avl",
    "limb_inferior": r"(ml)?ii|d2|avf",
    "v1": r"(mod\.?|m)?v1?|mcl1?|c[mcs]1|v[34]r",
    "v2": r"(mod\.?|m)?v2|v2-v3|mcl2|c[mcs]2",
    "v5": r"(mod\.?|m)?v5|(mcl|c[mcs]|ml)5",
    "v6": r"(mod\.?|m)?v6|(mcl|c[mcs]|ml)6",
    "unnamed": r".*",
}
UNNAMED = len(VIEWS) - 1
_VIEW = np.dtype([("wave", "f8", POINTS), ("height", "f8"), ("present", "f8")])
FEATURE_NAMES = names_of(np.dtype([*((view, _VIEW) for view in VIEWS), ("slopes", "f8", POINTS)]))
_ROW = np.dtype([("views", _VIEW, len(VIEWS)), ("slopes", "f8", POINTS)])  # the same numbers
SHAPE_FEATURES = floats("left", "right", "paced")  # chances, for the beat model

Views = NDArray[np.int64]


def views_of(leads: Sequence[str]) -> Views:
    """Each lead's place in VIEWS, whatever its case, and with or without "ECG" or "lead" before it."""
    names = [re.sub(r"^(e[ck]g)?(lead)?", "", re.sub(r"[\s_:]", "", lead.casefold())) for lead in leads]
    patterns = list(enumerate(VIEWS.values()))
    return np.array([next(view for view, pattern in patterns if re.fullmatch(pattern, n)) for n in names])


class ShapeClassifier(Classifier):
    KIND = "default-shapes"

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays, FEATURE_NAMES, SHAPES)


@lean_helper
def _middle_of_qrs(template: Floats, weights: Floats) -> int:
    """Of its slopes. The R peak may be marked on any of a wide complex's waves."""
    moment, total = R_AT * TINY, TINY
    for lead in range(len(weights)):
        for i in range(R_AT - QRS_BEFORE, R_AT + QRS_AFTER if weights[lead] else 0):
            energy = (template[lead, i + 2] - template[lead, i - 2]) ** 2
            moment, total = moment + i * energy, total + energy
    return int(moment / total + 0.5)


@lean_helper
def _describe_lead(lead: Floats, middle: int, view: Record) -> None:
    wave, lowest, highest = view["wave"], np.inf, -np.inf
    for point in range(POINTS):
        at = min(max(middle + 2 * (point - POINTS_BEFORE), 1), LENGTH - 2)
        wave[point] = (lead[at - 1] + lead[at] + lead[at + 1]) / 3
        lowest, highest = min(lowest, wave[point]), max(highest, wave[point])
    level, height = (wave[0] + wave[POINTS_BEFORE // 2]) / 2, highest - lowest + HEIGHT_FLOOR_MV
    for point in range(POINTS):
        wave[point] = (wave[point] - level) / height
    view["height"], view["present"] = np.log(height), 1.0


@helper
def _describe(template: Floats, weights: Floats, views: Views) -> Floats:
    rows = np.zeros(1, _ROW)
    middle, slopes = _middle_of_qrs(template, weights), rows[0]["slopes"]
    for lead in range(len(weights) - 1, -1, -1):  # of two leads with one view, the first stays
        if weights[lead]:
            view = rows[0]["views"][views[lead]]
            _describe_lead(template[lead], middle, view)
            for point in range(1, POINTS):
                slopes[point] = max(slopes[point], abs(view["wave"][point] - view["wave"][point - 1]))
    return rows.view(np.float64)


@kernel
def describe_template(template: Floats, weights: Floats, views: Views) -> Floats:
    """FEATURE_NAMES of a template, (leads, LENGTH). A lead without weight is left out."""
    return _describe(template, weights, views)  # type: ignore[no-any-return]


@helper
def judge_template(template: Floats, weights: Floats, views: Views, model: Parts, out: Record) -> int:
    """Fills in SHAPE_FEATURES, and returns the likeliest of SHAPES."""
    scores, likeliest, total, named = score(_describe(template, weights, views), model), 0, 0.0, False
    for shape in range(len(SHAPES)):
        likeliest = shape if scores[shape] > scores[likeliest] else likeliest
    top = scores[likeliest]
    for shape in range(len(SHAPES)):
        scores[shape] = np.exp(scores[shape] - top)
        total += scores[shape]
    _, left, right, paced = scores
    out["left"], out["right"], out["paced"] = left / total, right / total, paced / total
    for lead in range(len(weights)):
        named |= weights[lead] > 0 and views[lead] != UNNAMED
    return likeliest if named else 0
