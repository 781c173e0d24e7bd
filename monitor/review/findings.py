"""What the monitor said of a whole recording, packed into arrays: about 5 MB a day."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from monitor.alarms import RANK, Key
from monitor.events import Alarm, Beat, Event, Vitals, Window

Labels = NDArray[np.str_]
INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")
PROGRESS_EVENTS = 500  # about three minutes of recording
_MOST_LEADS = 2
_SECOND = np.dtype(
    [
        ("analysed", bool),
        ("lethal", bool),  # the middle of a window labelled VT or VF
        ("rhythm", np.uint16),  # a place in `Findings.rhythms`
        ("st_mv", np.float32, _MOST_LEADS),
        *((name, np.float32) for name in INTERVALS),
    ]
)


@dataclass(frozen=True)
class PastAlarm:
    raised: Alarm
    end_s: float

    @property
    def name(self) -> str:
        return self.raised.name

    @property
    def rank(self) -> int:
        """0 is the gravest. A name from a later version comes last."""
        return RANK.get(self.name, len(RANK))

    @property
    def duration_s(self) -> float:
        return self.end_s - self.raised.t


@dataclass(frozen=True, eq=False)
class Findings:
    duration_s: float
    lead_count: int
    beat_times: Floats  # rising
    beat_labels: Labels
    pacer_spikes: Floats  # their times, rising
    seconds: NDArray[Any]  # one record for each second begun; NaN is unknown
    rhythms: tuple[str, ...]  # the rhythm line's words; the first, "", is none
    alarms: tuple[PastAlarm, ...]


class Collector:
    """Takes events as they come. `findings` may be asked for at any time."""

    def __init__(self, duration_s: float, leads: tuple[str, ...]) -> None:
        self._reached_s = 0.0
        self._duration_s, self._leads = duration_s, leads
        self._times, self._labels, self._spikes = array("d"), bytearray(), array("d")
        self._seconds = np.zeros(math.ceil(duration_s), _SECOND)
        for name in ("st_mv", *INTERVALS):
            self._seconds[name] = np.nan
        self._rhythms = {"": 0}
        self._ended: list[PastAlarm] = []
        self._active: dict[Key, Alarm] = {}

    def take(self, events: Iterable[Event]) -> Iterator[float]:
        """Iterating does the work, and now and then gives the seconds done."""
        for count, event in enumerate(events):
            self._add(event)
            if count % PROGRESS_EVENTS == 0:
                yield self._reached_s

    def findings(self) -> Findings:
        times, firsts = np.unique(np.array(self._times), return_index=True)
        labels = np.frombuffer(bytes(self._labels), "S1").astype("U1")[firsts]
        seconds = self._seconds.copy()
        seconds["analysed"][-1] |= seconds["analysed"][-2:].any()  # the last part of a second has no vitals
        end_s = self._duration_s if seconds["analysed"][-1] else min(self._reached_s, self._duration_s)
        unended = [PastAlarm(alarm, max(end_s, alarm.t)) for alarm in self._active.values()]
        alarms = tuple(sorted(self._ended + unended, key=lambda alarm: (alarm.raised.at, alarm.rank)))
        rhythms, spikes = tuple(self._rhythms), np.sort(self._spikes)
        return Findings(self._duration_s, len(self._leads), times, labels, spikes, seconds, rhythms, alarms)

    def _add(self, event: Event) -> None:
        self._reached_s = max(self._reached_s, event.at)
        if isinstance(event, Beat):
            self._add_beat(event)
        elif isinstance(event, Vitals):
            self._add_vitals(event)
        elif isinstance(event, Window):
            if event.label in ("VT", "VF") and 0 <= (middle := (event.t + event.at) / 2) < self._duration_s:
                self._seconds["lethal"][int(middle)] = True
        elif isinstance(event, Alarm):
            self._add_alarm(event)

    def _add_beat(self, beat: Beat) -> None:
        if 0 <= beat.t < self._duration_s:
            self._times.append(beat.t)
            self._labels.append(ord(beat.label))

    def _add_vitals(self, vitals: Vitals) -> None:
        if not 0 <= (place := round(vitals.at) - 1) < len(self._seconds):
            return
        self._spikes.extend(vitals.pacer_spikes)
        # A WFDB header is ASCII, so a recording may spell a lead otherwise than its log.
        names = self._leads if set(self._leads) == set(vitals.st) else vitals.st
        levels = [*map(vitals.st.get, names), None, None][:_MOST_LEADS]
        self._seconds[place] = (
            True,
            self._seconds["lethal"][place],
            self._rhythms.setdefault(vitals.rhythm or "", len(self._rhythms)),
            [_or_nan(level) for level in levels],
            *(_or_nan(getattr(vitals, name)) for name in INTERVALS),
        )

    def _add_alarm(self, alarm: Alarm) -> None:
        if alarm.state == "acknowledged":
            return
        if earlier := self._active.pop((alarm.name, alarm.lead), None):
            self._ended.append(PastAlarm(earlier, max(earlier.t, min(alarm.at, self._duration_s))))
        if alarm.state == "raised" and alarm.t <= self._duration_s:
            self._active[alarm.name, alarm.lead] = alarm


def _or_nan(number: float | None) -> float:
    return math.nan if number is None else number
