"""One source, monitored. No call here waits for a device, a disk or the engine, except `stop`."""

import math
import threading
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dsp.base import BedsideError, Floats
from monitor.events import Event
from monitor.live.acquisition import Acquisition
from monitor.live.analysis import Analysis, make_engine, same_analysis
from monitor.live.board import Shown
from monitor.live.health import Health
from monitor.live.history import History
from monitor.live.power import POWER
from monitor.live.recording import Recording
from monitor.live.stretch import Listener, Stretch
from monitor.live.subscription import CAPACITY, Subscription
from monitor.live.transport import Finder, Transport
from monitor.live.trends import Trends
from monitor.live.watchdog import Watchdog
from monitor.settings import Settings
from replay.pacing import elapsed_s
from replay.source import Source

if TYPE_CHECKING:
    from dsp.detect import Stages
    from monitor.rhythm.averaged_beat import AveragedBeat

CHUNK_S = 0.04  # of wall time between reads; many beds in one process need longer
QUIET_S = 0.5  # a live device that is silent for longer leaves a gap on the screen
STALE_S = 3.0  # of wall time; a patient's numbers come each second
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
        self.info, self.bed, self.chunk_s = source.info, bed, chunk_s
        self._source, self._live = source, source.info.kind == "live"
        self._watchdog, self._transport, self._display = Watchdog(), Transport(speed), Subscription()
        self._listeners: list[Listener] = [self._display.put, self._transport.heed]
        self._recording: Recording | None = None
        try:
            first = self._checked_start(start_s)
            self._check_models(settings, Settings())
            if record_dir:
                on_fault = partial(self.report_fault, "recording")
                self._recording = Recording(record_dir, self.info, first / self.info.fs, on_fault)
                self._listeners.append(self._recording.log)
        except BedsideError:
            source.close()
            raise
        self._analysis = Analysis(self.info, settings)
        parts = {"analysis": self._analysis.fault, "input": lambda: self._acquisition.fault()}
        self._health = Health(source, self._watchdog, parts)
        stretch = Stretch(self.info, first, 0, self._listeners, self._watchdog)
        self._acquisition: Acquisition = Acquisition(
            source, stretch, self._analysis, self._health, self._transport, self._recording, chunk_s
        )
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        if self._live:
            POWER.hold(self)
        self._health.begin()
        jobs = (self._acquisition.run, self._analysis.run, self._watch)
        self._threads = [threading.Thread(target=job, name=job.__qualname__, daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        if self._acquisition.stopping.is_set():
            return
        self._acquisition.stopping.set()
        for thread in self._threads[:1]:
            thread.join(STOP_S)
        self._analysis.close()
        for thread in self._threads[1:]:
            thread.join(STOP_S)
        POWER.release(self)
        if self._recording and (loss := self._recording.close()):
            self._stretch.error = self.error or loss
        self._source.close()

    # What has been found

    def drain(self) -> list[Event]:
        """The display's events since it last asked."""
        return self._display.drain()

    def subscribe(self, capacity: int = CAPACITY) -> Subscription:
        """Another consumer's queue. It opens with the events that give the present alarms."""
        subscription, stretch = Subscription(capacity), self._stretch
        with stretch.lock:
            subscription.put(stretch.as_events())
            self._listeners.append(subscription.put)
        return subscription

    def alarms(self) -> list[Shown]:
        """Every alarm that is active or latched now."""
        return self._stretch.alarms()

    def trace(self, t0: float, t1: float) -> Floats:
        return self._stretch.trace.read(t0, t1)

    def stages(self, duration_s: float) -> "Stages | None":
        """The detector's newest inner signals; None while it is busy."""
        return self._analysis.stages(duration_s)

    def averaged_beat(self) -> "AveragedBeat | None":
        return self._stretch.averaged_beat

    @property
    def history(self) -> History:
        return self._stretch.history

    @property
    def trends(self) -> Trends:
        return self._stretch.trends

    # Where it is

    @property
    def epoch(self) -> int:
        """How many seeks there have been."""
        return self._stretch.epoch

    @property
    def start_s(self) -> float:
        """Where the present pass through the source began."""
        return self._stretch.first / self.info.fs

    @property
    def position_s(self) -> float:
        """How much of the source has been read. The trace lags it by the filters' delay."""
        return self._stretch.trace.read_s

    @property
    def now_s(self) -> float:
        """Where the trace ends."""
        return self._stretch.trace.end_s

    @property
    def clock_s(self) -> float:
        """Like `now_s`, but it goes on while a live device is silent."""
        silent_s = self._health.silent_s
        return self.now_s + (silent_s if silent_s > QUIET_S else 0.0)

    @property
    def numbers_stale(self) -> bool:
        """A patient's last numbers are too old, by the wall clock, to be shown."""
        return self._live and elapsed_s() - self._stretch.vitals_s > STALE_S

    @property
    def may_sleep(self) -> bool:
        """A patient is connected, and the computer could not be told to stay awake."""
        return self._live and POWER.may_sleep

    @property
    def finished(self) -> bool:
        """The input has ended, and its last events are ready to drain."""
        return self._stretch.finished

    @property
    def error(self) -> str | None:
        """Why the input, or its recording, ended early."""
        return self._stretch.error

    @property
    def recording(self) -> bool:
        return self._recording is not None and self._recording.active and not self.finished

    @property
    def record_path(self) -> Path | None:
        """The recording's files, less their extension."""
        return self._recording.path if self._recording else None

    # What the user does

    @property
    def settings(self) -> Settings:
        return self._analysis.settings

    def apply(self, settings: Settings) -> None:
        """New limits take effect in place. New filters or models are loaded, and start analysis afresh."""
        self._check_models(settings, self.settings)
        self._analysis.settings = settings

    @property
    def highpass_hz(self) -> float:
        """Of the displayed trace."""
        return self._stretch.trace.highpass_hz

    def set_display_highpass(self, hz: float) -> None:
        self._acquisition.highpass_hz = hz

    def acknowledge(self) -> None:
        """Takes effect at once, even when paused or when analysis is stuck."""
        stretch = self._stretch
        with stretch.lock:
            stretch.acknowledge()
            if self._health.dismiss_suspension():
                self._check_health()
                stretch.acknowledge()  # any other fault was raised anew, in fewer words

    def relearn(self) -> None:
        self._analysis.relearn_wanted = True
        if relearn_gain := getattr(self._source, "relearn", None):
            relearn_gain()

    def report_fault(self, part: str, fault: str | None) -> None:
        """Raises MONITOR_FAULT on behalf of a display or a publisher, until it reports None."""
        self._watchdog.report(part, fault)

    # The controls of a replay. A patient cannot be paused, hurried or wound back.

    @property
    def speed(self) -> float | None:
        return self._transport.speed

    @property
    def paused(self) -> bool:
        return self._transport.paused

    @property
    def hurrying(self) -> bool:
        return self._transport.hurrying

    @property
    def idle(self) -> bool:
        """Paused or ended, with every sample taken so far analysed."""
        return (self._transport.resting or self.finished) and not self._analysis.backlog_s

    def set_speed(self, speed: float | None) -> None:
        if not self._live:
            self._transport.speed = speed

    def set_paused(self, paused: bool) -> None:
        self._transport.stop_hurrying()
        self._transport.paused = paused and not self._live

    def hurry(self, until_s: float = math.inf, found: Finder | None = None) -> None:
        """Analyses unpaced, even if paused, up to a time or until `found` accepts some events."""
        if not (self._live or self.finished):
            self._transport.hurry(until_s, found)

    def wait_for_display(self) -> None:
        """From now on a replay waits to be drained, so that a slow reader misses no event."""
        self._acquisition.crowded.append(lambda: self._display.crowded)

    def seek(self, t: float) -> None:
        """Starts afresh at `t`. Events not yet drained are dropped, and `epoch` goes up."""
        if self._live or (self._recording and self._recording.active):
            raise BedsideError("cannot seek while live or recording: open the recording afterwards")
        first, old = self._sample_at(t), self._stretch
        first = min(first, self.info.length - 1) if self.info.length else first
        with old.lock:
            old.close()
            self._display.drain()
            self._transport.stop_hurrying()
            self._watchdog.forget_alarms()
            self._acquisition.stretch = Stretch(
                self.info, first, old.epoch + 1, self._listeners, self._watchdog
            )

    @property
    def _stretch(self) -> Stretch:
        return self._acquisition.stretch

    def _sample_at(self, t: float) -> int:
        return max(0, round(t * self.info.fs))

    def _checked_start(self, start_s: float) -> int:
        if self._live and (self.speed != 1 or start_s):
            raise BedsideError(f"{self.info.name} is live: leave out --speed and --start")
        if self.info.length and self._sample_at(start_s) >= self.info.length:
            length_s = self.info.length / self.info.fs
            raise BedsideError(f"{self.info.name} lasts only {length_s:g} s: give an earlier --start")
        return self._sample_at(start_s)

    def _check_models(self, settings: Settings, known_good: Settings) -> None:
        if not same_analysis(settings, known_good):
            make_engine(self.info, settings)

    def _watch(self) -> None:
        while not self._acquisition.stopping.wait(self.chunk_s):
            self._check_health()

    def _check_health(self) -> None:
        if self._recording:
            self._recording.check()
        self._health.check(self._stretch, self.settings.limits.no_signal_s)
