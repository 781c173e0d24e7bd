"""The analysis thread. It owns the engine, and replaces one that crashes or is left too far behind."""

import queue
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dsp.base import Floats
from monitor.events import Event, LeadChange, Vitals
from monitor.live.crashes import described, log_crash
from monitor.live.engine_lock import EngineLock
from monitor.live.leads_in_use import leads_after
from monitor.settings import Settings
from replay.source import SourceInfo

if TYPE_CHECKING:
    from dsp.detect import Stages
    from monitor.engine import Engine
    from monitor.live.stretch import Stretch

BEHIND_S = 3.0  # a chunk that has waited this long puts the 10 s alarm limit at risk
STARTING_S = 6.0  # the engine is still loading; a display says so meanwhile
TOO_LATE_S = 30.0  # a patient's chunk that has waited this long gives way to the present
MAX_WAITING_S = 7200.0  # of a patient's stream; more than the longest gap that a device fills at once
RESTART_SHOWN_S = 30.0  # long enough to be read and heard
JOINED_S = 2.0  # of stream, at most, in one push of chunks that had to wait

_engine_lock = EngineLock()


@dataclass(frozen=True, slots=True)
class Work:
    stretch: "Stretch"
    first: int  # the source's index of the chunk's first sample
    chunk: Floats | None  # None at the end of the input
    queued_s: float


def make_engine(info: SourceInfo, settings: Settings) -> "Engine":
    # These are slow to import, and the first trace must not wait for them.
    from dsp.compiled import never_waiting
    from monitor.engine import Engine

    with never_waiting():
        return Engine(
            info.fs, info.analysable, settings=settings, calibrated=info.calibrated, spare_leads=True
        )


def same_analysis(one: Settings, other: Settings) -> bool:
    """Whether a running engine can go from one to the other."""
    return one is other or replace(one, limits=other.limits) == other


def shifted(event: Event, by_s: float) -> Event:
    if not by_s:
        return event
    if isinstance(event, Vitals):
        spikes = [round(t + by_s, 3) for t in event.pacer_spikes]
        return replace(event, at=round(event.at + by_s, 3), pacer_spikes=spikes)
    return replace(event, t=round(event.t + by_s, 3), at=round(event.at + by_s, 3))


class Analysis:
    """Publishes each chunk's events to the stretch that it came from."""

    def __init__(self, info: SourceInfo, settings: Settings) -> None:
        self.settings = settings
        self.relearn_wanted = False
        self.started = False  # it has loaded, and caught up once
        self._info, self._columns = info, len(info.analysable)
        self._queue: queue.SimpleQueue[Work | None] = queue.SimpleQueue()
        self._queued = self._dropped = self._done = 0  # samples; each has one writer
        self._current: Work | None = None
        self._put_back: list[Work | None] = []  # at most one, which could not be joined
        self._engine: Engine | None = None
        self._engine_settings, self._leads = settings, info.analysed
        self._stretch: Stretch | None = None
        self._next_sample = 0  # the one that the engine expects
        self._offset_s = 0.0  # where in the source the engine began
        self._restart, self._restart_s = "", float("-inf")  # why and when
        self._busy = threading.Lock()

    @property
    def backlog_s(self) -> float:
        return (self._queued - self._dropped - self._done) / self._info.fs

    def submit(self, stretch: "Stretch", first: int, chunk: Floats | None) -> None:
        """Never waits. A replay's caller holds back by `backlog_s`, but a patient cannot be held back."""
        if self._info.kind == "live" and (self._waited_s() > TOO_LATE_S or self.backlog_s > MAX_WAITING_S):
            self._drop_waiting()
        self._queued += 0 if chunk is None else len(chunk)
        self._queue.put(Work(stretch, first, chunk, time.monotonic()))

    def close(self) -> None:
        """Lets `run` return once the backlog is done."""
        self._queue.put(None)

    def fault(self) -> str | None:
        if time.monotonic() - self._restart_s < RESTART_SHOWN_S:
            return self._restart
        if self._waited_s() > (BEHIND_S if self.started else STARTING_S):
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
        while work := self._next_work():
            self._current = work
            try:
                with _engine_lock.turn(), self._busy:
                    self._analyse(work)
            except Exception as error:
                self._engine = work.stretch.averaged_beat = None
                if self._note_restart(f"analysis crashed and was restarted ({described(error)})"):
                    log_crash("analysis crashed", error)
            self._current = None
            if work.chunk is None:
                work.stretch.finish()
            else:
                self._done += len(work.chunk)

    def _next_work(self) -> Work | None:
        """Joins chunks that are waiting. That costs far less, so a busy computer catches up."""
        work = self._put_back.pop() if self._put_back else self._queue.get()
        while work and work.chunk is not None and len(work.chunk) < JOINED_S * self._info.fs:
            try:
                more = self._queue.get_nowait()
            except queue.Empty:
                break
            follows = more and more.stretch is work.stretch and more.first == work.first + len(work.chunk)
            if not (more and follows and more.chunk is not None):
                self._put_back.append(more)
                break
            work = replace(work, chunk=np.concatenate([work.chunk, more.chunk]))
        return work

    def _waited_s(self) -> float:
        work = self._current
        return time.monotonic() - work.queued_s if work else 0.0

    def _drop_waiting(self) -> None:
        with suppress(queue.Empty):
            while work := self._queue.get_nowait():
                self._dropped += 0 if work.chunk is None else len(work.chunk)
            self.close()  # the request to end stays

    def _note_restart(self, why: str) -> bool:
        """Whether it is news. Of restarts that follow one another, the first is the one shown."""
        news = time.monotonic() - self._restart_s > RESTART_SHOWN_S
        if news:
            self._restart = why
        self._restart_s = time.monotonic()
        return news

    def _analyse(self, work: Work) -> None:
        from dsp.compiled import never_waiting

        engine = self._engine_for(work)
        if self.relearn_wanted:
            self.relearn_wanted = False
            engine.relearn()
        with never_waiting():
            events = engine.finish() if work.chunk is None else engine.push(work.chunk[:, : self._columns])
            if any(isinstance(event, Vitals) for event in events):
                work.stretch.averaged_beat = engine.averaged_beat()
        self._next_sample = work.first + (0 if work.chunk is None else len(work.chunk))
        self._leads = leads_after(events, self._leads)
        work.stretch.publish([shifted(event, self._offset_s) for event in events])
        self.started = self.started or (bool(events) and self._waited_s() < BEHIND_S)

    def _engine_for(self, work: Work) -> "Engine":
        settings = self.settings
        if work.stretch is not self._stretch or not same_analysis(settings, self._engine_settings):
            self._engine = None
        elif self._engine and work.first != self._next_sample:
            self._engine = None
            self._note_restart("analysis fell too far behind, and skipped to the present")
        if self._engine is None:
            if work.stretch is self._stretch and self._leads != self._info.analysed:
                now_s = round(work.first / self._info.fs, 3)
                work.stretch.publish(
                    [LeadChange(now_s, now_s, [*self._info.analysed], "analysis began anew")]
                )
            self._leads = self._info.analysed
            self._stretch, self._offset_s = work.stretch, work.first / self._info.fs
            work.stretch.abandon_engine(self._offset_s)
            self._engine = make_engine(self._info, settings)
        elif settings is not self._engine_settings:
            self._engine.set_limits(settings.limits)
        self._engine_settings = settings
        return self._engine
