"""Scores alarms against annotated rhythm. They are active from `raised` to `ended`, latched or not."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from monitor.events import Alarm, Event, Vitals, Window
from monitor.scoring.ec57 import ventricular_runs
from monitor.scoring.tally import Tally
from replay.annotations import FIBRILLATION, LETHAL, Reference, Span, join_spans

LETHAL_ALARMS = ("VT", "VF")
DEADLINE_S = 10.0  # from the onset of a lethal rhythm; also how long after its end an alarm is still about it
EARLY_S = 2.0  # annotators place an onset no more exactly than this
EXCUSING_RUN = 3  # ventricular beats in a row
WINDOW_S = 3.0
ICU_SPAN = Span(284.0, 300.0)  # the commercial monitor alarmed at 300 s, for an event in the 16 s before
ICU_MATCHES = {
    "Asystole": ("ASYSTOLE",),
    "Bradycardia": ("EXTREME_BRADY", "ASYSTOLE"),
    "Tachycardia": ("EXTREME_TACHY", "VT", "VF"),
    "Ventricular_Tachycardia": ("VT", "VF"),
    "Ventricular_Flutter_Fib": ("VF",),
}


class IcuAlarm(NamedTuple):
    """What a commercial monitor raised at 300 s, and whether the Challenge's experts agreed."""

    kind: str
    true: bool


@dataclass(frozen=True)
class Raised:
    """One alarm from start to finish."""

    name: str
    onset: float  # of its condition, by the monitor's account
    at: float
    until: float
    reason: str | None
    returns: int = 0

    def active_in(self, span: Span) -> bool:
        return self.at <= span.end and self.until >= span.start


@dataclass(frozen=True)
class Episode:
    """A lethal episode of the reference, and the first lethal alarm that was active in it."""

    start: float
    end: float
    rhythm: str
    alarm: str | None
    delay_s: float | None

    @property
    def in_time(self) -> bool:
        return self.delay_s is not None and self.delay_s <= DEADLINE_S


@dataclass(frozen=True)
class IcuVerdict:
    kind: str
    true: bool
    alarmed: bool


def raised_alarms(events: Iterable[Event], end_s: float) -> list[Raised]:
    """Pairs each `raised` with its `ended`. An alarm that never ends lasts until `end_s`."""
    alarms: list[Raised] = []
    active: dict[tuple[str, str | None], int] = {}
    for event in events:
        if not isinstance(event, Alarm):
            continue
        key = (event.name, event.lead)
        if event.state == "raised" and key not in active:
            active[key] = len(alarms)
            alarms.append(
                Raised(event.name, event.t, event.at, max(end_s, event.at), event.reason, event.returns)
            )
        elif event.state == "ended" and key in active:
            index = active.pop(key)
            alarms[index] = replace(alarms[index], until=event.at)
    return alarms


def lethal_episodes(reference: Reference, alarms: Sequence[Raised]) -> list[Episode]:
    episodes = []
    for span in reference.episodes:
        first = next(
            (alarm for alarm in alarms if alarm.name in LETHAL_ALARMS and alarm.active_in(span)), None
        )
        name, delay_s = (first.name, max(0.0, first.at - span.start)) if first else (None, None)
        episodes.append(Episode(span.start, span.end, span.label, name, delay_s))
    return episodes


def false_alarms(reference: Reference, alarms: Sequence[Raised]) -> list[Raised]:
    """VT and VF alarms that were raised near nothing ventricular."""
    runs = ventricular_runs(replace(reference, rhythms=()))
    excuses = [
        *reference.spans(*LETHAL, "HGEA"),
        *(span for span in reference.hidden if span.label in LETHAL),
        *(Span(run.start, run.end) for run in runs if run.beats >= EXCUSING_RUN),
    ]
    return [
        alarm
        for alarm in alarms
        if alarm.name in LETHAL_ALARMS
        and not any(span.start - EARLY_S <= alarm.at <= span.end + DEADLINE_S for span in excuses)
    ]


def icu_verdict(truth: IcuAlarm, alarms: Sequence[Raised]) -> IcuVerdict:
    alarmed = any(alarm.name in ICU_MATCHES[truth.kind] and alarm.active_in(ICU_SPAN) for alarm in alarms)
    return IcuVerdict(truth.kind, truth.true, alarmed)


def alarm_spans(alarms: Sequence[Raised], *names: str) -> list[Span]:
    return [Span(alarm.onset, alarm.until) for alarm in alarms if alarm.name in names]


def window_spans(events: Iterable[Event], label: str) -> list[Span]:
    return join_spans(Span(e.t, e.t + WINDOW_S) for e in events if isinstance(e, Window) and e.label == label)


def by_duration(truth: Sequence[Span], reported: Sequence[Span]) -> Tally:
    truth, reported = join_spans(truth), join_spans(reported)
    shared_s = sum(max(0.0, one.overlap_s(other)) for one in truth for other in reported)
    truth_s, reported_s = (sum(span.end - span.start for span in spans) for spans in (truth, reported))
    return Tally(shared_s, truth_s, shared_s, reported_s)


def by_overlap(truth: Sequence[Span], reported: Sequence[Span]) -> Tally:
    def met(spans: Sequence[Span], others: Sequence[Span]) -> int:
        return sum(any(span.overlap_s(other) > 0 for other in others) for span in spans)

    return Tally(met(truth, reported), len(truth), met(reported, truth), len(reported))


def by_record(truth: bool, reported: bool) -> Tally:
    return Tally(int(truth and reported), int(truth), int(truth and reported), int(reported))


def ends_in_af(events: Iterable[Event], last: int) -> bool:
    """Whether the rhythm line says AF in most of the last so many vitals."""
    rhythms = [event.rhythm or "" for event in events if isinstance(event, Vitals)][-last:]
    return 2 * sum(rhythm.startswith("Atrial fibrillation") for rhythm in rhythms) > len(rhythms)


def lethal_windows(reference: Reference, events: Sequence[Event]) -> dict[str, dict[str, int]]:
    """How the windows that lie wholly in VT, and wholly in VF or flutter, were labelled."""
    windows = [event for event in events if isinstance(event, Window)]
    return {
        rhythm: dict(
            Counter(w.label for span in spans for w in windows if span.start <= w.t <= span.end - WINDOW_S)
        )
        for rhythm, spans in (("VT", reference.spans("VT")), ("VF", reference.spans(*FIBRILLATION)))
    }
