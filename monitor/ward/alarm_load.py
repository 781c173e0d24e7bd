"""How many alarms a station's beds raised, and how long each waited for its answer, from its log."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import get_args

import numpy as np

from dsp.base import BedsideError
from monitor.alarms import Key
from monitor.events import Alarm, Priority
from monitor.live.bed_name import natural_order
from monitor.live.board import key_of
from monitor.ward.alarm_log import Entry, LogReader

DAY_S = 24 * 3600
PRIORITIES: tuple[Priority, ...] = get_args(Priority)
ByPriority = dict[Priority, int]


@dataclass
class _Raised:
    bed: str | None
    alarm: Alarm
    time: datetime
    answer_s: float | None = None


@dataclass(frozen=True)
class Answers:
    """The times are of the alarms that were acknowledged."""

    alarms: int
    unanswered: int
    median_s: float | None
    percentile_90_s: float | None
    longest_s: float | None


@dataclass(frozen=True)
class BedLoad:
    bed: str | None  # None for the station's own alarms
    watched_h: float
    alarms: ByPriority
    alarms_per_day: float | None  # of 24 hours watched
    high: Answers


@dataclass(frozen=True)
class DayLoad:
    day: date
    bed: str | None
    watched_h: float
    alarms: ByPriority


@dataclass(frozen=True)
class AlarmLoad:
    first: datetime
    last: datetime
    watched_h: float  # of all beds together
    alarms_per_bed_day: float | None
    by_priority: dict[Priority, Answers]
    by_name: dict[str, Answers]  # the commonest first
    beds: list[BedLoad]
    days: list[DayLoad]
    not_patients: list[str]  # the beds that had a replay or a simulation
    pauses: int
    changes_of_limits: int
    admissions: int
    messages_sent: int
    messages_failed: int  # at the first try
    damaged_lines: int


class _Tally:
    def __init__(self) -> None:
        self.raised: list[_Raised] = []
        self.watched_s: dict[tuple[date, str | None], float] = defaultdict(float)
        self.not_patients: set[str] = set()
        self.acts: Counter[tuple[str, str]] = Counter()
        self._waiting: dict[tuple[str, Key], list[_Raised]] = defaultdict(list)
        self._seen: set[tuple[str, Alarm | None]] = set()

    def add(self, entry: Entry) -> None:
        if entry.event and entry.identity not in self._seen:
            self._seen.add(entry.identity)
            self._add_alarm(entry, entry.event)
        elif not entry.event:
            self.acts[entry.type, entry.state] += 1
            if entry.bed and entry.kind != "live":
                self.not_patients.add(entry.bed)
            for bed in entry.beds:
                self.watched_s[entry.time.date(), bed] += entry.seconds

    def _add_alarm(self, entry: Entry, alarm: Alarm) -> None:
        """A high alarm stays on the screen once it has ended, so a later acknowledgement still answers it."""
        key = entry.admission, key_of(alarm)
        if alarm.state == "raised":
            self.raised.append(raised := _Raised(entry.bed, alarm, entry.time))
            self._waiting[key].append(raised)
        elif alarm.state == "acknowledged":
            for raised in self._waiting.pop(key, ()):
                raised.answer_s = max(0.0, (entry.time - raised.time).total_seconds())
        elif alarm.priority != "high":
            self._waiting.pop(key, None)


def alarm_load(folder: Path) -> AlarmLoad:
    reader, tally = LogReader(folder), _Tally()
    span: list[datetime] = []
    for entry in reader:
        tally.add(entry)
        span = [min([entry.time, *span]), max([entry.time, *span])]
    if not span:
        raise BedsideError(
            f"{reader.path} holds no line of a station's log: name the folder of `ward --record`"
        )
    watched_s, acts = sum(tally.watched_s.values()), tally.acts
    names = Counter(raised.alarm.name for raised in tally.raised)
    return AlarmLoad(
        first=span[0],
        last=span[1],
        watched_h=_hours(watched_s),
        alarms_per_bed_day=_per_day(sum(raised.bed is not None for raised in tally.raised), watched_s),
        by_priority={p: _answers(r for r in tally.raised if r.alarm.priority == p) for p in PRIORITIES},
        by_name={
            name: _answers(r for r in tally.raised if r.alarm.name == name) for name, _ in names.most_common()
        },
        beds=_beds(tally),
        days=_days(tally),
        not_patients=sorted(tally.not_patients, key=_order),
        pauses=acts["pause", "began"],
        changes_of_limits=acts["limits", ""],
        admissions=acts["patient", "admitted"],
        messages_sent=acts["message", "sent"],
        messages_failed=acts["message", "failed"],
        damaged_lines=reader.damaged_lines,
    )


def _beds(tally: _Tally) -> list[BedLoad]:
    raised: dict[str | None, list[_Raised]] = defaultdict(list)
    watched_s: dict[str | None, float] = defaultdict(float)
    for each in tally.raised:
        raised[each.bed].append(each)
    for (_, bed), seconds in tally.watched_s.items():
        watched_s[bed] += seconds
    return [
        BedLoad(
            bed,
            _hours(watched_s[bed]),
            _counts(raised[bed]),
            _per_day(len(raised[bed]), watched_s[bed]),
            _answers(each for each in raised[bed] if each.alarm.priority == "high"),
        )
        for bed in sorted({*raised, *watched_s}, key=_order)
    ]


def _days(tally: _Tally) -> list[DayLoad]:
    raised: dict[tuple[date, str | None], list[_Raised]] = defaultdict(list)
    for each in tally.raised:
        raised[each.time.date(), each.bed].append(each)
    keys = sorted({*raised, *tally.watched_s}, key=lambda key: (key[0], _order(key[1])))
    return [DayLoad(*key, _hours(tally.watched_s.get(key, 0.0)), _counts(raised[key])) for key in keys]


def _answers(alarms: Iterable[_Raised]) -> Answers:
    waits = [raised.answer_s for raised in alarms]
    if not (answered_s := [wait_s for wait_s in waits if wait_s is not None]):
        return Answers(len(waits), len(waits), None, None, None)
    median_s, most_s, longest_s = np.percentile(answered_s, [50, 90, 100]).round(1).tolist()
    return Answers(len(waits), len(waits) - len(answered_s), median_s, most_s, longest_s)


def _counts(alarms: list[_Raised]) -> ByPriority:
    return {priority: sum(raised.alarm.priority == priority for raised in alarms) for priority in PRIORITIES}


def _per_day(alarms: int, watched_s: float) -> float | None:
    return round(alarms * DAY_S / watched_s, 1) if watched_s else None


def _hours(seconds: float) -> float:
    return round(seconds / 3600, 4)


def _order(bed: str | None) -> tuple[bool, str, str]:
    return bed is None, natural_order(bed or ""), bed or ""
