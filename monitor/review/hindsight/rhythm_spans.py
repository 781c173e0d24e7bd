"""The spans of AF, flutter and block, from their true onset to their true end.

The monitor names a rhythm some seconds after it begins, and drops the name as late. Each edge is moved back
to the beat at which the intervals change, from those of the rhythm before to those of the rhythm after.
"""

from collections.abc import Iterator

import numpy as np

from dsp.base import Floats
from monitor.review.findings import Findings, Labels, PastAlarm, aami_classes
from monitor.review.kinds import ALARM_OF, ATRIAL, BLOCKS, TITLES, Kind
from monitor.review.spans import Spans
from replay.annotations import Span

EPISODE_S = (
    30  # the clinical definition of AF; any rhythm that is shorter and raised no alarm is only possible
)
SAME_BLOCK_S = 3600.0  # a dropped beat this near a sure block is more of the same
LAPSE_S = 12.0  # the name may drop for this long within one episode, or at the start take this long to come
HIDDEN_S = 60.0  # and for this long under a graver name, or none
HIDING_WORDS = ("Ventricular tachycardia", "Ventricular rhythm", "Supraventricular tachycardia")
USUAL_LAG_S, LONGEST_LAG_S = 8.0, 18.0  # of the name behind the rhythm
LAG_COST = 0.1  # in log odds for each second from the usual lag; it decides where the intervals cannot
SAMPLED = 16  # intervals that stand for the rhythm on each side of an edge
LEAST_SAMPLED = 3
LIKENESS = 0.06  # intervals whose logarithms differ by this are alike
UNLIKE = 0.03  # the likeness that any interval has to any rhythm, so that no single one decides


def rhythms_as_named(findings: Findings) -> dict[Kind, Spans]:
    return _sorted_out(findings, {kind: _named(findings, kind) for kind in (*BLOCKS, *ATRIAL)})


def rhythms_in_hindsight(findings: Findings, times: Floats, labels: Labels) -> dict[Kind, Spans]:
    conducted = aami_classes(labels) != "V"
    usable = conducted[:-1] & conducted[1:]
    intervals = _Intervals(times[:-1][usable], times[1:][usable])
    hidden = Spans.of_seconds(findings.named(*HIDING_WORDS) | (findings.seconds["rhythm"] == 0))
    hidden = hidden.where(hidden.lengths_s <= HIDDEN_S)
    spans = {}
    for kind in (*BLOCKS, *ATRIAL):
        named = _named(findings, kind)
        between = named.bridged(HIDDEN_S + LAPSE_S)
        episodes = (named | (hidden & between)).bridged(LAPSE_S).meeting(named)
        shown = Spans()
        if kind == Kind.SECOND_DEGREE_BLOCK:
            shown = Spans.of(_by_dropped_beats(episodes, times, findings.p_waves))
            episodes -= episodes.meeting(shown.widened(USUAL_LAG_S))
        spans[kind] = shown | Spans.of(_true_spans(episodes, intervals, findings.duration_s))
    return _sorted_out(findings, spans)


def _by_dropped_beats(named: Spans, times: Floats, p_waves: Floats) -> Iterator[Span]:
    """Where the P waves are known, a block lasts from the first that was not conducted to the last."""
    dropped = np.diff(np.searchsorted(p_waves, times)) > 1
    starts, ends = times[:-1][dropped], times[1:][dropped]
    for span in named:
        inside = (ends > span.start - USUAL_LAG_S) & (starts < span.end)
        if inside.any():
            yield Span(float(starts[inside][0]), float(ends[inside][-1]))


def _named(findings: Findings, kind: Kind) -> Spans:
    return Spans.of_seconds(findings.named(TITLES[kind])).within(0, findings.duration_s)


def _only_alarmed(findings: Findings, kind: Kind) -> Spans:
    """The alarms for it that the rhythm line did not follow. An alarm is dated at the onset already."""
    alarms, named = findings.alarms_named(ALARM_OF[kind]), _named(findings, kind)
    if kind in BLOCKS:
        named = _named(findings, Kind.COMPLETE_BLOCK) | _named(findings, Kind.SECOND_DEGREE_BLOCK)
        alarms = [alarm for alarm in alarms if _degree(alarm) == kind]
    claimed = Spans.of(alarm.claimed for alarm in alarms)
    return claimed - claimed.meeting(named)


def _degree(alarm: PastAlarm) -> Kind:
    is_complete = "complete" in (alarm.raised.reason or "").lower()
    return Kind.COMPLETE_BLOCK if is_complete else Kind.SECOND_DEGREE_BLOCK


def _sorted_out(findings: Findings, spans: dict[Kind, Spans]) -> dict[Kind, Spans]:
    """Into the sure and the possible. The atria have one rhythm at a time, and a block one degree."""
    spans = {kind: found | _only_alarmed(findings, kind) for kind, found in spans.items()}
    sure = {kind: _sure(findings, kind, found) for kind, found in spans.items()}
    atrial, blocks = (
        sure[Kind.AF] | sure[Kind.FLUTTER],
        sure[Kind.COMPLETE_BLOCK] | sure[Kind.SECOND_DEGREE_BLOCK],
    )
    return sure | {
        Kind.AF: sure[Kind.AF] - sure[Kind.FLUTTER],
        Kind.SECOND_DEGREE_BLOCK: blocks - sure[Kind.COMPLETE_BLOCK],
        Kind.POSSIBLE_AF: spans[Kind.AF] - atrial - spans[Kind.FLUTTER],
        Kind.POSSIBLE_FLUTTER: spans[Kind.FLUTTER] - atrial,
        Kind.POSSIBLE_BLOCK: (spans[Kind.COMPLETE_BLOCK] | spans[Kind.SECOND_DEGREE_BLOCK]) - blocks,
    }


def _sure(findings: Findings, kind: Kind, found: Spans) -> Spans:
    """A strip is too short to ask more of."""
    alarms = Spans.of(alarm.claimed for alarm in findings.alarms_named(ALARM_OF[kind]))
    sure = found.meeting(alarms) | found.where(found.lengths_s >= EPISODE_S)
    if kind == Kind.SECOND_DEGREE_BLOCK:
        sure = found.meeting(sure.widened(SAME_BLOCK_S))
    return found if findings.is_strip else sure


class _Intervals:
    """Between two beats that are not ventricular."""

    def __init__(self, starts: Floats, ends: Floats) -> None:
        self._starts, self._ends, self._log_rr = starts, ends, np.log(ends - starts)

    def change_before(self, named_s: float, earliest_s: float, latest_s: float) -> float:
        """Where the rhythm changed, given when the name did, and how far the two rhythms may reach."""
        expected_s = max(named_s - USUAL_LAG_S, (earliest_s + named_s) / 2)
        low, first, expected, last, high = np.searchsorted(
            self._ends, (earliest_s, max(earliest_s, named_s - LONGEST_LAG_S), expected_s, named_s, latest_s)
        )
        # Each rhythm is sampled first well clear of the change, if there is room, and then up to it.
        until = max(first, min(low + SAMPLED // 2, expected))
        since = min(last, max(high - SAMPLED // 2, expected))
        for _ in range(2):
            before, after = self._log_rr[low:until][-SAMPLED:], self._log_rr[since:high][:SAMPLED]
            if min(len(before), len(after)) < LEAST_SAMPLED or first == last:
                return expected_s
            searched = self._log_rr[first:last]
            odds = np.log(_likeness(searched, after) / _likeness(searched, before))
            scores = np.cumsum(odds[::-1])[::-1] - LAG_COST * np.abs(self._starts[first:last] - expected_s)
            until = since = first + int(scores.argmax())
        return float(self._starts[since])


def _likeness(intervals: Floats, rhythm: Floats) -> Floats:
    return UNLIKE + np.exp(-0.5 * ((intervals[:, None] - rhythm) / LIKENESS) ** 2).mean(axis=1)


def _true_spans(named: Spans, intervals: _Intervals, duration_s: float) -> Iterator[Span]:
    end_s = 0.0
    for span, next_s in zip(named, [*named.starts[1:].tolist(), duration_s], strict=False):
        over_s = max(span.start, span.end - USUAL_LAG_S)
        start_s = 0.0 if span.start <= LAPSE_S else intervals.change_before(span.start, end_s, over_s)
        if span.end >= duration_s - 1:
            end_s = duration_s
        else:
            end_s = intervals.change_before(span.end, start_s, max(span.end, next_s - USUAL_LAG_S))
        yield Span(start_s, end_s if end_s > start_s else span.end)
