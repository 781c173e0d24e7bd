"""One source, monitored. Nothing that it does waits for a display, so a stalled one delays nothing."""

import math
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

from dsp.base import BedsideError
from monitor.live.acquisition import MAX_LIVE_READ_S, Acquisition
from monitor.live.analysis import Analysis, make_engine, same_analysis
from monitor.live.board import AudioPause
from monitor.live.device_check import DeviceCheck
from monitor.live.diary import Diary
from monitor.live.feed_view import FeedView
from monitor.live.health import Health
from monitor.live.patient import Admission, Occupancy, checked_label
from monitor.live.power import POWER
from monitor.live.recording import Recording
from monitor.live.standby import StandbyStretch
from monitor.live.subscription import Subscription
from monitor.live.transport import Finder, Transport
from monitor.live.watchdog import Watchdog
from monitor.settings import Limits, Settings
from replay.source import Source

CHUNK_S = 0.04  # of wall time between reads; many beds in one process need longer
STOP_S = 2.0  # how long a stop waits for a thread that may be stuck
MARKED = "Marked at the bedside"


class Feed(FeedView):
    """One patient's stay. Times are seconds into the source, also after a seek. The feed closes the source.

    The next patient gets `default_limits`, which are those of `settings` unless given.
    """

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
        admission: Admission | None = None,
        default_limits: Limits | None = None,
        after: "Feed | None" = None,
    ) -> None:
        """`after` is the feed that has the source until this one starts."""
        self.admission, self.audio_pause = admission or Admission(), AudioPause()
        self.default_limits = default_limits or settings.limits
        self._record_dir, self._predecessor = record_dir, after
        self._succeeded = self._stopped = False
        self._reported: dict[str, str | None] = {}  # the faults of displays and publishers
        self.info, self.bed, self.chunk_s = source.info, bed, chunk_s
        self._source, self._live = source, source.info.kind == "live"
        self._watchdog, self._transport, self._display = Watchdog(), Transport(speed), Subscription()
        self._listeners = [self._display.put, self._transport.heed]
        self._recording = None
        self._diary: Diary | None = None
        try:
            first = self._checked_start(start_s)
            self._check_models(settings, Settings())
            if record_dir and not self.admission.empty:
                self._record(record_dir, first / self.info.fs)
        except BedsideError:
            if not after:
                source.close()
            raise
        self._device_check: DeviceCheck = after._device_check if after else DeviceCheck(source, bed)
        self._analysis = Analysis(self.info, settings)
        parts = {
            "analysis": self._analysis.fault,
            "input": lambda: self._acquisition.fault(),
            "board": self._device_check.doubt,
            "diary": lambda: self._diary.fault() if self._diary else None,
        }
        self._health = Health(source, self._watchdog, parts)
        epoch = after.epoch + 1 if after else 0  # not 0, so that a replay is sought to `first`
        self._stretch = self._new_stretch(first, epoch, "empty" if self.admission.empty else "admitted")
        self._acquisition = Acquisition(
            source, self._stretch, self._analysis, self._health, self._transport, self._recording, chunk_s
        )
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        if self._live:
            POWER.hold(self)
        self._health.begin()
        jobs = (self._acquire, self._analysis.run, self._watch)
        self._threads = [threading.Thread(target=job, name=job.__qualname__, daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        if self._stopped:
            return
        self._stopped = True
        self._acquisition.stopping.set()
        for thread in self._threads[:1]:
            thread.join(STOP_S)
        self._analysis.close()
        for thread in self._threads[1:]:
            thread.join(STOP_S)
        POWER.release(self)
        if self._recording and (loss := self._recording.close()):
            self._stretch.error = self.error or loss
        if self._diary:
            self._diary.close()
        if not self._succeeded:
            self._source.close()

    # The patient

    def admit(self, label: str = "") -> "Feed":
        """The next patient's feed, on the same input. Retire this one, start that, and stop this one.

        It may wait for a disk. Monitoring goes on meanwhile.
        """
        return self._successor(Admission(checked_label(label)))

    def discharge(self) -> "Feed":
        """Like `admit`, for an empty bed."""
        return self._successor(Admission(empty=True))

    def retire(self) -> None:
        """Takes back every alarm at once, and tells of nothing more. Another feed is taking the bed over."""
        self._stretch.close()

    def stand_by(self) -> None:
        self._stretch.stand_by()

    def end_standby(self) -> None:
        with self._stretch.lock:
            if self._stretch.occupancy == "standby":
                self._stretch.resume()

    @property
    def unconfirmed(self) -> bool:
        """The device may be another patient's."""
        return bool(self._device_check.doubt())

    def confirm_patient(self) -> None:
        self._device_check.confirm()

    def mark(self, words: str = MARKED) -> None:
        """Notes this moment in the recording's diary."""
        if not (self._diary and self.recording):
            raise BedsideError("nothing is recorded, so no moment can be marked: start with --record DIR")
        self._diary.mark(self.clock_s, words)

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
            stretch.answer()
            if self._health.dismiss_suspension():
                self._check_health()
                stretch.acknowledge()  # any other fault was raised anew, in fewer words

    def relearn(self) -> None:
        self._analysis.relearn_wanted = True
        self._relearn_gain()

    def report_fault(self, part: str, fault: str | None) -> None:
        """Raises MONITOR_FAULT on behalf of a display or a publisher, until it reports None."""
        self._reported[part] = fault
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
            self._stretch = self._acquisition.stretch = self._new_stretch(first, old.epoch + 1, old.occupancy)

    def _new_stretch(self, first: int, epoch: int, occupancy: Occupancy) -> StandbyStretch:
        parts = self._listeners, self._watchdog, occupancy, self._note_occupancy
        return StandbyStretch(self.info, first, epoch, *parts)

    def _note_occupancy(self, occupancy: Occupancy) -> None:
        if self._diary:
            self._diary.mark(self.clock_s, "Standby began" if occupancy == "standby" else "Standby ended")

    def _record(self, folder: Path, start_s: float) -> None:
        try:
            self._recording = Recording(
                folder, self.info, start_s, partial(self._watchdog.report, "recording")
            )
        except BedsideError as error:
            if not self._predecessor:
                raise
            self._watchdog.report("recording", str(error))  # the patient is admitted all the same
            return
        self._listeners.insert(0, self._recording.log)  # has each event before any display
        self._diary = Diary(self._recording, start_s)
        if self.admission.label:
            self._diary.name_patient(self.admission.label)

    def _successor(self, admission: Admission) -> "Feed":
        if self.finished or self._stopped or self._succeeded:
            raise BedsideError("this bed's input has ended, or its patient is being changed already")
        feed = Feed(
            self._source,
            replace(self.settings, limits=self.default_limits, paced=False),
            speed=self.speed,
            start_s=0.0 if self._live else self.position_s,
            record_dir=self._record_dir,
            bed=self.bed,
            chunk_s=self.chunk_s,
            admission=admission,
            after=self,
        )
        self._succeeded = True
        feed.set_paused(self.paused)
        feed.set_display_highpass(self._acquisition.highpass_hz)
        for part, fault in self._reported.copy().items():
            feed.report_fault(part, fault)
        return feed

    def _acquire(self) -> None:
        self._take_over_source()
        self._acquisition.run()

    def _take_over_source(self) -> None:
        predecessor, self._predecessor = self._predecessor, None
        if predecessor:
            predecessor._acquisition.stopping.set()
            for thread in predecessor._threads[:1]:
                thread.join(STOP_S)
            self._relearn_gain()

    def _relearn_gain(self) -> None:
        if relearn := getattr(self._source, "relearn", None):
            relearn()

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
        every_s = min(self.chunk_s, MAX_LIVE_READ_S) if self._live else self.chunk_s
        while not self._acquisition.stopping.wait(every_s):
            self._check_health()

    def _check_health(self) -> None:
        if self._recording:
            self._recording.check()
        self._health.check(self._stretch, self.settings.limits.no_signal_s)
