"""Follows beds apart from any display: logs what happens to them, and sends word of what nobody answers."""

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from functools import partial

from monitor.live.board import AudioPause
from monitor.live.crashes import log_crash
from monitor.live.watched import Watched
from monitor.ward.alarm_log import AlarmLog
from monitor.ward.followed_bed import FollowedBed
from monitor.ward.notifier import CLOSE_S, Message, Notifying, Outbox, Outcome
from monitor.ward.station import Station

LOOK_S = 0.2
FIRST_TALLY_S = 2.0  # the log says which beds were watched after this long, then twice as long each time,
LONGEST_TALLY_S = 60.0  # up to this, which is the most that a kill leaves uncounted
WAITING = 100_000  # changes; the thread waits for nothing, so only a flood could fill this
STOPPING = "This monitor was stopped, and no longer knows."


class Overseer:
    """Any thread may call it, and only `close` waits. `on_fault` is told what is wrong, or None."""

    def __init__(
        self, log: AlarmLog | None, notifying: Notifying | None, on_fault: Callable[[str | None], None]
    ) -> None:
        self._log, self._on_fault = log, on_fault
        self._after_s = notifying.after_s if notifying else None
        self._outboxes = [Outbox(each, self._note) for each in notifying.receivers] if notifying else []
        self._beds: dict[Hashable, FollowedBed] = {}
        self._changes: deque[Callable[[], None]] = deque(maxlen=WAITING)
        self._fault: str | None = None
        self._crash: str | None = None
        self._tallied_s, self._tally_after_s = time.monotonic(), FIRST_TALLY_S
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="overseer", daemon=True)
        self._thread.start()

    def follow(self, key: Hashable, feed: Watched) -> None:
        """`key` stands for the bed, and `feed` takes the place of its last one."""
        bed = self._bed(key, feed.audio_pause)
        self._changes.append(partial(bed.go_on_with, feed, feed.status, feed.settings))
        feed.on_alarm(lambda alarm, when: self._changes.append(partial(bed.hear_from, feed, alarm, when)))

    def follow_station(self, station: Station) -> None:
        bed = self._bed(station, station.audio_pause)
        station.on_alarm(lambda alarm, when: self._changes.append(partial(bed.hear_from, None, alarm, when)))

    def forget(self, key: Hashable) -> None:
        self._changes.append(partial(self._forget, key))

    def close(self) -> str | None:
        """Says so if messages were left undelivered."""
        if self._closing.is_set():
            return None
        self._closing.set()
        self._thread.join(CLOSE_S)
        deadline_s = time.monotonic() + CLOSE_S
        left = sum(outbox.close(deadline_s) for outbox in self._outboxes)
        if self._log:
            self._log.close()
        return f"messages never delivered: {left}" if left else None

    def _bed(self, key: Hashable, pause: AudioPause) -> FollowedBed:
        return self._beds.setdefault(key, FollowedBed(self._log, self._after_s, pause))

    def _forget(self, key: Hashable) -> None:
        if bed := self._beds.pop(key, None):
            bed.remove()
            self._post(bed)

    def _work(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(LOOK_S)
            while self._changes:
                self._guarded(self._changes.popleft())
            wall_s = time.monotonic()
            for bed in self._beds.copy().values():
                self._guarded(partial(bed.look, wall_s))
                if last:
                    bed.end_episodes(STOPPING)
                self._post(bed)
            if last or wall_s - self._tallied_s >= self._tally_after_s:
                self._tally(wall_s)
            self._guarded(self._report)

    def _guarded(self, step: Callable[[], None]) -> None:
        try:
            step()
        except Exception as error:
            if not self._crash:
                self._crash = f"logging and notifying failed ({type(error).__name__}): restart Bedside"
                log_crash("overseeing failed", error)

    def _post(self, bed: FollowedBed) -> None:
        messages, bed.messages = bed.messages, []
        for message in messages:
            for outbox in self._outboxes:
                outbox.put(message)

    def _note(self, message: Message, receiver: str, outcome: Outcome) -> None:
        if self._log:
            self._log.write("message", bed=message.bed, state=outcome, to=receiver, title=message.title)

    def _tally(self, wall_s: float) -> None:
        if self._log:
            names = [bed.name for bed in self._beds.copy().values() if bed.occupied]
            self._log.write("watched", seconds=round(wall_s - self._tallied_s, 1), beds=[*names])
        self._tallied_s, self._tally_after_s = wall_s, min(2 * self._tally_after_s, LONGEST_TALLY_S)

    def _report(self) -> None:
        """A lasting fault is repeated, for the beds that have come since."""
        faults = (self._crash, self._log.fault if self._log else None, *(box.fault for box in self._outboxes))
        before, self._fault = self._fault, "; ".join(filter(None, faults)) or None
        if self._fault or before:
            self._on_fault(self._fault)
