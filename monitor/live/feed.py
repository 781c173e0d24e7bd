"""One source, monitored. Nothing here waits for the display, so a stalled one loses and delays nothing."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import monitor.live.watchdog as watchdog
from dsp.base import BedsideError, Floats
from monitor.events import AlarmState, Event
from monitor.live.analysis import Analysis, make_engine, same_analysis
from monitor.live.board import AlarmBoard, Shown
from monitor.live.history import History
from monitor.live.recording import Recording
from monitor.live.subscription import CAPACITY, Subscription
from monitor.live.trace_buffer import Trace
from monitor.live.trends import Trends
from monitor.live.warm_up import filters_loaded
from monitor.settings import Settings
from replay.pacing import Pacer
from replay.recorder import as_stored
from replay.source import Source

if TYPE_CHECKING:
    from dsp.detect import Stages

CHUNK_S = 0.04  # of wall time
MAX_CHUNK_S = 10.0  # of stream
MAX_BACKLOG_S = 60.0  # rides out a slow start; past it, acquisition waits
HURRY_S = 2.0  # of stream at a time, so that a search stops close to what it finds
QUIET_S = 0.5  # a live device that is silent for longer leaves a gap on the screen
IDLE_S = 0.002
WATCH_S = 0.05
STOP_S = 2.0  # how long a stop waits for a thread that may be stuck


class Feed:
    """Times are seconds into the source, also after a seek. The feed closes the source."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        *,
        speed: float | None = 1.0,
        start_s: float = 0.0,
        record_dir: Path | None = None,
        bed: str | None = None,
        chunk_s: float = CHUNK_S,
    ) -> None:
        self.bed, self._chunk_s = bed, chunk_s
        self.info, self.speed, self.paused, self.epoch = source.info, speed, False, 0
        self.error: str | None = None  # why the input ended early
        self._source, self._highpass_hz = source, 0.5
        self._lock = threading.RLock()
        self._display = Subscription()
        self._subscriptions = [self._display]
        self._board = AlarmBoard()
        self._watchdog = watchdog.Watchdog()
        self._analysis = Analysis(self.info, settings, self._publish, self._abandon)
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._heard_s = time.monotonic()
        self._recording: Recording | None = None
        self._hurry_until_s, self._resting = 0.0, False
        self._found: Callable[[Sequence[Event]], bool] | None = None
        try:
            if self.info.kind == "live" and (speed != 1 or start_s):
                raise BedsideError(f"{self.info.name} is live: leave out --speed and --start")
            self._first = self._sample_at(start_s)
            if self.info.length and self._first >= self.info.length:
                length_s = self.info.length / self.info.fs
                raise BedsideError(f"{self.info.name} lasts only {length_s:g} s: give an earlier --start")
            self._check_models(settings, Settings())
            if record_dir:
                on_fault = partial(self._watchdog.report, "recording")
                self._recording = Recording(record_dir, self.info, self._first / self.info.fs, on_fault)
        except BedsideError:
            source.close()
            raise
        self._start_afresh()

    @property
    def start_s(self) -> float:
        """Where the present run of the source began."""
        return self._first / self.info.fs

    @property
    def position_s(self) -> float:
        """How much of the source has been read. The trace lags it by the filters' delay."""
        return self._trace.read_s

    @property
    def clock_s(self) -> float:
        """Like `now_s`, but it goes on while a live device is silent."""
        silent_s = time.monotonic() - self._heard_s
        return self.now_s + (silent_s if self.info.kind == "live" and silent_s > QUIET_S else 0.0)

    @property
    def idle(self) -> bool:
        """Paused or ended, with every sample taken so far analysed."""
        return (self._resting or self.finished) and not self._analysis.backlog_s

    @property
    def hurrying(self) -> bool:
        return self._hurry_until_s > 0

    @property
    def now_s(self) -> float:
        """Where the trace ends."""
        return self._trace.end_s

    @property
    def settings(self) -> Settings:
        return self._analysis.settings

    @property
    def recording(self) -> bool:
        return self._recording is not None and not self.finished

    @property
    def finished(self) -> bool:
        """The input has ended, and its last events are ready to drain."""
        return self._analysis.finished_epoch == self.epoch

    def start(self) -> None:
        self._heard_s = time.monotonic()
        jobs: list[Callable[[], None]] = [self._acquire, self._analysis.run, self._watch]
        self._threads = [threading.Thread(target=job, name=job.__qualname__, daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        if self._stopping.is_set():
            return
        self._stopping.set()
        for thread in self._threads[:1]:
            thread.join(STOP_S)
        self._analysis.close()
        for thread in self._threads[1:]:
            thread.join(STOP_S)
        self._source.close()
        if self._recording:
            self._recording.close()

    def set_paused(self, paused: bool) -> None:
        self._hurry_until_s = 0.0
        self.paused = paused and self.info.kind != "live"  # a patient cannot be paused

    def set_speed(self, speed: float | None) -> None:
        if self.info.kind != "live":
            self.speed = speed

    def set_display_highpass(self, hz: float) -> None:
        self._highpass_hz = hz

    def seek(self, t: float) -> None:
        """Starts afresh at `t`. Events not yet drained are dropped, and `epoch` goes up."""
        if self.info.kind == "live" or self._recording:
            raise BedsideError("cannot seek while live or recording: open the recording afterwards")
        first = self._sample_at(t)
        with self._lock:
            self._first = min(first, self.info.length - 1) if self.info.length else first
            self._display.drain()
            self.error, self._hurry_until_s = None, 0.0
            self._start_afresh()
            self._board, self._watchdog = AlarmBoard(), watchdog.Watchdog()
            self.epoch += 1

    def hurry(
        self, until_s: float = math.inf, found: Callable[[Sequence[Event]], bool] | None = None
    ) -> None:
        """Analyses a replay unpaced, even if paused, up to a time or until `found` accepts some events."""
        if self.info.kind != "live" and not self.finished:
            with self._lock:
                self._hurry_until_s, self._found = until_s, found

    def report_fault(self, part: str, fault: str) -> None:
        """Raises MONITOR_FAULT on behalf of a display."""
        self._watchdog.report(part, fault)

    def acknowledge(self) -> None:
        """Takes effect at once, even when paused or when analysis is stuck."""
        with self._lock:
            alarms = [entry.alarm for entry in self._board.entries() if not entry.acknowledged]
            at = round(self.now_s, 3)
            self._publish(self.epoch, [replace(a, state="acknowledged", at=at, reason=None) for a in alarms])

    def relearn(self) -> None:
        self._analysis.relearn_wanted = True

    def apply(self, settings: Settings) -> None:
        """New limits take effect in place; new filters or models start the analysis afresh."""
        self._check_models(settings, self.settings)
        self._analysis.settings = settings

    def drain(self) -> list[Event]:
        return self._display.drain()

    def subscribe(self, capacity: int = CAPACITY) -> Subscription:
        """Another consumer's queue. It opens with the events that give the present alarms."""
        subscription = Subscription(capacity)
        with self._lock:
            for entry in self._board.entries():
                subscription.put([entry.alarm])
                if entry.latched or entry.acknowledged:
                    state: AlarmState = "ended" if entry.latched else "acknowledged"
                    subscription.put(
                        [replace(entry.alarm, state=state, at=round(self.now_s, 3), reason=None)]
                    )
            self._subscriptions.append(subscription)
        return subscription

    def alarms(self) -> list[Shown]:
        """Every alarm that is active or latched now."""
        with self._lock:
            return self._board.entries()

    def trace(self, t0: float, t1: float) -> Floats:
        return self._trace.read(t0, t1)

    def stages(self, duration_s: float) -> "Stages | None":
        """The detector's newest inner signals; None while it is busy."""
        return self._analysis.stages(duration_s)

    def _start_afresh(self) -> None:
        self._trace = Trace(self.info, self._first)
        self.history, self.trends = History(self.info, self._trace), Trends(self.info.leads)

    def _sample_at(self, t: float) -> int:
        return max(0, round(t * self.info.fs))

    def _check_models(self, settings: Settings, known_good: Settings) -> None:
        if not same_analysis(settings, known_good):
            make_engine(self.info, settings)

    def _publish(self, epoch: int, events: Sequence[Event]) -> None:
        with self._lock:
            if epoch != self.epoch or not events:
                return
            for subscription in self._subscriptions:
                subscription.put(events)
            for keeper in (self._board.update, self.history.add, self.trends.add):
                keeper(events)
            if self.hurrying and self._found and self._found(events):
                self._hurry_until_s = 0.0
        if self._recording:
            self._recording.log(events)

    def _abandon(self, epoch: int, at: float) -> None:
        with self._lock:
            active = [entry.alarm for entry in self._board.entries() if not entry.latched]
            alarms = [alarm for alarm in active if alarm.name not in watchdog.NAMES]
            self._publish(epoch, [replace(a, state="ended", at=round(at, 3), reason=None) for a in alarms])

    def _acquire(self) -> None:
        while not self._stopping.is_set():
            with self._lock:
                epoch, first, trace = self.epoch, self._first, self._trace
            try:
                if first or epoch:
                    self._source.seek(first)
                self._stream(epoch, first, trace)
            except Exception as error:
                self.error = str(error) if isinstance(error, BedsideError) else f"the input failed: {error!r}"
                self._watchdog.report("input", self.error)
                self._check_health()
            if self._wanted(epoch):
                self._hurry_until_s = 0.0
                self._analysis.submit(epoch, first, None)
            while self._wanted(epoch):
                self._stopping.wait(WATCH_S)

    def _wanted(self, epoch: int) -> bool:
        return epoch == self.epoch and not self._stopping.is_set()

    def _stream(self, epoch: int, position: int, trace: Trace) -> None:
        fs, live, speed = self.info.fs, self.info.kind == "live", self.speed
        pacer = Pacer(fs, speed)
        while self._wanted(epoch):
            # A replay keeps step with the analysis, so that labels and alarms arrive with their trace.
            allowed_s = MAX_BACKLOG_S if live or not self._analysis.started else MAX_CHUNK_S
            busy = self.hurrying and self._found is not None and self._analysis.backlog_s > 0
            ahead_s = self._left_to_hurry_s(epoch, position)
            resting = self._resting = self.paused and not ahead_s
            if resting or busy or self._analysis.backlog_s > allowed_s or speed != self.speed:
                self._stopping.wait(WATCH_S if resting else IDLE_S)
                self._heard_s, speed = time.monotonic(), self.speed
                pacer = Pacer(fs, speed)
                continue
            chunk_s = MAX_CHUNK_S if live or speed is None else min(MAX_CHUNK_S, self._chunk_s * speed)
            chunk = self._source.read(max(1, round((min(ahead_s, HURRY_S) or chunk_s) * fs)))
            if chunk is None:
                return
            if not len(chunk):
                self._stopping.wait(IDLE_S)
                continue
            if ahead_s:
                pacer = Pacer(fs, speed)
            elif not live:
                pacer.wait(len(chunk))
            self._heard_s = time.monotonic()
            if self._recording:
                chunk = as_stored(chunk)  # so that replaying the recording gives the same events
                self._recording.write(chunk)
            trace.write(chunk, self.settings, self._highpass_hz, filters_loaded())
            self._analysis.submit(epoch, position, chunk)
            position += len(chunk)

    def _left_to_hurry_s(self, epoch: int, position: int) -> float:
        with self._lock:
            left_s = self._hurry_until_s - position / self.info.fs
            if left_s <= 0 and epoch == self.epoch:
                self._hurry_until_s = 0.0
        return max(0.0, left_s)

    def _watch(self) -> None:
        while not self._stopping.wait(WATCH_S):
            self._check_health()

    def _check_health(self) -> None:
        limit_s = self.settings.limits.no_signal_s
        silent = self.info.kind == "live" and time.monotonic() - self._heard_s > limit_s - 2 * WATCH_S
        problem = getattr(self._source, "problem", None)
        silence = (problem or f"the device has sent nothing for {limit_s:g} s") if silent else None
        with self._lock:
            if self.finished:
                self.history.finish()
            self._watchdog.report("analysis", self._analysis.fault())
            self._publish(self.epoch, self._watchdog.check(round(self.now_s, 3), silence))
