"""One source, monitored. Nothing that it does waits for a display, so a stalled one delays nothing."""

import math
import threading
from functools import partial
from pathlib import Path

from dsp.base import BedsideError
from monitor.live.acquisition import Acquisition
from monitor.live.analysis import Analysis, make_engine, same_analysis
from monitor.live.feed_view import FeedView
from monitor.live.health import Health
from monitor.live.power import POWER
from monitor.live.recording import Recording
from monitor.live.stretch import Stretch
from monitor.live.subscription import Subscription
from monitor.live.transport import Finder, Transport
from monitor.live.watchdog import Watchdog
from monitor.settings import Settings
from replay.source import Source

CHUNK_S = 0.04  # of wall time between reads; many beds in one process need longer
STOP_S = 2.0  # how long a stop waits for a thread that may be stuck


class Feed(FeedView):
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
        self._listeners = [self._display.put, self._transport.heed]
        self._recording = None
        try:
            first = self._checked_start(start_s)
            self._check_models(settings, Settings())
            if record_dir:
                on_fault = partial(self.report_fault, "recording")
                self._recording = Recording(record_dir, self.info, first / self.info.fs, on_fault)
                self._listeners.insert(0, self._recording.log)  # has each event before any display
        except BedsideError:
            source.close()
            raise
        self._analysis = Analysis(self.info, settings)
        parts = {"analysis": self._analysis.fault, "input": lambda: self._acquisition.fault()}
        self._health = Health(source, self._watchdog, parts)
        stretch = Stretch(self.info, first, 0, self._listeners, self._watchdog)
        self._acquisition = Acquisition(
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

    # What the user does

    @property
    def settings(self) -> Settings:
        return self._analysis.settings

    def apply(self, settings: Settings) -> None:
        """New limits take effect in place. New filters or models are loaded, and start analysis afresh."""
        self._check_models(settings, self.settings)
        self._analysis.settings = settings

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

    def wait_for_recording(self) -> None:
        """A fast replay is seconds ahead of its recording, until this returns. It gives up on a hung disk."""
        if self._recording and (self.speed is None or self.speed > 1):
            self._recording.catch_up()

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
