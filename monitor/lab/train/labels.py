"""Turns reference annotations into a label for each detection and window. "" means: do not train on it."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsp.base import Floats
from replay.annotations import AAMI_CLASS, FIBRILLATION, LETHAL, Reference, Span, join_spans

MATCH_S = 0.15
COVERED = 0.6  # of a window, for it to count as lethal
UNLABELLED_VT_S = 45  # in cudb, VT that leads to the VF carries no label
ALL_BEATS_N = ("cudb",)
FAST_BEATS, FAST_S = 6, 2.5  # so may a run this fast be
UNEXPLAINED_STEP, UNEXPLAINED_BEATS = 0.08, 10  # a median step, among so many beats marked normal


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


def label_rhythms(reference: Reference, times: Floats, database: str) -> NDArray[np.str_]:
    """AF, flutter, complete block or other, at each detection."""
    labels = np.full(len(times), "" if database in ALL_BEATS_N else "other", "U14")
    unknown = reference.spans(*LETHAL) if reference.rhythms else _unexplained(reference)
    noted = {"AF": "AFIB", "flutter": "AFL", "complete block": "BIII"}
    for label, spans in (*((label, reference.spans(note)) for label, note in noted.items()), ("", unknown)):
        for span in spans:
            labels[(times >= span.start) & (times <= span.end)] = label
    return labels


def _unexplained(reference: Reference) -> list[Span]:
    """Where beats marked normal are irregular. `svdb` marks no rhythms, and some of its patients have AF."""
    normal = reference.aami == "N"
    third_normal = normal[:-2] & normal[1:-1] & normal[2:]
    steps = np.abs(np.diff(np.log(np.diff(reference.times))))[third_normal]
    if len(steps) < UNEXPLAINED_BEATS:
        return []
    irregular = np.median(sliding_window_view(steps, UNEXPLAINED_BEATS), axis=1) > UNEXPLAINED_STEP
    times = sliding_window_view(reference.times[2:][third_normal], UNEXPLAINED_BEATS)[irregular]
    return join_spans(Span(beats[0], beats[-1]) for beats in times)


def doubtful_spans(reference: Reference, database: str) -> list[Span]:
    """Where the rhythm may be lethal though the notes do not say so."""
    ventricular = np.isin(reference.aami, ["V", "F"])
    firsts = np.flatnonzero(ventricular[:-2] & ventricular[1:-1] & ventricular[2:])
    spans = [*reference.spans("HGEA"), *(Span(reference.times[i], reference.times[i + 2]) for i in firsts)]
    if database in ALL_BEATS_N and (lethal := reference.spans(*LETHAL)):
        spans.append(Span(lethal[0].start - UNLABELLED_VT_S, reference.duration_s))
        fast = np.flatnonzero(reference.times[FAST_BEATS:] - reference.times[:-FAST_BEATS] < FAST_S)
        spans += [Span(reference.times[i], reference.times[i + FAST_BEATS]) for i in fast]
    return spans


def label_windows(reference: Reference, starts: Floats, ends: Floats, database: str) -> NDArray[np.str_]:
    """VT, VF or OTHER."""
    vt, vf = (_covered(reference.spans(*rhythms), starts, ends) for rhythms in (["VT"], FIBRILLATION))
    labels = np.select([vt + vf == 0, vt + vf < COVERED, vf >= vt], ["OTHER", "", "VF"], "VT")
    labels[(labels == "OTHER") & (_covered(doubtful_spans(reference, database), starts, ends) > 0)] = ""
    labels[_covered([span for span in reference.hidden if span.label in LETHAL], starts, ends) > 0] = ""
    return labels


def _covered(spans: Iterable[Span], starts: Floats, ends: Floats) -> Floats:
    seconds = np.zeros(len(starts))
    for span in spans:
        seconds += np.maximum(0, np.minimum(ends, span.end) - np.maximum(starts, span.start))
    return seconds / (ends - starts)
