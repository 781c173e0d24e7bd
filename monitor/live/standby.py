"""Withholds the alarms of a bed that is on standby or empty, until a heart shows in it.

Analysis goes on meanwhile. The wait is over when:

- VF or VT is raised;
- beats come for some seconds, outside noise. Those of a patient who has not yet left count only later;
- on standby, leads that were off are on again and show asystole.

A flat line alone ends nothing, since a board that cannot sense a loose lead gives one all the time.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from dsp.base import BedsideError
from monitor.events import Alarm, Beat, Event, Window
from monitor.live.board import AlarmBoard
from monitor.live.patient import UNWATCHED_WORDS, Occupancy
from monitor.live.stretch import Listener, Stretch
from monitor.live.watchdog import NAMES as WATCHDOG_ALARMS
from monitor.live.watchdog import Watchdog
from replay.source import SourceInfo

ARRESTS = ("VF", "VT")  # no loose lead looks like these
LEAVING_S = 20.0  # to take the leads off
RETURN_BEATS = 4
RETURN_S = 5.0  # longer than noise goes unnoticed
DOUBTED_RETURN_S = 12.0  # while NOISE says that the beats may be none
STILL_WINDOWS = 2  # a second each, of asystole in a clean signal
LONGEST_INTERVAL_S = 6.0  # between two beats of one heart
UNADMITTED = "there is a heartbeat in this empty bed: admit the patient"


class ReturnDetector:
    def __init__(self, since_s: float, *, expected: bool) -> None:
        """`expected`: the patient is on standby."""
        self._since_s, self._expected = since_s, expected
        self._beats_s: list[float] = []  # of the present run
        self._still_windows = 0
        self._has_left = self._lead_was_off = self._unplugged = False

    def sees_a_heart(self, events: Sequence[Event], holding: set[str]) -> bool:
        """`holding` names the alarms whose condition is known to hold after these events."""
        self._unplugged |= "NO_SIGNAL" in holding  # the gap that this leaves passes for a loose lead
        self._has_left |= bool(holding & {"NO_SIGNAL", "ASYSTOLE"})
        self._lead_was_off |= "LEAD_OFF" in holding
        still = "ASYSTOLE" in holding and "LEAD_OFF" not in holding
        for event in events:
            if self._beats_s and event.at - self._beats_s[-1] > LONGEST_INTERVAL_S:
                self._beats_s, self._has_left = [], True
            if isinstance(event, Beat):
                self._beats_s.append(event.t)
            elif isinstance(event, Window):
                noisy = event.label == "NOISE"
                self._beats_s = [] if noisy else self._beats_s
                self._still_windows = self._still_windows + 1 if still and not noisy else 0
        beats_on = self._beats_on(DOUBTED_RETURN_S if "NOISE" in holding else RETURN_S)
        return bool(holding.intersection(ARRESTS)) or beats_on or self._back_in_asystole()

    def _beats_on(self, for_s: float) -> bool:
        beats_s = self._beats_s
        if len(beats_s) < RETURN_BEATS or beats_s[-1] - beats_s[0] < for_s:
            return False
        came_later = self._has_left or beats_s[0] - self._since_s > LONGEST_INTERVAL_S
        return came_later or beats_s[-1] - self._since_s > LEAVING_S

    def _back_in_asystole(self) -> bool:
        reconnected = self._expected and self._lead_was_off and not self._unplugged
        return reconnected and self._still_windows >= STILL_WINDOWS


class StandbyStretch(Stretch):
    """`on_change` is told each new occupancy, under the lock."""

    def __init__(
        self,
        info: SourceInfo,
        first: int,
        epoch: int,
        listeners: Sequence[Listener],
        faults: Watchdog,
        occupancy: Occupancy,
        on_change: Callable[[Occupancy], None],
    ) -> None:
        super().__init__(info, first, epoch, listeners, faults)
        self.occupancy, self._on_change = occupancy, on_change
        self._withheld = AlarmBoard()
        self._detector = ReturnDetector(first / info.fs, expected=occupancy == "standby")

    def publish(self, events: Sequence[Event]) -> None:
        if not events:
            return
        with self.lock:
            if self.occupancy not in UNWATCHED_WORDS:
                super().publish(events)
                return
            self._withheld.update(event for event in events if self._withholds(event))
            super().publish([event for event in events if not self._withholds(event)])
            if self._detector.sees_a_heart(
                events, {alarm.name for alarm in self._holding() if not alarm.returns}
            ):
                self.resume()

    def stand_by(self) -> None:
        with self.lock:
            if self.occupancy != "admitted":
                raise BedsideError("standby is for a patient who is admitted and being monitored")
            entries = [entry for entry in self.alarms() if entry.alarm.name != "MONITOR_FAULT"]
            holding = [entry.alarm for entry in entries if not entry.latched]
            if arrest := next((alarm.name for alarm in holding if alarm.name in ARRESTS), None):
                raise BedsideError(f"there is no standby while {arrest} lasts")
            super().publish([self._now(e.alarm, "acknowledged") for e in entries if not e.acknowledged])
            super().publish([self._now(alarm, "ended") for alarm in holding])
            self._withheld.update(holding)
            self._detector = ReturnDetector(self.trace.end_s, expected=True)
            self._become("standby")

    def resume(self) -> None:
        """Raises the alarms that hold now."""
        with self.lock:
            if self.occupancy not in UNWATCHED_WORDS:
                return
            now_s = round(self.trace.end_s, 3)
            holding = [replace(alarm, at=max(alarm.at, now_s)) for alarm in self._holding()]
            self._withheld.clear()
            self._become("admitted" if self.occupancy == "standby" else "unadmitted")
            super().publish(holding)

    def answer(self) -> None:
        """Like `acknowledge`, but it also answers reminders."""
        with self.lock:
            self.publish([self._now(e.alarm, "acknowledged") for e in self.alarms() if e.takes_an_answer])

    def abandon_engine(self, at: float) -> None:
        with self.lock:
            super().abandon_engine(at)
            gone = (alarm for alarm in self._holding() if alarm.name not in WATCHDOG_ALARMS)
            self._withheld.update([self._now(alarm, "ended", at) for alarm in gone])

    def _withholds(self, event: Event) -> bool:
        """A broken monitor might not notice a patient's return, so on standby its fault is raised."""
        return isinstance(event, Alarm) and (self.occupancy == "empty" or event.name != "MONITOR_FAULT")

    def _holding(self) -> list[Alarm]:
        return [entry.alarm for entry in self._withheld.entries() if not entry.latched]

    def _become(self, occupancy: Occupancy) -> None:
        self.occupancy = occupancy
        self._watchdog.report("admission", UNADMITTED if occupancy == "unadmitted" else None)
        self._on_change(occupancy)
