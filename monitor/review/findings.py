"""What the monitor said of a whole recording, packed into arrays: about 5 MB a day."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from monitor.alarms import RANK, Key
from monitor.events import Alarm, Beat, Event, Vitals, Window
from monitor.live.board import spoken
from replay.annotations import AAMI_CLASS, Span

Labels = NDArray[np.str_]
INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")
SAME_BEAT_S = 0.1  # half the shortest interval between beats
STRIP_MOST_S = 65  # a watch or hand-held strip
PROGRESS_EVENTS = 500  # about three minutes of recording
_SECOND = np.dtype(
    [
        ("analysed", bool),
        ("lethal", bool),  # the middle of a window labelled VT or VF
        ("blind", bool),  # the end of a window labelled NOISE
        ("rhythm", np.uint16),  # a place in `Findings.rhythms`
        ("leads_on", bool),  # any
        ("quality", np.float32),  # of the best lead
        *((name, np.float32) for name in INTERVALS),
    ]
)
_CLASS_BY_CODE = np.array([AAMI_CLASS.get(chr(code), "Q") for code in range(128)])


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
    def t(self) -> float:
        return self.raised.t

    @property
    def title(self) -> str:
        return f"{spoken(self.name)} alarm"

    @property
    def span(self) -> Span:
        return Span(self.t, self.end_s)

    @property
    def claimed(self) -> Span:
        """A recurring alarm stays on through its lapses, so it stands only for the spell that raised it."""
        return Span(self.t, min(self.end_s, self.raised.at)) if self.raised.returns else self.span


@dataclass(frozen=True, eq=False)
class Findings:
    duration_s: float
    lead_count: int  # analysed at a time
    beat_times: Floats  # rising
    beat_labels: Labels
    pacer_spikes: Floats  # their times, rising
    p_waves: Floats  # likewise
    st_mv: dict[str, NDArray[np.float32]]  # each second, of each lead that was analysed
    seconds: NDArray[np.void]  # one record for each second begun; NaN is unknown
    rhythms: tuple[str, ...]  # the rhythm line's words; the first, "", is none
    alarms: tuple[PastAlarm, ...]

    @property
    def is_strip(self) -> bool:
        return self.duration_s <= STRIP_MOST_S

    def named(self, *words: str) -> NDArray[np.bool_]:
        """The seconds in which the rhythm line began with any of these."""
        return np.array([rhythm.startswith(words) for rhythm in self.rhythms])[self.seconds["rhythm"]]

    def alarms_named(self, *names: str) -> list[PastAlarm]:
        return [alarm for alarm in self.alarms if alarm.raised.name in names]


def commonest(labels: Labels) -> str:
    return chr(np.bincount(labels.view(np.uint32)).argmax())


def aami_classes(labels: Labels) -> Labels:
    return _CLASS_BY_CODE[labels.view(np.uint32)]


class Collector:
    """Takes events as they come. `findings` may be asked for at any time."""

    def __init__(self, duration_s: float, leads: tuple[str, ...], standby: Iterable[Span] = ()) -> None:
        """In standby the patient was away, so whatever was logged then counts as not analysed."""
        self._reached_s, self._standby = 0.0, standby
        self._duration_s, self._leads = duration_s, leads
        self._times, self._labels, self._spikes = array("d"), bytearray(), array("d")
        self._seconds = np.zeros(math.ceil(duration_s), _SECOND)
        for name in ("quality", *INTERVALS):
            self._seconds[name] = np.nan
        self._p_waves = array("d")
        self._st_mv = {lead: self._unknown() for lead in leads}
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
        for span in self._standby:
            seconds["analysed"][max(0, int(span.start)) : math.ceil(span.end)] = False
        unended = [PastAlarm(alarm, max(end_s, alarm.t)) for alarm in self._active.values()]
        alarms = tuple(sorted(self._ended + unended, key=lambda alarm: (alarm.raised.at, alarm.rank)))
        return Findings(
            duration_s=self._duration_s,
            lead_count=len(self._leads),
            beat_times=times,
            beat_labels=labels,
            pacer_spikes=np.sort(self._spikes),
            p_waves=np.sort(self._p_waves),
            st_mv={lead: levels.copy() for lead, levels in self._st_mv.items()},
            seconds=seconds,
            rhythms=tuple(self._rhythms),
            alarms=alarms,
        )

    def _unknown(self) -> NDArray[np.float32]:
        return np.full(len(self._seconds), np.nan, np.float32)

    def _add(self, event: Event) -> None:
        self._reached_s = max(self._reached_s, event.at)
        if isinstance(event, Beat):
            self._add_beat(event)
        elif isinstance(event, Vitals):
            self._add_vitals(event)
        elif isinstance(event, Window):
            self._add_window(event)
        elif isinstance(event, Alarm):
            self._add_alarm(event)

    def _add_beat(self, beat: Beat) -> None:
        if 0 <= beat.t < self._duration_s:
            self._times.append(beat.t)
            self._labels.append(ord(beat.label))

    def _add_window(self, window: Window) -> None:
        if window.label in ("VT", "VF") and 0 <= (middle := (window.t + window.at) / 2) < self._duration_s:
            self._seconds["lethal"][int(middle)] = True
        elif window.label == "NOISE" and 0 <= (place := round(window.at) - 1) < len(self._seconds):
            self._seconds["blind"][place] = True

    def _add_vitals(self, vitals: Vitals) -> None:
        if not 0 <= (place := round(vitals.at) - 1) < len(self._seconds):
            return
        self._spikes.extend(vitals.pacer_spikes)
        self._p_waves.extend(vitals.p_waves)
        for lead, level_mv in vitals.st.items():
            if level_mv is not None:
                self._levels_of(lead)[place] = level_mv
        qualities = [quality for quality in vitals.quality.values() if quality is not None]
        self._seconds[place] = (
            True,
            self._seconds["lethal"][place],
            self._seconds["blind"][place],
            self._rhythms.setdefault(vitals.rhythm or "", len(self._rhythms)),
            bool(qualities),
            max(qualities, default=math.nan),
            *(_or_nan(getattr(vitals, name)) for name in INTERVALS),
        )

    def _levels_of(self, lead: str) -> NDArray[np.float32]:
        """A WFDB header is ASCII, so a recording may spell a lead otherwise than its log."""
        if lead not in self._st_mv:
            in_header = " ".join(lead.split()).encode("ascii", "replace").decode()
            lead = in_header if in_header in self._st_mv else lead
        if lead not in self._st_mv:  # a spare that took over
            self._st_mv[lead] = self._unknown()
        return self._st_mv[lead]

    def _add_alarm(self, alarm: Alarm) -> None:
        if alarm.state == "acknowledged":
            return
        if earlier := self._active.pop((alarm.name, alarm.lead), None):
            self._ended.append(PastAlarm(earlier, max(earlier.t, min(alarm.at, self._duration_s))))
        if alarm.state == "raised" and alarm.t <= self._duration_s:
            self._active[alarm.name, alarm.lead] = alarm


def _or_nan(number: float | None) -> float:
    return math.nan if number is None else number
