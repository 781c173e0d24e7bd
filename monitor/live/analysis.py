"""The analysis thread. It owns the engine, and replaces one that crashes."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from dsp.base import Floats
from monitor.events import Event, Vitals
from monitor.live.warm_up import fastest_ready
from monitor.settings import Settings
from replay.source import SourceInfo

if TYPE_CHECKING:
    from dsp.detect import Stages
    from monitor.engine import Engine

BEHIND_S = 3.0  # a chunk that has waited this long puts the 10 s alarm limit at risk
STARTING_S = 6.0  # the engine is still loading; a display says so meanwhile
CRASH_SHOWN_S = 30.0  # long enough to be read and heard


@dataclass(frozen=True, slots=True)
class Work:
    epoch: int
    first: int  # the source's index of the chunk's first sample
    chunk: Floats | None  # None at the end of the input
    queued_s: float


def make_engine(info: SourceInfo, settings: Settings) -> "Engine":
    from monitor.engine import Engine  # slow to import, and the first trace must not wait for it

    with fastest_ready():
        return Engine(info.fs, info.leads, settings=settings, calibrated=info.calibrated)


def same_analysis(one: Settings, other: Settings) -> bool:
    """Whether a running engine can go from one to the other."""
    return replace(one, limits=other.limits) == other


def shifted(event: Event, by_s: float) -> Event:
    if not by_s:
        return event
    if isinstance(event, Vitals):
        return replace(event, at=round(event.at + by_s, 3))
    return replace(event, t=round(event.t + by_s, 3), at=round(event.at + by_s, 3))


class Analysis:
    """`publish` gets each chunk's events, and `abandon` is told when an engine's alarms lose their owner."""

    def __init__(
        self,
        info: SourceInfo,
        settings: Settings,
        publish: Callable[[int, Sequence[Event]], None],
        abandon: Callable[[int, float], None],
    ) -> None:
        self.settings, self.relearn_wanted = settings, False
        self.started = False
        self.finished_epoch: int | None = None
        self._info, self._publish, self._abandon = info, publish, abandon
        self._queue: queue.SimpleQueue[Work | None] = queue.SimpleQueue()
        self._queued = self._done = 0  # samples; each has one writer
        self._current: Work | None = None
        self._engine: Engine | None = None
        self._engine_settings, self._epoch, self._offset_s = settings, 0, 0.0
        self._crash, self._crash_s = "", float("-inf")
        self._busy = threading.Lock()

    @property
    def backlog_s(self) -> float:
        return (self._queued - self._done) / self._info.fs

    def submit(self, epoch: int, first: int, chunk: Floats | None) -> None:
        self._queued += 0 if chunk is None else len(chunk)
        self._queue.put(Work(epoch, first, chunk, time.monotonic()))

    def close(self) -> None:
        """Lets `run` return once the backlog is done."""
        self._queue.put(None)

    def fault(self) -> str | None:
        wall_s, work = time.monotonic(), self._current
        if wall_s - self._crash_s < CRASH_SHOWN_S:
            return self._crash
        if work and wall_s - work.queued_s > (BEHIND_S if self.started else STARTING_S):
            return "analysis has fallen behind" if self.started else "analysis is starting: no alarms yet"
        return None

    def stages(self, duration_s: float) -> "Stages | None":
        if not self._busy.acquire(timeout=0.005):  # a display must not wait for a stuck engine
            return None
        try:
            stages = self._engine.stages(duration_s) if self._engine else None
            return replace(stages, t0=stages.t0 + self._offset_s) if stages else None
        finally:
            self._busy.release()

    def run(self) -> None:
        while work := self._queue.get():
            self._current = work
            try:
                with self._busy:
                    self._analyse(work)
            except Exception as error:
                if time.monotonic() - self._crash_s > CRASH_SHOWN_S:
                    logging.getLogger(__name__).exception("analysis crashed")
                    self._crash = f"analysis crashed and was restarted ({type(error).__name__}: {error})"
                self._crash_s, self._engine = time.monotonic(), None
            self._current = None
            if work.chunk is None:
                self.finished_epoch = work.epoch
            else:
                self._done += len(work.chunk)

    def _analyse(self, work: Work) -> None:
        engine = self._engine_for(work)
        if self.relearn_wanted:
            self.relearn_wanted = False
            engine.relearn()
        with fastest_ready():
            events = engine.finish() if work.chunk is None else engine.push(work.chunk)
        self._publish(work.epoch, [shifted(event, self._offset_s) for event in events])
        self.started = self.started or (bool(events) and time.monotonic() - work.queued_s < BEHIND_S)

    def _engine_for(self, work: Work) -> "Engine":
        settings = self.settings
        changed = settings is not self._engine_settings
        stale = work.epoch != self._epoch or (changed and not same_analysis(settings, self._engine_settings))
        if self._engine is None or stale:
            self._epoch, self._offset_s = work.epoch, work.first / self._info.fs
            self._abandon(work.epoch, self._offset_s)
            self._engine = make_engine(self._info, settings)
        elif changed:
            self._engine.set_limits(settings.limits)
        self._engine_settings = settings
        return self._engine
