"""A bed on another computer, as a display reads it. It looks like a feed, but is told what to show."""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import get_args

import numpy as np

from dsp.base import FS, Floats
from monitor.alarms.names import SWITCHABLE
from monitor.events import Alarm, Event, Vitals
from monitor.live.board import AlarmBoard, AudioPause
from monitor.live.feed_view import QUIET_S, STALE_S
from monitor.live.history import History
from monitor.live.patient import BedStatus, Occupancy
from monitor.live.subscription import Subscription
from monitor.live.trace_buffer import TraceRing
from monitor.live.trends import Trends
from monitor.live.watched import AlarmListener
from monitor.settings import Limits, Settings
from monitor.ward.alarm_changes import changed
from monitor.ward.messages import State
from replay.source import SourceInfo

KEPT_S = 60  # more than the widest screen shows, and a ward of them still fits in memory
UNHEARD = State.model_construct(  # stands for a bed that is expected
    run="",
    stream=0,
    kind="live",
    leads=("ECG",),
    calibrated=False,
    limits=Limits(),
    paced=False,
    highpass_hz=0.5,
    chunk_s=1.0,
    speed=1.0,
    status="running",
)


def admission_of(state: State) -> str:
    """An older bed tells of no admissions, and has one for each run."""
    return state.run and f"{state.run}/{state.admission}"


class Mirror:
    """One stream of a bed. The same patient's next mirror takes over its alarms, strips and pause."""

    epoch = 0
    error: str | None = None
    recording = False
    start_s = 0.0

    def __init__(self, name: str, state: State, earlier: "Mirror | None" = None) -> None:
        self.bed: str | None = name
        self.info = SourceInfo(name, FS, state.leads, state.kind, state.calibrated)
        self._ring = TraceRing(len(state.leads), 0, KEPT_S)
        self.history, self.trends = History(self.info, self._ring), Trends(state.leads)
        self.board: AlarmBoard = earlier.board if earlier else AlarmBoard()
        self.audio_pause: AudioPause = earlier.audio_pause if earlier else AudioPause()
        self.last_heard_s: float | None = None  # while the bed is out of touch
        self._listeners: list[AlarmListener] = []
        self.faults: dict[str, str] = {}
        self._events, self._lock = Subscription(), threading.RLock()
        self._traced_s, self._vitals_s = time.monotonic(), -math.inf
        if earlier:
            self._take_over(earlier.history)
        self.describe(state)

    @property
    def now_s(self) -> float:
        return self._ring.end_s

    @property
    def numbers_stale(self) -> bool:
        too_old = self.info.kind == "live" and time.monotonic() - self._vitals_s > STALE_S
        return too_old or self.last_heard_s is not None

    @property
    def status(self) -> BedStatus:
        if self.last_heard_s is None:
            return self._status
        return replace(self._status, paused_at_bedside=False, last_heard_s=self.last_heard_s)

    @property
    def clock_s(self) -> float:
        silent_s = time.monotonic() - self._traced_s
        return self.now_s + (silent_s if silent_s > QUIET_S and not (self.paused or self.finished) else 0.0)

    def describe(self, state: State, warning: str = "") -> None:
        """What only a newer version knows is left out, and its bed counts as occupied."""
        off = (*state.limits.alarms_off, *(name for name in state.more_alarms_off if name in SWITCHABLE))
        self.settings = Settings(replace(state.limits, alarms_off=off), paced=state.paced)
        occupancy: Occupancy = next(
            (known for known in get_args(Occupancy) if known == state.occupancy), "admitted"
        )
        self._status = BedStatus(
            admission_of(state),
            occupancy,
            run=state.run,
            paused_at_bedside=state.audio_paused,
            warning=warning,
        )
        self.speed, self._ring.highpass_hz = state.speed, state.highpass_hz
        self.chunk_s = state.chunk_s
        self.paused, self.finished = state.status == "paused", state.status == "ended"

    def write(self, first: int, samples: Floats) -> None:
        """What did not come is left as a gap."""
        if not len(samples):
            return
        leads, missing = len(self.info.leads), first - self._ring.end
        if not 0 <= missing <= KEPT_S * FS:
            with self._lock:
                old, highpass_hz, self._ring = (
                    self.history,
                    self._ring.highpass_hz,
                    TraceRing(leads, first, KEPT_S),
                )
                self._ring.highpass_hz, self.history = highpass_hz, History(self.info, self._ring)
                self._take_over(old)
        elif missing:
            self._ring.write(np.full((missing, leads), np.nan))
        self._ring.write(samples)
        self._traced_s = time.monotonic()

    def tell(self, events: Sequence[Event], when: datetime | None = None) -> None:
        with self._lock:
            self._events.put(events)
            self.board.update(events)
            self.history.add(events, when)
            self.trends.add(events)
            for alarm in (event for event in events if isinstance(event, Alarm)):
                for listener in self._listeners:
                    listener(alarm, when or datetime.now())
        if any(isinstance(event, Vitals) for event in events):
            self._vitals_s = time.monotonic()

    def on_alarm(self, listener: AlarmListener) -> None:
        self._listeners.append(listener)

    def drain(self) -> list[Event]:
        return self._events.drain()

    def trace(self, t0: float, t1: float) -> Floats:
        return self._ring.read(t0, t1)

    def acknowledge(self) -> None:
        """At this station alone."""
        with self._lock:
            waiting = [entry.alarm for entry in self.board.entries() if entry.takes_an_answer]
            self.tell([changed(alarm, "acknowledged", self.now_s) for alarm in waiting])

    def report_fault(self, part: str, fault: str | None) -> None:
        self.faults = {name: why for name, why in (self.faults | {part: fault}).items() if why}

    def _take_over(self, history: History) -> None:
        history.finish()
        self.history.strips = history.strips
