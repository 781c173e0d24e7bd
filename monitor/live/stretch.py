"""All that is known of one unbroken pass through a source. A seek ends it and begins another."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import monitor.live.watchdog as watchdog
from monitor.events import Alarm, AlarmState, Event, Vitals
from monitor.live.board import AlarmBoard, Shown
from monitor.live.history import History
from monitor.live.trace_buffer import Trace
from monitor.live.trends import Trends
from replay.pacing import elapsed_s
from replay.source import SourceInfo

if TYPE_CHECKING:
    from monitor.rhythm.averaged_beat import AveragedBeat

Listener = Callable[[Sequence[Event]], None]


class Stretch:
    """Any thread may publish. Listeners are called in order and under `lock`, so they must never wait."""

    def __init__(
        self,
        info: SourceInfo,
        first: int,
        epoch: int,
        listeners: Sequence[Listener],
        faults: watchdog.Watchdog,
    ) -> None:
        self.first, self.epoch = first, epoch
        self.trace = Trace(info, first)
        self.history, self.trends = History(info, self.trace), Trends(info.analysable)
        self.averaged_beat: AveragedBeat | None = None
        self.error: str | None = None  # why the input ended early
        self.finished = False  # the input has ended, and its last events are published
        self.closed = False  # a seek has ended it
        self.rate_is_wrong = False  # the samples come too slowly or too fast to measure anything by
        self.vitals_s = elapsed_s()  # when the last numbers came
        self.lock = threading.RLock()
        self._listeners, self._watchdog = listeners, faults
        self._board = AlarmBoard()

    def publish(self, events: Sequence[Event]) -> None:
        if not events:
            return
        if self.rate_is_wrong:
            events = [_unmeasured(event) if isinstance(event, Vitals) else event for event in events]
        if any(isinstance(event, Vitals) for event in events):
            self.vitals_s = elapsed_s()
        with self.lock:
            if self.closed:
                return
            # The history comes before the displays, so that an alarm on show is always found there.
            for listener in (self._board.update, self.history.add, self.trends.add, *self._listeners):
                try:
                    listener(events)
                except Exception as error:
                    self._watchdog.report("events", f"events were not kept ({type(error).__name__})")

    def alarms(self) -> list[Shown]:
        with self.lock:
            return self._board.entries()

    def as_events(self) -> list[Alarm]:
        """The events that bring an empty board to the present alarms."""
        events = []
        for entry in self.alarms():
            events.append(entry.alarm)
            if entry.latched or entry.acknowledged:
                events.append(self._now(entry.alarm, "ended" if entry.latched else "acknowledged"))
        return events

    def acknowledge(self) -> None:
        with self.lock:
            self.publish([self._now(e.alarm, "acknowledged") for e in self.alarms() if not e.acknowledged])

    def abandon_engine(self, at: float) -> None:
        """Ends the alarms of an engine that is gone, since nothing else would."""
        self.averaged_beat = None
        with self.lock:
            active = [entry.alarm for entry in self.alarms() if not entry.latched]
            self.publish([self._now(a, "ended", at) for a in active if a.name not in watchdog.NAMES])

    def finish(self) -> None:
        with self.lock:
            self.history.finish()
            self.finished = True

    def close(self) -> None:
        """Takes back every alarm, and tells the listeners nothing more."""
        with self.lock:
            self.publish([self._now(entry.alarm, "ended") for entry in self.alarms() if not entry.latched])
            self.acknowledge()
            self.closed = True

    def _now(self, alarm: Alarm, state: AlarmState, at: float | None = None) -> Alarm:
        return replace(alarm, state=state, at=round(self.trace.end_s if at is None else at, 3), reason=None)


def _unmeasured(vitals: Vitals) -> Vitals:
    no_levels: dict[str, float | None] = dict.fromkeys(vitals.st)
    return Vitals(vitals.at, None, None, no_levels, vitals.quality, None, pacer_spikes=vitals.pacer_spikes)
