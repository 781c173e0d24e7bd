"""The controls of a replay: its speed, its pause, and hurrying to a place."""

import threading
from collections.abc import Callable, Sequence

from monitor.events import Event

Finder = Callable[[Sequence[Event]], bool]


class Transport:
    def __init__(self, speed: float | None) -> None:
        self.speed = speed  # None: as fast as analysis goes
        self.paused = False
        self.resting = False  # acquisition has heeded the pause
        self._until_s = 0.0
        self._found: Finder | None = None
        self._lock = threading.Lock()

    @property
    def hurrying(self) -> bool:
        return self._until_s > 0

    @property
    def searching(self) -> bool:
        return self.hurrying and self._found is not None

    def hurry(self, until_s: float, found: Finder | None) -> None:
        with self._lock:
            self._until_s, self._found = until_s, found

    def stop_hurrying(self) -> None:
        self.hurry(0.0, None)

    def left_to_hurry_s(self, position_s: float, still_there: Callable[[], bool]) -> float:
        """A position from before a seek must not end the hurry that was asked for after it."""
        with self._lock:
            if position_s >= self._until_s and still_there():
                self._until_s = 0.0
            return max(0.0, self._until_s - position_s)

    def heed(self, events: Sequence[Event]) -> None:
        """Ends a search that these events satisfy."""
        with self._lock:
            if self.hurrying and self._found and self._found(events):
                self._until_s = 0.0
