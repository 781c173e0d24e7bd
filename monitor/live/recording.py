"""Records a feed. A failure stops the recording and is reported; monitoring goes on."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from dsp.base import BedsideError, Floats
from monitor.eventlog import annotation, event_line, start_line
from monitor.events import Event
from monitor.live.analysis import shifted
from replay.recorder import Recorder
from replay.source import SourceInfo


class Recording:
    """Its times count from its own first sample, which is `start_s` into the source."""

    def __init__(
        self, folder: Path, info: SourceInfo, start_s: float, on_fault: Callable[[str], None]
    ) -> None:
        self._recorder = Recorder(folder, info)
        self._start_s, self._on_fault = start_s, on_fault
        self._lock = threading.Lock()
        self._open = True
        with self._guarded():
            self._recorder.log_line(start_line(info))

    def write(self, chunk: Floats) -> None:
        with self._guarded():
            if self._open:
                self._recorder.write(chunk)

    def log(self, events: Sequence[Event]) -> None:
        with self._guarded():
            if self._open:
                events = [shifted(event, -self._start_s) for event in events]
                self._recorder.log_line("\n".join(map(event_line, events)))
                for mark in filter(None, map(annotation, events)):
                    self._recorder.annotate(*mark)
                self._recorder.flush_marks()

    def close(self) -> None:
        with self._guarded():
            if self._open:
                self._open = False
                self._recorder.close()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except (OSError, BedsideError) as error:
                self._open = False
                self._on_fault(f"recording stopped: {getattr(error, 'strerror', None) or error}")
                with suppress(OSError, BedsideError):
                    self._recorder.close()
