"""Sends one bed to the broker from a thread of its own. It only reads the feed, so it can delay nothing."""

import math
import threading
import time
import uuid
from dataclasses import replace
from functools import lru_cache
from typing import Any

from dsp.base import FS
from monitor.events import Alarm, Event, LeadChange, Vitals
from monitor.live import Feed
from monitor.live.crashes import log_crash
from monitor.live.leads_in_use import columns_of, leads_after
from monitor.live.subscription import Subscription
from monitor.settings import Limits
from monitor.ward.broker import Broker
from monitor.ward.journal import Journal, one_line
from monitor.ward.link import SILENT_S, Link
from monitor.ward.messages import (
    FIRST_SWITCHES,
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
from replay.pacing import elapsed_s

SEND_S = 0.1  # the longest that an alarm waits here
ALIVE_S = 0.3  # a bed with nothing to send says so this often
RESTATE_S = 5.0  # mends a state that was dropped, or overwritten by another bed of this name
RESTATE_EMPTY_S = 1.0  # an empty bed's state is not retained, so a station that joins waits for the next
CLOSE_S = 2.0  # how long a stop waits for the last alarms to leave


class Publisher:
    def __init__(self, broker: Broker, bed: str) -> None:
        self.bed = bed
        self.run = f"{time.time_ns() // 10**6:011x}{uuid.uuid4().hex[:8]}"  # so that namesakes sort by age
        will = topic(bed, "gone"), encode(Gone, run=self.run)
        self._link = Link(broker, f"bed-{self.run}", topic_level(bed), self._restate, will=will)
        self._journal = Journal()
        self._offered: tuple[Feed, Subscription] | None = None
        self._followed: tuple[Feed, Subscription] | None = None
        self._epoch = self._stream = self._seq = self._next_sample = 0
        self._leads: tuple[str, ...] = ()  # a station takes two at most, so it gets those in use
        self._stated: tuple[dict[str, Any], int] | None = None
        self._stated_s = self._sent_s = time.monotonic()
        self._began_s = elapsed_s()  # it counts a sleep, which a station would otherwise take for lag
        self._retained = True  # the broker may hold a state of this bed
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
            if self._followed and self._followed[0].admission == feed.admission:
                self._journal.end_all(self._next_sample / FS)
            else:
                self._journal = Journal()
            self._followed, self._journal.source_name = offered, feed.info.name
            self._begin_stream(feed)
            return self._catch_up()
        if feed.epoch != self._epoch:
            self._begin_stream(feed)
            return feed, []
        if (leads := leads_after(events, self._leads)) != self._leads:
            self._begin_stream(feed)  # so that the new leads' last seconds are sent too
            self._leads = leads
        return feed, [event for event in events if not isinstance(event, Alarm | LeadChange)]

    def _begin_stream(self, feed: Feed) -> None:
        self._epoch, self._next_sample = feed.epoch, round(feed.start_s * FS)
        self._leads, self._stream = feed.info.analysed, self._stream + 1

    def _restate(self) -> None:
        self._stated, self._retained = None, True

    def _send_state(self, feed: Feed, *, stopped: bool) -> None:
        status = (
            "stopped" if stopped else "ended" if feed.finished else "paused" if feed.paused else "running"
        )
        limits, occupancy = feed.settings.limits, feed.status.occupancy
        about = {
            "stream": self._stream,
            "kind": feed.info.kind,
            "leads": tuple(map(one_line, self._leads)),
            "calibrated": feed.info.calibrated,
            "limits": _for_any_station(limits),
            "more_alarms_off": [name for name in limits.alarms_off if name not in FIRST_SWITCHES],
            "admission": feed.admission.id,
            "occupancy": occupancy,
            "audio_paused": bool(feed.audio_pause.left_s(time.monotonic())),
            "paced": feed.settings.paced,
            "highpass_hz": feed.highpass_hz,
            "chunk_s": max(SEND_S, feed.chunk_s),
            "speed": feed.speed,
            "status": status,
        }
        journal, empty = self._journal, occupancy == "empty"
        due = time.monotonic() - self._stated_s >= (RESTATE_EMPTY_S if empty else RESTATE_S)
        if due or (about, journal.last_number) != self._stated:
            self._stated, self._stated_s = (about, journal.last_number), time.monotonic()
            alarms = {"alarms": journal.present, "history": journal.history}
            state = encode(State, **self._head(), **about, **alarms, time=round(time.time(), 3))
            if empty and self._retained:
                self._link.retire(topic(self.bed, "state"))
            self._retained = not empty
            self._link.state(topic(self.bed, "state"), state, retain=not empty)

    def _send_live(self, feed: Feed, readings: list[Event]) -> None:
        end, wall_s = round(feed.now_s * FS), time.monotonic()
        if end == self._next_sample and not readings and wall_s - self._sent_s < ALIVE_S:
            return
        self._sent_s = wall_s
        first, self._next_sample = min(end, max(self._next_sample, end - MAX_SAMPLES)), end
        unwatched = feed.status.unwatched_words
        live = encode(
            Live,
            **self._head(),
            stream=self._stream,
            uptime=round(elapsed_s() - self._began_s, 3),
            lag_s=round(self._link.lag_s, 3),
            last_alarm=self._journal.last_number,
            first=first,
            uv=microvolts(feed.trace(first / FS, end / FS)[:, columns_of(self._leads, feed.info)]),
            events=[_as_published(event, unwatched) for event in readings[-MAX_EVENTS:]],
        )
        self._link.send(topic(self.bed, "live"), live)

    def _head(self) -> dict[str, Any]:
        self._seq += 1
        return {"run": self.run, "seq": self._seq}


@lru_cache(maxsize=256)
def _for_any_station(limits: Limits) -> Limits:
    return replace(limits, alarms_off=tuple(name for name in limits.alarms_off if name in FIRST_SWITCHES))


def _as_published(event: Event, unwatched_words: str) -> Event:
    if not isinstance(event, Vitals):
        return event
    if unwatched_words:  # an older station knows no standby, but shows the rhythm's words
        event = Vitals(event.at, None, None, dict.fromkeys(event.st), event.quality, unwatched_words)
    st, quality = ({one_line(lead): v for lead, v in table.items()} for table in (event.st, event.quality))
    return replace(event, st=st, quality=quality)
