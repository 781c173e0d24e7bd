"""One consumer's own queue of a feed's events. The feed never waits for it."""

import threading
from collections import deque
from collections.abc import Sequence

from monitor.events import Alarm, Event

CAPACITY = 20_000  # events: over an hour of one bed, or a second of the fastest replay


class Subscription:
    """When it is full, the oldest event gives way. An alarm does so only to `capacity` newer alarms."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self.lost = 0  # events that gave way so far
        self._capacity = capacity
        self._events: deque[Event] = deque()
        self._older_alarms: deque[Event] = deque()
        self._lock = threading.Lock()

    @property
    def crowded(self) -> bool:
        return len(self._events) > self._capacity // 2

    def put(self, events: Sequence[Event]) -> None:
        with self._lock:
            self._events += events
            while len(self._events) > self._capacity:
                oldest = self._events.popleft()
                if isinstance(oldest, Alarm):
                    self._older_alarms.append(oldest)
                else:
                    self.lost += 1
            while len(self._older_alarms) > self._capacity:
                self._older_alarms.popleft()
                self.lost += 1

    def drain(self) -> list[Event]:
        """What has come since the last call, oldest first."""
        if not self._events:  # as at most of a display's frames; older alarms wait only behind a full queue
            return []
        with self._lock:
            events = [*self._older_alarms, *self._events]
            self._older_alarms.clear()
            self._events.clear()
        return events
