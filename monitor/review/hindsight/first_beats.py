"""Labels the first beats again, with an engine that already knows the patient.

The engine is played a later minute, and then the opening, joined on in step with the rhythm. Its labels are
taken only if it labelled that minute as the monitor did, which a log made with other settings may not show.
"""

import numpy as np

from dsp.base import Floats
from monitor.review.excerpts import beats_in
from monitor.review.findings import SAME_BEAT_S, Findings, Labels, aami_classes
from monitor.review.spans import nearest
from monitor.review.stored_trace import StoredTrace
from monitor.settings import Settings

OPENING_S = 15.0  # by then the monitor has its templates
FOLLOWING_S = 4.0  # lets the last of those beats get its label
LEARNING_S = 60.0
LEAST_LEARNING_BEATS = 6
LEAST_AGREEMENT = 0.8
JOINT_S = 0.1  # a detection this near the joint may be the joint


def with_first_beats(findings: Findings, trace: StoredTrace, settings: Settings) -> tuple[Floats, Labels]:
    times, labels, fs = findings.beat_times, findings.beat_labels, trace.info.fs
    start_s = OPENING_S if findings.duration_s > OPENING_S + LEARNING_S else 0.0
    later = slice(*np.searchsorted(times, (start_s, start_s + LEARNING_S)))
    lethal = findings.seconds["lethal"][: int(start_s + LEARNING_S)].any()
    if len(times[later]) < LEAST_LEARNING_BEATS or times[0] >= OPENING_S or lethal:
        return times, labels
    rr_s = float(np.median(np.diff(times[later])))
    end_s = times[later][-2] + max(rr_s - times[0] % rr_s, rr_s / 3)
    learning = trace.raw(round(start_s * fs), round((end_s - start_s) * fs))
    opening = trace.raw(0, round((OPENING_S + FOLLOWING_S) * fs))
    if learning is None or opening is None:
        return times, labels
    joined = np.concatenate([learning, opening + np.nan_to_num(learning[-1] - opening[0])])
    again_times, again_labels = beats_in(joined, trace.info, settings)
    if (
        not len(again_times)
        or _agreement(times[later][:-1] - start_s, labels[later][:-1], again_times, again_labels)
        < LEAST_AGREEMENT
    ):
        return times, labels
    again_times = (again_times - len(learning) / fs).round(3)
    first = (again_times > JOINT_S) & (again_times < OPENING_S)
    return _merged(times, labels, again_times[first], again_labels[first])


def _agreement(times: Floats, labels: Labels, again_times: Floats, again_labels: Labels) -> float:
    places = nearest(again_times, times)
    same_beat = np.abs(again_times[places] - times) <= SAME_BEAT_S
    return float(np.mean(same_beat & (aami_classes(again_labels[places]) == aami_classes(labels))))


def _merged(
    times: Floats, labels: Labels, again_times: Floats, again_labels: Labels
) -> tuple[Floats, Labels]:
    """Beats keep their times. Only those before the monitor's first are added."""
    places, labels = nearest(times, again_times), labels.copy()
    same_beat = np.abs(times[places] - again_times) <= SAME_BEAT_S
    # The interval across the joint is made up, so it cannot show that a beat came early.
    taken = same_beat & ~((again_labels == "A") & (places == 0))
    labels[places[taken]] = again_labels[taken]
    missed = (again_times < times[0] - 2 * SAME_BEAT_S) & (again_labels != "A")
    return np.append(again_times[missed], times), np.append(again_labels[missed], labels)
