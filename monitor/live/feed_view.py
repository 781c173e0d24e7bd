"""What a feed has found, and where it is. Any thread may ask, and none has to wait."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from dsp.base import Floats
from monitor.events import Alarm, Event
from monitor.live.acquisition import Acquisition
from monitor.live.analysis import Analysis
from monitor.live.board import Shown
from monitor.live.health import Health
from monitor.live.history import History
from monitor.live.patient import Admission, BedStatus
from monitor.live.power import POWER
from monitor.live.recording import Recording
from monitor.live.standby import StandbyStretch
from monitor.live.stretch import Listener
from monitor.live.subscription import CAPACITY, Subscription
from monitor.live.trends import Trends
from monitor.live.watched import AlarmListener
from replay.pacing import elapsed_s
from replay.source import SourceInfo

if TYPE_CHECKING:
    from dsp.detect import Stages
    from monitor.rhythm.averaged_beat import AveragedBeat

QUIET_S = 0.5  # a live device that is silent for longer leaves a gap on the screen
STALE_S = 3.0  # of wall time; a patient's numbers come each second


class FeedView:
    """The half of `Feed` that is only read. `Feed` makes the parts, and runs and steers them."""

    info: SourceInfo
    admission: Admission
    _live: bool
    _stretch: StandbyStretch
    _acquisition: Acquisition
    _analysis: Analysis
    _health: Health
    _recording: Recording | None
    _display: Subscription
    _listeners: list[Listener]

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

    def on_alarm(self, listener: AlarmListener) -> None:
        """It is told of the present alarms, and then of each change as it happens."""

        def tell(events: Sequence[Event]) -> None:
            for event in events:
                if isinstance(event, Alarm):
                    listener(event, datetime.now())

        with (stretch := self._stretch).lock:
            tell(stretch.as_events())
            self._listeners.append(tell)

    @property
    def status(self) -> BedStatus:
        return BedStatus(self.admission.id, self._stretch.occupancy, self.admission.label)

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

    @property
    def highpass_hz(self) -> float:
        """Of the displayed trace."""
        return self._stretch.trace.highpass_hz
