"""Sends one bed to the broker from a thread of its own. It only reads the feed, so it can delay nothing."""

import math
import threading
import time
import uuid
from dataclasses import replace
from typing import Any

from dsp.base import FS
from monitor.events import Alarm, Event, Vitals
from monitor.live import Feed
from monitor.live.crashes import log_crash
from monitor.live.subscription import Subscription
from monitor.ward.broker import Broker
from monitor.ward.journal import Journal, one_line
from monitor.ward.link import SILENT_S, Link
from monitor.ward.messages import (
    MAX_EVENTS,
    MAX_SAMPLES,
    Gone,
    Live,
    State,
    encode,
    microvolts,
    topic,
    topic_level,
)

SEND_S = 0.1  # the longest that an alarm waits here
ALIVE_S = 0.3  # a bed with nothing to send says so this often
RESTATE_S = 5.0  # mends a state that was dropped, or overwritten by another bed of this name
CLOSE_S = 2.0  # how long a stop waits for the last alarms to leave


class Publisher:
    def __init__(self, broker: Broker, bed: str) -> None:
        self.bed, self.run = bed, uuid.uuid4().hex[:16]
        will = topic(bed, "gone"), encode(Gone, run=self.run)
        self._link = Link(broker, f"bed-{self.run}", topic_level(bed), self._restate, will=will)
        self._journal = Journal()
        self._offered: tuple[Feed, Subscription] | None = None
        self._followed: tuple[Feed, Subscription] | None = None
        self._epoch = self._stream = self._seq = self._next_sample = 0
        self._stated: tuple[dict[str, Any], int] | None = None
        self._began_s = self._stated_s = self._sent_s = time.monotonic()
        self._troubled_s = math.inf  # since when the link has been failing
        self._undelivered: str | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name=f"publish {bed}", daemon=True)

    def follow(self, feed: Feed) -> None:
        """Publishes this feed from now on, in place of any other."""
        self._offered = feed, feed.subscribe()
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> str | None:
        """Sends what is left, and returns what kept it from the broker, if anything did."""
        self._stopping.set()
        if self._thread.ident is not None:
            self._thread.join(CLOSE_S)
        return self._undelivered

    def _work(self) -> None:
        crashed = False
        # A short replay may be over before the first connection is made.
        while not (self._stopping.is_set() and (self._link.ready or self._link.trouble)):
            try:
                self._link.serve(SEND_S)
                self._send()
            except Exception as error:
                if not crashed:
                    log_crash("publishing failed", error)
                crashed = True
                self._report(f"publishing failed ({type(error).__name__})")
                time.sleep(SILENT_S)
        self._send()
        self._send_state(self._catch_up()[0], stopped=True)
        self._link.serve(SEND_S)
        self._undelivered = self._link.trouble
        self._link.close()

    def _send(self) -> None:
        feed, readings = self._catch_up()
        if self._link.ready:
            self._send_state(feed, stopped=False)
            self._send_live(feed, readings)
        trouble, wall_s = self._link.trouble, time.monotonic()
        self._troubled_s = min(self._troubled_s, wall_s) if trouble else math.inf
        lasting = self._link.refused or wall_s - self._troubled_s > SILENT_S
        self._report(f"no station sees this bed: {trouble}" if trouble and lasting else None)

    def _report(self, fault: str | None) -> None:
        if self._offered:
            self._offered[0].report_fault("publishing", fault)

    def _catch_up(self) -> tuple[Feed, list[Event]]:
        """Logs the new alarms, and returns the other events. Those are dropped while the link is down."""
        offered, events = self._offered, self._followed[1].drain() if self._followed else []
        assert offered is not None
        self._journal.add(event for event in events if isinstance(event, Alarm))
        feed = offered[0]
        if offered is not self._followed:
            self._journal.end_all(self._next_sample / FS)
            self._followed, self._journal.source_name = offered, feed.info.name
            self._begin_stream(feed)
            return self._catch_up()
        if feed.epoch != self._epoch:
            self._begin_stream(feed)
            return feed, []
        return feed, [event for event in events if not isinstance(event, Alarm)]

    def _begin_stream(self, feed: Feed) -> None:
        self._epoch, self._next_sample = feed.epoch, round(feed.start_s * FS)
        self._stream += 1

    def _restate(self) -> None:
        self._stated = None

    def _send_state(self, feed: Feed, *, stopped: bool) -> None:
        status = (
            "stopped" if stopped else "ended" if feed.finished else "paused" if feed.paused else "running"
        )
        about = {
            "stream": self._stream,
            "kind": feed.info.kind,
            "leads": tuple(map(one_line, feed.info.leads)),
            "calibrated": feed.info.calibrated,
            "limits": feed.settings.limits,
            "paced": feed.settings.paced,
            "highpass_hz": feed.highpass_hz,
            "chunk_s": max(SEND_S, feed.chunk_s),
            "speed": feed.speed,
            "status": status,
        }
        journal = self._journal
        if (about, journal.last_number) != self._stated or time.monotonic() - self._stated_s >= RESTATE_S:
            self._stated, self._stated_s = (about, journal.last_number), time.monotonic()
            state = encode(State, **self._head(), **about, alarms=journal.present, history=journal.history)
            self._link.retain(topic(self.bed, "state"), state)

    def _send_live(self, feed: Feed, readings: list[Event]) -> None:
        end, wall_s = round(feed.now_s * FS), time.monotonic()
        if end == self._next_sample and not readings and wall_s - self._sent_s < ALIVE_S:
            return
        self._sent_s = wall_s
        first, self._next_sample = min(end, max(self._next_sample, end - MAX_SAMPLES)), end
        live = encode(
            Live,
            **self._head(),
            stream=self._stream,
            uptime=round(wall_s - self._began_s, 3),
            last_alarm=self._journal.last_number,
            first=first,
            uv=microvolts(feed.trace(first / FS, end / FS)),
            events=[_with_plain_leads(event) for event in readings[-MAX_EVENTS:]],
        )
        self._link.send(topic(self.bed, "live"), live)

    def _head(self) -> dict[str, Any]:
        self._seq += 1
        return {"run": self.run, "seq": self._seq}


def _with_plain_leads(event: Event) -> Event:
    if not isinstance(event, Vitals):
        return event
    st, quality = ({one_line(lead): v for lead, v in table.items()} for table in (event.st, event.quality))
    return replace(event, st=st, quality=quality)
