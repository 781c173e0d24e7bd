"""Model-labels the beats of a resting ECG of 10 s, from its many leads and its diagnoses.

A beat is one that most pairs of leads agree on. The diagnoses are for the whole record, but they still tell
that no beat in it is ventricular, or that those of another shape are.
"""

from collections.abc import Collection

import numpy as np

from dsp.base import FS, Floats
from dsp.detect import find_beats
from monitor.lab.train.waveform.labelled_ecg import LabelledEcg, at_analysis_rate, calm_truth

SAME_BEAT_S = 0.12  # between the marks of different leads
EDGE_S = 0.35  # nearer to an end, a beat may be cut
MIN_BEATS = 4
QRS = np.arange(-40, 50)  # samples about the mark
SHIFTS = range(-24, 25, 3)
SAME_SHAPE, OTHER_SHAPE = 0.9, 0.7  # correlation with the commonest shape
EARLY = 0.85  # of the usual interval


def resting_ecg(samples: Floats, fs: float, findings: Collection[str]) -> LabelledEcg | None:
    """`findings` may hold "PVC", "PAC", "paced" and "plain". None if the leads disagree on some beat."""
    signal = at_analysis_rate(samples, fs)
    times = _agreed_beats(signal)
    if times is None or len(times) < MIN_BEATS:
        return None
    likeness, intervals = _likeness_to_usual(signal, times), np.diff(times, prepend=np.nan)
    usual, early = likeness > SAME_SHAPE, intervals < EARLY * np.nanmedian(intervals)
    kinds = np.where(usual, "/" if "paced" in findings else "N", "")
    if "PVC" in findings and "paced" not in findings and usual.mean() > 0.5:
        kinds[(likeness < OTHER_SHAPE) & ~(intervals > np.nanmedian(intervals))] = "V"
    elif "PVC" in findings:
        kinds[:] = ""
    if "PAC" in findings:
        kinds[usual & early & (kinds == "N")] = "S"
    return LabelledEcg(signal, times, kinds, calm_truth(signal), may_be_paced="paced" in findings)


def _agreed_beats(signal: Floats) -> Floats | None:
    leads = signal.shape[1]
    views = [signal[:, [lead, lead + 3]] for lead in range(3)] if leads >= 6 else signal.T[:3]
    marks = np.sort(np.concatenate([find_beats(view, FS) for view in views]))
    groups = np.split(marks, np.flatnonzero(np.diff(marks) > SAME_BEAT_S) + 1)
    inside = [group for group in groups if len(group) and EDGE_S < group[0] < len(signal) / FS - EDGE_S]
    if not all(2 <= len(group) <= len(views) for group in inside):
        return None
    return np.array([np.median(group) for group in inside])


def _likeness_to_usual(signal: Floats, times: Floats) -> Floats:
    def shapes(shift: int) -> Floats:
        cut = np.nan_to_num(signal[np.round(times * FS).astype(int)[:, None] + QRS + shift])
        flat = (cut - cut.mean(axis=1, keepdims=True)).reshape(len(times), -1)
        return np.asarray(flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-9))

    unshifted = shapes(0)
    pairs = np.max([shapes(shift) @ unshifted.T for shift in SHIFTS], axis=0)
    return np.asarray(pairs[:, np.median(pairs, axis=0).argmax()])
