"""Turns reference annotations into a label for each detection and window. "" means: do not train on it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from monitor.scoring.matching import ICU_SPAN, IcuAlarm
from replay.annotations import AAMI_CLASS, FIBRILLATION, LETHAL, Reference, Span

MATCH_S = 0.15
COVERED = 0.6  # of a window, for it to count as lethal
UNLABELLED_VT_S = 45  # in cudb, VT that leads to the VF carries no label
ALL_BEATS_N = ("cudb",)
SOME = "SOME"


def label_beats(reference: Reference, times: Floats, database: str) -> NDArray[np.str_]:
    """N, L, R, S, V, F or /, and X for a detection that is no beat."""
    labels = np.full(len(times), "")
    # Beats inside a noted VT stay unlabelled too: training on them makes every wide, fast rhythm ventricular.
    if database in ALL_BEATS_N or len(reference.times) < 2:
        return labels
    labels[:] = "X"
    middles = (reference.times[1:] + reference.times[:-1]) / 2
    nearest = np.searchsorted(middles, times)
    error = np.abs(reference.times[nearest] - times)
    for index in np.flatnonzero(error <= MATCH_S):
        rivals = slice(max(index - 1, 0), index + 2)
        if error[index] <= error[rivals][nearest[rivals] == nearest[index]].min():
            symbol = str(reference.symbols[nearest[index]])
            labels[index] = symbol if symbol in "LR/" else AAMI_CLASS[symbol].replace("Q", "")
    labels[_covered(reference.spans(*FIBRILLATION), times - 0.2, times + 0.2) > 0] = ""
    labels[(times < reference.times[0] - MATCH_S) | (times > reference.times[-1] + MATCH_S)] = ""
    return labels


def label_windows(reference: Reference, starts: Floats, ends: Floats, database: str) -> NDArray[np.str_]:
    """VT, VF or OTHER."""
    vt, vf = (
        _covered(reference.spans("VT"), starts, ends),
        _covered(reference.spans(*FIBRILLATION), starts, ends),
    )
    labels = np.select([vt + vf == 0, vt + vf < COVERED, vf >= vt], ["OTHER", "", "VF"], "VT")
    doubtful = [*reference.spans("HGEA"), *(span for span in reference.hidden if span.label in LETHAL)]
    labels[_covered(doubtful, starts, ends) > 0] = ""
    ventricular = np.isin(reference.aami, ["V", "F"])
    firsts = np.flatnonzero(ventricular[:-2] & ventricular[1:-1] & ventricular[2:])
    runs = [Span(reference.times[i], reference.times[i + 2]) for i in firsts]
    if database in ALL_BEATS_N and (lethal := reference.spans(*LETHAL)):
        runs.append(Span(lethal[0].start - UNLABELLED_VT_S, reference.duration_s))
        fast = np.flatnonzero(reference.times[6:] - reference.times[:-6] < 2.5)
        runs += [Span(reference.times[i], reference.times[i + 6]) for i in fast]
    labels[(labels == "OTHER") & (_covered(runs, starts, ends) > 0)] = ""
    return labels


def label_icu_windows(verdict: IcuAlarm, ends: Floats) -> NDArray[np.str_]:
    """A true ventricular alarm says only that some of its last windows are lethal: those get SOME."""
    if verdict.true and verdict.kind.startswith("Ventricular"):
        return np.where(ends >= ICU_SPAN.start, SOME, "").astype("U5")
    return np.full(len(ends), "OTHER")


def _covered(spans: Iterable[Span], starts: Floats, ends: Floats) -> Floats:
    seconds = np.zeros(len(starts))
    for span in spans:
        seconds += np.maximum(0, np.minimum(ends, span.end) - np.maximum(starts, span.start))
    return seconds / (ends - starts)
