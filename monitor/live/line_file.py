"""A file of lines that only grows. A thread of its own takes each to the disk, so a kill loses none."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from monitor.live.crashes import described
from monitor.live.recording import CLOSE_S, HUNG_S

RETRY_S = 1.0
WAITING = 50_000  # lines, for a disk that fails; past that the oldest give way


class LineFile:
    """`where` gives the path, or None while that is unknown. A new file begins with `opening`."""

    def __init__(self, where: Callable[[], Path | None], opening: str) -> None:
        self._where, self._opening = where, opening
        self._waiting: deque[str] = deque(maxlen=WAITING)
        self._failure: str | None = None
        self._writing_since_s: float | None = None
        self._wanted, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="lines", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        since_s = self._writing_since_s
        hung = since_s is not None and time.monotonic() - since_s > HUNG_S
        return "the disk does not answer" if hung else self._failure

    def add(self, line: str) -> None:
        """Never waits. `line` has its line end."""
        self._waiting.append(line)
        self._wanted.set()

    def close(self) -> None:
        self._closing.set()
        self._wanted.set()
        self._thread.join(CLOSE_S)

    def _work(self) -> None:
        last = False
        while not last:
            self._wanted.wait(RETRY_S if self._waiting else None)
            self._wanted.clear()
            last = self._closing.is_set()
            if self._waiting and (path := self._where()):
                self._write(path)

    def _write(self, path: Path) -> None:
        lines = [self._waiting.popleft() for _ in range(len(self._waiting))]
        self._writing_since_s = time.monotonic()
        try:
            with path.open("ab+") as file:
                if file.seek(0, os.SEEK_END):
                    file.seek(-1, os.SEEK_END)
                    before = (
                        "" if file.read(1) == b"\n" else "\n"
                    )  # a line that was cut short spoils no other
                else:
                    before = self._opening
                file.write("".join([before, *lines]).encode())
                file.flush()
                os.fsync(file.fileno())
            self._failure = None
        except OSError as error:
            self._waiting.extendleft(reversed(lines[: WAITING - len(self._waiting)]))
            self._failure = described(error)
        self._writing_since_s = None
