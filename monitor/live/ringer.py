"""Sounds the alarms from a thread of its own, so that a display that is stuck cannot silence them."""

import threading
import time
from collections.abc import Callable

from monitor.events import Priority

LOOK_S = 0.05  # the most that a tone comes after its alarm


class Ringer:
    """`due` takes the wall time, as `Readout.tone_due` does. `play` must not wait."""

    def __init__(
        self,
        due: Callable[[float], Priority | None],
        play: Callable[[Priority], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._due, self._play, self._clock = due, play, clock
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="ringer", daemon=True)
        self._thread.start()

    @property
    def working(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        self._closed.set()

    def _run(self) -> None:
        while not self._closed.wait(LOOK_S):
            if priority := self._due(self._clock()):
                self._play(priority)
