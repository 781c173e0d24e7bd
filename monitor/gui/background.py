"""Runs what may wait for a disk or a device on other threads, and hands the results back to the window."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dsp.base import BedsideError

SLOW_S = 3.0  # a background task that takes longer is named on the screen
MOST_AT_ONCE = 16  # a dead disk holds a thread for each, and further ones are refused
Result = TypeVar("Result")


@dataclass
class _Task:
    doing: str
    job: Callable[[], Any]
    done: Callable[[Any], object]
    failed: Callable[[str], object]
    result: Any = None
    problem: str | None = None
    seen_s: float | None = None  # when the window first found it running
    finished: threading.Event = field(default_factory=threading.Event)

    def start(self) -> None:
        threading.Thread(target=self._run, name=self.doing, daemon=True).start()

    def _run(self) -> None:
        try:
            self.result = self.job()
        except BedsideError as error:
            self.problem = str(error)
        except Exception as error:
            self.problem = f"{self.doing} failed: {error!r}"
            log_aside(f"{self.doing} failed", error)
        self.finished.set()


class BackgroundTasks:
    """Only the window's thread calls this, and the callbacks run there."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._running: dict[Hashable, _Task] = {}
        self._waiting: dict[Hashable, _Task] = {}

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def run(
        self,
        doing: str,
        job: Callable[[], Result],
        done: Callable[[Result], object] = lambda _: None,
        failed: Callable[[str], object] | None = None,
        *,
        in_turn: bool = False,
    ) -> None:
        """`doing` completes "Still ...".

        With `in_turn`, tasks that do the same run one after another, and only the newest waits.
        """
        task = _Task(doing, job, done, failed or self._say)
        key = doing if in_turn else id(task)
        if key in self._running:
            self._waiting[key] = task
        elif len(self._running) >= MOST_AT_ONCE:
            task.failed(f"Not {doing}: too much is already waiting for a disk that does not answer.")
        else:
            self._running[key] = task
            task.start()

    def collect(self) -> None:
        """Calls back for those that have finished."""
        for key, task in list(self._running.items()):
            if task.finished.is_set():
                self._retire(key)
                if task.problem is None:
                    task.done(task.result)
                else:
                    task.failed(task.problem)

    def slow_words(self, wall_s: float) -> str:
        """Names the oldest task, if it is slow."""
        for task in self._running.values():
            if task.seen_s is None:
                task.seen_s = wall_s
            if wall_s - task.seen_s >= SLOW_S:
                return f"Still {task.doing}. Monitoring goes on."
        return ""

    def finish(self, patience_s: float) -> None:
        """Lets what was asked for reach the disk before the program ends. Calls nothing back."""
        deadline_s = time.monotonic() + patience_s
        while self._running:
            for key, task in list(self._running.items()):
                if task.finished.is_set():
                    self._retire(key)
            if time.monotonic() > deadline_s:
                break
            time.sleep(0.01)
        for task in self._running.values():
            log_aside(f"gave up {task.doing}")

    def _retire(self, key: Hashable) -> None:
        del self._running[key]
        if following := self._waiting.pop(key, None):
            self._running[key] = following
            following.start()


def log_aside(message: str, error: BaseException | None = None) -> None:
    """The log may be a pipe that nobody reads."""
    log = logging.getLogger(__name__).error
    threading.Thread(target=log, args=(message,), kwargs={"exc_info": error}, daemon=True).start()
