"""Where the annotated beats meet each medium alarm's condition, and how well the alarms match.

The conditions are worked out afresh from the default limits, with none of the engine's rules. An occurrence
is found if its alarm, or a graver one that keeps it back, is on the screen then. An alarm is right if its
condition held when it was raised: what happens while it stays on the screen does not excuse it.
"""

import re
from collections.abc import Sequence

import numpy as np

from dsp.base import Floats
from monitor.alarms.names import GRAVER, SAID_BY
from monitor.scoring.matching import EARLY_S, Raised
from monitor.scoring.tally import Tally
from monitor.settings import Limits
from replay.annotations import FIBRILLATION, Reference, Span, join_spans

LATE_S = 5.0  # an alarm may follow its condition by this much
RATE_INTERVALS = 6  # the reference's heart rate is their mean
RATE_LASTS_S = 10.0  # a rate must be out of its limits this long to count as missed
MINUTE_S = 60.0


def condition_tallies(reference: Reference, alarms: Sequence[Raised]) -> dict[str, Tally]:
    """By alarm name."""
    tallies = {}
    for name, spans in reference_conditions(reference, Limits()).items():
        due = [
            span for span in spans if name not in ("BRADY", "TACHY") or span.end - span.start >= RATE_LASTS_S
        ]
        telling = [alarm for alarm in alarms if _tells_of(alarm, name)]
        found = sum(
            any(alarm.active_in(Span(span.start, span.end + LATE_S)) for alarm in telling) for span in due
        )
        raised = [Span(alarm.onset - EARLY_S, alarm.at) for alarm in alarms if alarm.name == name]
        right = sum(any(span.overlap_s(cause) >= 0 for span in spans) for cause in raised)
        tallies[name] = Tally(found, len(due), right, len(raised))
    return tallies


def _tells_of(alarm: Raised, name: str) -> bool:
    return alarm.name == name or alarm.name in (SAID_BY.get(name, ()) if alarm.returns else GRAVER[name])


def reference_conditions(reference: Reference, limits: Limits) -> dict[str, list[Span]]:
    times = reference.times
    pattern = "".join(np.where(reference.aami == "V", "V", "N"))

    def matches(expression: str) -> list[tuple[Span, int]]:
        found = re.finditer(expression, pattern)
        return [(Span(times[match.start()], times[match.end() - 1]), len(match[0])) for match in found]

    runs = [
        (span, beats, MINUTE_S * (beats - 1) / max(span.end - span.start, 1e-9))
        for span, beats in matches("VV+")
    ]
    slow = [(span, beats) for span, beats, bpm in runs if beats == 2 or bpm < limits.vt_bpm]
    unseen = [
        *reference.spans(*FIBRILLATION),
        *(span for span in reference.noise if span.label == "UNREADABLE"),
    ]
    conditions = {
        "NSVT": [span for span, beats, bpm in runs if beats > 2 and bpm >= limits.vt_bpm],
        "VENT_RHYTHM": [span for span, beats in slow if beats >= limits.vent_rhythm_beats],
        "COUPLET": [span for span, beats in slow if beats < limits.vent_rhythm_beats],
        "BIGEMINY": [span for span, _ in matches(f"(?:NV){{{limits.bigeminy_cycles},}}(?=N)")],
        "TRIGEMINY": [span for span, _ in matches(f"(?:NNV){{{limits.trigeminy_cycles},}}(?=N)")],
        "PVC_RATE": _faster(times[reference.aami == "V"], limits.pvc_per_min, MINUTE_S),
        "PAUSE": _slower(times, 1, limits.pause_s),
        "SVT": _svt(reference, limits),
        "BRADY": _slower(times, RATE_INTERVALS, RATE_INTERVALS * MINUTE_S / limits.brady_bpm),
        "TACHY": _faster(times, RATE_INTERVALS, RATE_INTERVALS * MINUTE_S / limits.tachy_bpm),
    }
    return {
        name: [span for span in spans if not any(span.overlap_s(gap) > 0 for gap in unseen)]
        for name, spans in conditions.items()
    }


def _svt(reference: Reference, limits: Limits) -> list[Span]:
    """Outside AF and flutter, whose bursts are no SVT."""
    intervals = limits.svt_beats - 1
    from_above = np.where(np.isin(reference.aami, ["N", "S"]), 0.0, np.nan)
    starts, ends = reference.times[:-intervals], reference.times[intervals:]
    spoilt = np.isnan(np.convolve(from_above, np.ones(limits.svt_beats))[intervals : len(from_above)])
    fast = (ends - starts <= intervals * MINUTE_S / limits.svt_bpm) & ~spoilt
    runs = join_spans(map(Span, starts[fast], ends[fast]))
    return [run for run in runs if reference.rhythm_at(run.start) not in ("AFIB", "AFL")]


def _faster(times: Floats, intervals: int, limit_s: float) -> list[Span]:
    """Where so many intervals take less than the limit."""
    starts, ends = times[:-intervals], times[intervals:]
    return join_spans(map(Span, starts[ends - starts < limit_s], ends[ends - starts < limit_s]))


def _slower(times: Floats, intervals: int, limit_s: float) -> list[Span]:
    starts, ends = times[:-intervals], times[intervals:]
    return join_spans(map(Span, starts[ends - starts > limit_s], ends[ends - starts > limit_s]))
