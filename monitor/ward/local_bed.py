"""A bed on this computer. Its input is opened on a thread of its own, and tried until it is there."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dsp.base import FS, BedsideError, Floats
from monitor.live import Feed
from monitor.live.crashes import described
from monitor.settings import Settings
from monitor.ward.broker import Broker
from monitor.ward.place import FeedListener, Place, folder_for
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
        on_feed: FeedListener | None = None,
    ) -> None:
        self.plan, self._chunk_s = plan, chunk_s
        self._record_dir = folder_for(record_dir, plan.name) if record_dir else None
        self.publisher = Publisher(publish_to, plan.name) if publish_to else None
        self._vacant = _Vacant(plan.spec)
        self._newest = Feed(self._vacant, Settings(plan.settings.limits), bed=plan.name, chunk_s=chunk_s)
        self._first_admission = self._newest.admission
        super().__init__(plan.name, self._newest, on_feed)
        self._started = False
        self._changing = (
            threading.Lock()
        )  # held while a feed is made to follow the newest, which may take seconds
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._slow = threading.Timer(OPENING_S, self._start_stand_in)
        self._slow.daemon = True
        self._slow.start()
        threading.Thread(target=self._open_when_there, args=[delay_s], name="open", daemon=True).start()

    @property
    def vacant(self) -> bool:
        """Its input is not open yet."""
        return self.feed.info is self._vacant.info

    @property
    def newest_feed(self) -> Feed:
        """The display may not have caught up with it."""
        return self._newest

    def change_patient(self, change: Callable[[Feed], Feed]) -> None:
        """`change` is `Feed.admit` or `Feed.discharge`. It may wait for a disk."""
        self._start_stand_in()
        with self._changing:
            replaced = self._switch_to(change(self._newest))
        replaced.stop()

    def close(self) -> None:
        with self._lock:
            self._closing.set()
        self._slow.cancel()
        self._newest.stop()
        if self.publisher:
            self.publisher.close()

    def _start_stand_in(self) -> None:
        with self._lock:
            if not (self._started or self._closing.is_set()):
                self._start(self._newest)

    def _start(self, feed: Feed) -> None:
        self._started = True
        if self.publisher:
            self.publisher.follow(feed)
        self._announce(feed)
        feed.wait_for_display()
        feed.start()

    def _switch_to(self, feed: Feed) -> Feed:
        """Returns the feed that is now to be stopped."""
        with self._lock:
            if self._closing.is_set():
                return feed
            replaced, self._newest = self._newest, feed
            replaced.retire()
            self._start(feed)
            self._go_on_with(feed, keep_alarms=False)
        return replaced

    def _open_when_there(self, delay_s: float) -> None:
        self._closing.wait(delay_s)
        while not self._closing.is_set():
            cpu_s = time.thread_time()
            try:
                source = self._open_source()
                with self._changing:
                    replaced = self._switch_to(self._feed_on(source))
            except Exception as error:
                self._vacant.problem = described(error)
                self._start_stand_in()
                self._closing.wait(max(RETRY_S, (time.thread_time() - cpu_s) / RETRY_SHARE))
            else:
                self._slow.cancel()
                replaced.stop()
                return

    def _open_source(self) -> Source:
        return self.plan.opener(self.plan.spec, **self.plan.options)

    def _feed_on(self, source: Source) -> Feed:
        """It carries on from the stand-in. A patient who cannot be recorded is still monitored."""
        plan, stand_in = self.plan, self._newest
        paced = stand_in.settings.paced or (
            plan.settings.paced and stand_in.admission is self._first_admission
        )
        make = partial(
            Feed,
            settings=replace(plan.settings, limits=stand_in.settings.limits, paced=paced),
            speed=plan.speed,
            start_s=plan.start_s,
            bed=plan.name,
            chunk_s=self._chunk_s,
            admission=stand_in.admission,
            default_limits=plan.settings.limits,
        )
        try:
            feed = make(source, record_dir=self._record_dir)
        except BedsideError as error:
            if not self._record_dir:
                raise
            feed = make(self._open_source())
            feed.report_fault("recording", str(error))
        if stand_in.status.occupancy == "standby":
            feed.stand_by()
        return feed
