"""The engines of one process work one at a time. Many threads that all want the GIL waste most of a core."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

TURN_S = 1.0  # an engine that works for longer may be stuck, and the others go on without it
LOOK_S = 0.5  # how often one that waits looks for that


class EngineLock:
    """First come, first served, so that an unpaced replay cannot keep a patient waiting."""

    def __init__(self) -> None:
        self._line: deque[threading.Event] = deque()  # the first has the turn
        self._taken_s = 0.0
        self._lock = threading.Lock()

    @contextmanager
    def turn(self) -> Iterator[None]:
        called = threading.Event()
        with self._lock:
            self._line.append(called)
            if len(self._line) == 1:
                self._call_first()
        while not called.wait(LOOK_S):
            with self._lock:
                if not called.is_set() and time.monotonic() - self._taken_s > TURN_S:
                    self._pass_on()
        try:
            yield
        finally:
            with self._lock:
                if self._line and self._line[0] is called:
                    self._pass_on()

    def _pass_on(self) -> None:
        self._line.popleft()
        if self._line:
            self._call_first()

    def _call_first(self) -> None:
        self._taken_s = time.monotonic()
        self._line[0].set()
