"""Model-labelled beats for PTB-XL, whose diagnoses are for the whole record. "" means: do not train on it.

They still tell that no beat is ventricular or atrial premature, or that some beat is. In the second case, the
beats that are plainly of another shape, or plainly early, are taken to be those.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from monitor.lab.ptb_xl import ATRIAL_ECTOPY, ATRIAL_TACHYARRHYTHMIA, VENTRICULAR_ECTOPY, Statement

LEAST_BEATS = 5
SAME_SHAPE, OTHER_SHAPE = 0.9, 0.7  # correlation with the usual beat
CUT_S = 0.2  # a beat this near to either end of the record may be cut, and so look odd
ABRUPT = 0.75  # of the interval before: such a beat is more likely ectopic than sinus, whatever the codes
EARLY, ON_TIME = 0.87, 0.94  # of the usual interval


def label_diagnosed(statement: Statement, times: Floats, complexes: Floats, end_s: float) -> NDArray[np.str_]:
    """`complexes` has a row for each detection's QRS."""
    labels, codes = np.full(len(times), ""), statement.codes
    if len(times) < LEAST_BEATS:
        return labels
    intervals = np.diff(times, prepend=np.nan)
    # An early beat and the pause after it make up about two usual intervals, even in bigeminy.
    lateness = intervals / np.median(intervals[1:-1] + intervals[2:]) * 2
    alike = np.nan_to_num(np.atleast_2d(np.corrcoef(complexes)))
    likeness = alike[np.argmax((alike > SAME_SHAPE) @ np.nan_to_num(lateness).clip(0, 1) ** 4)]
    is_usual, has_ectopy = likeness > SAME_SHAPE, bool(statement.extra_beats or codes & VENTRICULAR_ECTOPY)
    is_atrial = bool(codes & ATRIAL_ECTOPY) or "SVES" in statement.extra_beats
    if "PACE" in codes:  # its usual beat may still be a conducted one, but seldom at a steady slow rate
        labels[is_usual & (np.nanmedian(np.abs(lateness - 1)) < 1 - ON_TIME)] = "/"
        return labels
    may_be_early = is_atrial or (has_ectopy and "PVC" not in codes)
    labels[is_usual & ~(may_be_early & (lateness < ON_TIME))] = "N"
    is_cut = (times < CUT_S) | (times > end_s - CUT_S)
    if not (has_ectopy or is_atrial):
        labels[(likeness > OTHER_SHAPE) | is_cut] = "N"
    if not codes & ATRIAL_TACHYARRHYTHMIA:
        labels[~is_cut & (intervals < ABRUPT * np.fmin(np.roll(intervals, 1), np.nanmedian(intervals)))] = ""
    if ("PAC" in codes or "SVES" in statement.extra_beats) and not codes & ATRIAL_TACHYARRHYTHMIA:
        labels[(likeness > (SAME_SHAPE if "PVC" in codes else OTHER_SHAPE)) & (lateness < EARLY)] = "S"
    if "PVC" in codes:
        labels[(likeness < OTHER_SHAPE) & ~(lateness > ON_TIME) & ~is_cut] = "V"
    return labels
