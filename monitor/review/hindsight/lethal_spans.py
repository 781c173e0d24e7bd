"""The spans of VF, and of VT that the beats do not show.

An alarm outlasts its rhythm, so it is cut back to the windows that were lethal. With hindsight, each edge
then goes to the last conducted beat before, and the first after.
"""

import numpy as np

from dsp.base import Floats
from monitor.review.findings import SAME_BEAT_S, Findings, Labels, aami_classes
from monitor.review.kinds import Kind
from monitor.review.spans import Spans, stretches
from replay.annotations import Span

WINDOW_TAIL_S = 1  # from the second that holds a window's middle to the window's end
LAPSE_S = 3.0  # of lethal windows within one episode
REACH_S = 4.0  # how far an edge may be from the true one
FINE_VF_S = 15.0  # the longest lapse, with no conducted beat and no asystole, within one episode of VF
CONDUCTED_RUN = 2  # conducted beats in a row show that the episode is over; one may be mislabelled
BEAT_S = 0.3  # from a conducted beat's R peak to the earliest onset
COUNTABLE_S = 15.0  # a self-ending "VF" no longer than this is VT, if all its beats were found
AFTERMATH_S = 10.0  # with beats and no lethal window, which shows that it did end
SHORTEST_VT_RR_S, LONGEST_VT_RR_S = 0.25, 0.6  # 240/min, above which it is flutter, and 100/min
IN_STEP_RATIO = 1.25  # to the VT's interval; a later beat may be the conducted one that ends it
RUN_BEATS = 3


def lethal_as_alarmed(findings: Findings) -> dict[Kind, Spans]:
    vf, vt = _alarmed(findings, "VF"), _alarmed(findings, "VT")
    return {Kind.VF: vf, Kind.VT: _uncounted(vt - vf, findings.beat_times, findings.beat_labels)}


def lethal_in_hindsight(
    findings: Findings, times: Floats, labels: Labels
) -> tuple[dict[Kind, Spans], Labels]:
    """With the labels, since the beats of VT that was taken for VF are ventricular."""
    conducted = _conducted(times, labels)
    vf, vt = (
        Spans.of(_between_conducted(span, conducted) for span in _alarmed(findings, name)).within(
            0, findings.duration_s
        )
        for name in ("VF", "VT")
    )
    vf = _unbroken(vf, conducted, findings)
    countable = vf.where(np.array([_is_countable(span, times, findings) for span in vf], bool))
    labels, rr_s = labels.copy(), np.diff(times, prepend=-np.inf)
    for span in countable:
        inside = slice(*np.searchsorted(times, (span.start, span.end)))
        in_step = rr_s[inside] <= IN_STEP_RATIO * np.median(rr_s[inside])
        labels[inside][in_step & (labels[inside] == "Q")] = "V"
    vf -= countable
    return {Kind.VF: vf, Kind.VT: _uncounted((vt | countable) - vf, times, labels)}, labels


def _alarmed(findings: Findings, name: str) -> Spans:
    lethal = Spans.of_seconds(findings.seconds["lethal"]).bridged(LAPSE_S)
    lethal = Spans.between(lethal.starts, lethal.ends + WINDOW_TAIL_S)
    alarms = findings.alarms_named(name)
    until_raised = Spans.of(Span(alarm.t, min(alarm.raised.at, alarm.end_s)) for alarm in alarms)
    return until_raised | (Spans.of(alarm.span for alarm in alarms) & lethal)


def _conducted(times: Floats, labels: Labels) -> Floats:
    """The beats of an organised rhythm that is not ventricular."""
    firsts, ends = stretches(np.isin(aami_classes(labels), ("N", "S")) | (labels == "/"))
    long = ends - firsts >= CONDUCTED_RUN
    return times[
        Spans.between(firsts[long] - 0.5, ends[long] - 0.5).holds(np.arange(len(times), dtype=float))
    ]


def _between_conducted(span: Span, conducted: Floats) -> Span:
    """Of the gaps between conducted beats, those that the span mostly fills."""
    near = conducted[slice(*np.searchsorted(conducted, (span.start - REACH_S, span.end + REACH_S)))]
    bounds = np.concatenate([[-np.inf], near, [np.inf]])
    overlaps_s = np.minimum(bounds[1:], span.end) - np.maximum(bounds[:-1], span.start)
    gaps = np.flatnonzero(overlaps_s >= min(REACH_S / 2, overlaps_s.max()))
    start_s, end_s = bounds[gaps[0]] + BEAT_S, bounds[gaps[-1] + 1] - SAME_BEAT_S
    if end_s - start_s < 1:  # conducted beats all through: the alarm stands as it was raised
        return span
    return Span(float(start_s if np.isfinite(start_s) else span.start), float(min(end_s, span.end)))


def _unbroken(vf: Spans, conducted: Floats, findings: Findings) -> Spans:
    """VF that grows fine may pass for something else awhile, but only beats or asystole end it."""
    duration_s, ended = (
        findings.duration_s,
        Spans.of(alarm.span for alarm in findings.alarms_named("ASYSTOLE")),
    )
    gaps = Spans.between(vf.ends, np.append(vf.starts[1:], duration_s)[: len(vf)])
    longest_s = np.where(gaps.ends < duration_s, FINE_VF_S, REACH_S)
    beatless = np.searchsorted(conducted, gaps.starts) == np.searchsorted(conducted, gaps.ends)
    return vf | gaps.where(beatless & (gaps.lengths_s <= longest_s) & ~ended.overlap(gaps.starts, gaps.ends))


def _is_countable(span: Span, times: Floats, findings: Findings) -> bool:
    first, end, later = np.searchsorted(times, (span.start, span.end, span.end + AFTERMATH_S))
    lethal_later = findings.seconds["lethal"][int(span.end + REACH_S) : int(span.end + AFTERMATH_S)].any()
    inside, ended = times[first:end], later - end >= RUN_BEATS and not lethal_later
    if not ended or len(inside) < RUN_BEATS or span.end - span.start > COUNTABLE_S:
        return False
    rr_s = np.diff(inside)
    found_all = (
        np.mean(rr_s > LONGEST_VT_RR_S) < 0.2 and np.ptp(inside) >= span.end - span.start - REACH_S / 2
    )
    return bool(found_all and np.median(rr_s) >= SHORTEST_VT_RR_S)


def _uncounted(vt: Spans, times: Floats, labels: Labels) -> Spans:
    """Where runs of ventricular beats account for the VT, they tell of it better, and follow corrections."""
    ventricular = labels == "V"
    firsts, ends = stretches(ventricular[:-1] & ventricular[1:] & (np.diff(times) < 2 * LONGEST_VT_RR_S))
    long = ends - firsts + 1 >= RUN_BEATS
    runs = Spans(times[firsts[long]], times[ends[long]])
    unexplained = vt - runs.widened(REACH_S / 2)
    return vt.meeting(unexplained.where(unexplained.lengths_s >= REACH_S / 2)) | (vt - vt.meeting(runs))
