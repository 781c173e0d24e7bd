"""A bed on this computer. Its input is opened on a thread of its own, and tried until it is there."""

import os
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import FS, BedsideError, Floats
from monitor.events import Event
from monitor.live import Feed
from monitor.live.crashes import described
from monitor.live.watched import Watched
from monitor.settings import Settings
from monitor.ward.alarm_changes import changes
from monitor.ward.broker import Broker
from monitor.ward.place import Place, folder_for
from monitor.ward.plan import BedPlan
from monitor.ward.publisher import Publisher
from replay.source import Source, SourceInfo

RETRY_S = 1.0
RETRY_SHARE = 0.1  # of a core at most, since a long file may be read to its end before it is refused
OPENING_S = 8.0  # a healthy board that restarts when its port opens takes less
VACANT_READ_S = 0.1


class _Vacant:
    """Stands in for an input that is not open, so that the usual watchdog raises NO_SIGNAL."""

    def __init__(self, spec: str) -> None:
        self.info = SourceInfo(os.path.basename(spec), FS, ("ECG",), "live")
        self.problem = f"{spec} is still being opened"

    def read(self, max_samples: int) -> Floats:
        time.sleep(VACANT_READ_S)
        return np.empty((0, 1))

    def seek(self, sample: int) -> None:
        raise BedsideError(f"{self.info.name} is not open")

    def close(self) -> None:
        pass


class LocalBed(Place):
    def __init__(
        self,
        plan: BedPlan,
        chunk_s: float,
        record_dir: Path | None,
        publish_to: Broker | None,
        delay_s: float,
    ) -> None:
        self.plan, self._chunk_s = plan, chunk_s
        self._record_dir = folder_for(record_dir, plan.name) if record_dir else None
        self.publisher = Publisher(publish_to, plan.name) if publish_to else None
        self._vacant = _Vacant(plan.spec)
        self._stand_in = Feed(self._vacant, Settings(plan.settings.limits), bed=plan.name, chunk_s=chunk_s)
        super().__init__(plan.name, self._stand_in)
        self._opened = False
        self._running: list[Feed] = []
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._slow = threading.Timer(OPENING_S, self._run, [self._stand_in])
        self._slow.daemon = True
        self._slow.start()
        threading.Thread(target=self._open_when_there, args=[delay_s], name="open", daemon=True).start()

    @property
    def vacant(self) -> bool:
        return self.feed is self._stand_in

    def catch_up(self) -> list[tuple[Watched, list[Event]]]:
        was_vacant, stand_in_board = self.vacant, self.readout.board
        news = super().catch_up()
        if was_vacant and not self.vacant and (ended := changes(stand_in_board.entries(), [], 0.0)):
            before = [event for feed, events in news if feed is self._stand_in for event in events]
            return [(self._stand_in, [*before, *ended]), *(item for item in news if item[0] is self.feed)]
        return news

    def close(self) -> None:
        with self._lock:
            self._closing.set()
        self._slow.cancel()
        for feed in self._running:
            feed.stop()
        if self.publisher:
            self.publisher.close()

    def _run(self, feed: Feed) -> None:
        with self._lock:
            if feed in self._running or self._opened:
                return
            if self._closing.is_set():
                feed.stop()
                return
            if self.publisher:
                self.publisher.follow(feed)
            feed.wait_for_display()
            feed.start()
            self._running.append(feed)
            if feed is not self._stand_in:
                self._opened = True
                self._go_on_with(feed, keep_alarms=False)

    def _open_when_there(self, delay_s: float) -> None:
        self._closing.wait(delay_s)
        while not self._closing.is_set():
            cpu_s = time.thread_time()
            try:
                feed = self._open()
            except Exception as error:
                self._vacant.problem = described(error)
                self._run(self._stand_in)
                self._closing.wait(max(RETRY_S, (time.thread_time() - cpu_s) / RETRY_SHARE))
            else:
                self._run(feed)
                self._slow.cancel()
                self._stand_in.stop()
                return

    def _open(self) -> Feed:
        """A patient who cannot be recorded is still monitored."""
        plan = self.plan

        def source() -> Source:
            return plan.opener(plan.spec, **plan.options)

        how: dict[str, Any] = {"speed": plan.speed, "start_s": plan.start_s, "chunk_s": self._chunk_s}
        opened = source()
        try:
            return Feed(opened, plan.settings, record_dir=self._record_dir, bed=plan.name, **how)
        except BedsideError as error:
            if not self._record_dir:
                raise
            feed = Feed(source(), plan.settings, bed=plan.name, **how)
            feed.report_fault("recording", str(error))
            return feed
