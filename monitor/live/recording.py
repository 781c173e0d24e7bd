"""Records a feed from a thread of its own. A disk that fails or hangs is reported, and monitoring goes on."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats
from monitor.eventlog import annotation, event_line, start_line
from monitor.events import Event
from monitor.live.analysis import shifted
from monitor.live.crashes import described
from monitor.live.subscription import Subscription
from replay.recorder import Recorder
from replay.source import SourceInfo

WRITE_EVERY_S = 0.2  # with the header's own delay, a killed program loses under a second
HUNG_S = 3.0  # for one write; a healthy disk takes far less
CLOSE_S = 5.0  # how long a stop waits for the disk
MAX_WAITING_SAMPLES = 1_000_000  # over an hour at 250 Hz, in some tens of megabytes


@dataclass
class _Waiting:
    """Samples not yet written. Those that found no room follow as a gap, so that time stays true."""

    chunks: list[Floats] = field(default_factory=list)
    samples: int = 0
    gap_samples: int = 0
    written: threading.Event = field(default_factory=threading.Event)

    def add(self, chunk: Floats) -> None:
        if self.samples >= MAX_WAITING_SAMPLES:
            self.gap_samples += len(chunk)
        else:
            self.chunks.append(chunk)
            self.samples += len(chunk)


class Recording:
    """Its times count from its own first sample, which is `start_s` into the source.

    `on_fault` is told what is wrong whenever that changes, and None once it is mended.
    """

    def __init__(
        self, folder: Path, info: SourceInfo, start_s: float, on_fault: Callable[[str | None], None]
    ) -> None:
        self.path: Path | None = None  # of the record, once the disk has made it
        self._folder, self._info, self._start_s, self._on_fault = folder, info, start_s, on_fault
        self._waiting, self._events = _Waiting(), Subscription()
        self._began: datetime | None = None
        self._failure: Exception | None = None
        self._told: str | None = None
        self._writing_since_s: float | None = time.monotonic()
        self._lock = threading.Lock()  # never held while the disk is asked
        self._opened, self._closing = threading.Event(), threading.Event()
        self._hurried = threading.Event()
        self._thread = threading.Thread(target=self._work, name="recording", daemon=True)
        self._thread.start()
        self._opened.wait(HUNG_S)
        if isinstance(self._failure, BedsideError):
            raise self._failure

    @property
    def active(self) -> bool:
        return not (self._failure or self._closing.is_set())

    @property
    def crowded(self) -> bool:
        """A replay should wait for the disk, which is slow but alive."""
        filling = self._waiting.samples > MAX_WAITING_SAMPLES // 2 or self._events.crowded
        return filling and not self._fault()

    def write(self, chunk: Floats) -> None:
        if self.active:
            if self._began is None and self._info.kind == "live":
                self._began = datetime.now() - timedelta(seconds=len(chunk) / self._info.fs)
            with self._lock:
                self._waiting.add(chunk)
        self.check()

    def log(self, events: Sequence[Event]) -> None:
        if self.active:
            self._events.put(events)

    def check(self) -> None:
        """Reports a disk that hangs, which the thread that it holds cannot."""
        with self._lock:
            if (fault := self._fault()) != self._told:
                self._told = fault
                self._on_fault(fault)

    def catch_up(self) -> None:
        """Waits until all that has come is written, unless the disk fails or hangs."""
        with self._lock:
            written = self._waiting.written
        self._hurried.set()
        while self.active and not self._fault() and not written.wait(WRITE_EVERY_S):
            pass

    def close(self) -> str | None:
        """Writes what is left. Says so if the disk would not take it."""
        self._closing.set()
        self._hurried.set()
        self._thread.join(CLOSE_S)
        if self._thread.is_alive():
            return f"the recording in {self._folder} lacks its end: the disk did not answer"
        return None

    def _fault(self) -> str | None:
        if self._failure:
            return f"recording stopped: {described(self._failure)}"
        since_s = self._writing_since_s
        if since_s is not None and time.monotonic() - since_s > HUNG_S:
            return "recording lags: the disk does not answer"
        return None

    def _work(self) -> None:
        try:
            with closing(Recorder(self._folder, self._info)) as recorder:
                recorder.log_line(start_line(self._info))
                self.path = recorder.path
                self._opened.set()
                last = False
                while not last:
                    self._writing_since_s = None
                    self._hurried.wait(WRITE_EVERY_S)
                    self._hurried.clear()
                    last = self._closing.is_set()
                    self._writing_since_s = time.monotonic()
                    self._write_waiting(recorder)
        except Exception as error:
            self._failure = error
        self._writing_since_s = None
        self._opened.set()
        self.check()

    def _write_waiting(self, recorder: Recorder) -> None:
        with self._lock:
            waiting, self._waiting, logged = self._waiting, _Waiting(), self._events.drain()
        events = [shifted(event, -self._start_s) for event in logged]
        recorder.began = self._began
        if waiting.chunks:
            recorder.write(np.concatenate(waiting.chunks))
        for written in range(0, waiting.gap_samples, MAX_WAITING_SAMPLES):
            samples = min(MAX_WAITING_SAMPLES, waiting.gap_samples - written)
            recorder.write(np.full((samples, len(self._info.leads)), np.nan))
        if events:
            recorder.log_line("\n".join(map(event_line, events)))
            for mark in filter(None, map(annotation, events)):
                recorder.annotate(*mark)
            recorder.flush_marks()
        waiting.written.set()
