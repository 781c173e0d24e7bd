"""Records a remote bed as the station receives it: the filtered trace, with gaps where it did not come.

Beginning and ending a record wait for the disk, so all of it is done on a thread of its own.
"""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from dsp.base import FS, BedsideError, Floats
from monitor.events import Event
from monitor.live.recording import CLOSE_S, Recording
from monitor.live.watched import Watched
from monitor.ward.place import folder_for

MAX_GAP_S = 60  # after a longer one a new record begins
NEW_RECORD_S = 5.0  # of wall time at least between records, so that no sender can flood the folder
WAITING = 1000  # messages, over a minute's worth; past that the newest become a gap


class RemoteRecording:
    def __init__(self, record_dir: Path, bed: str) -> None:
        self.fault: str | None = None
        self._folder = folder_for(record_dir, bed)
        self._feed: Watched | None = None
        self._recording: Recording | None = None
        self._end = 0
        self._began_s, self._began_wall_s = 0.0, float("-inf")
        self._jobs: queue.Queue[Callable[[], None] | None] = queue.Queue(WAITING)
        self._thread = threading.Thread(target=self._work, name=f"record {bed}", daemon=True)
        self._thread.start()

    def write(self, feed: Watched, first: int, samples: Floats) -> None:
        if len(samples):
            self._submit(partial(self._write, feed, first, samples))

    def log(self, feed: Watched, events: Sequence[Event]) -> None:
        self._submit(partial(self._log, feed, events))

    def close(self) -> None:
        self._submit(None)
        self._thread.join(CLOSE_S)

    def _submit(self, job: Callable[[], None] | None) -> None:
        with suppress(queue.Full):
            self._jobs.put_nowait(job)

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except BedsideError as error:
                self._report(str(error))
        self._finish()

    def _report(self, fault: str | None) -> None:
        self.fault = fault and f"at this station, {fault}"

    def _write(self, feed: Watched, first: int, samples: Floats) -> None:
        if feed is not self._feed or not 0 <= first - self._end <= MAX_GAP_S * FS:
            self._finish()
            if time.monotonic() - self._began_wall_s < NEW_RECORD_S:
                return
            self._began_wall_s, self._began_s, self._end = time.monotonic(), first / FS, first
            self._recording, self._feed = Recording(self._folder, feed.info, first / FS, self._report), feed
            self._report(None)
        if self._recording:
            self._recording.write(
                np.vstack([np.full((first - self._end, samples.shape[1]), np.nan), samples])
            )
            self._end = first + len(samples)

    def _log(self, feed: Watched, events: Sequence[Event]) -> None:
        if self._recording and feed is self._feed:
            last_s = self._end / FS + MAX_GAP_S
            self._recording.log([event for event in events if self._began_s <= _time_of(event) <= last_s])

    def _finish(self) -> None:
        recording, self._recording, self._feed = self._recording, None, None
        if recording:
            recording.close()


def _time_of(event: Event) -> float:
    return event.t if event.type == "beat" else event.at
