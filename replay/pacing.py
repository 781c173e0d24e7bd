"""The wall clock: reading it, and playing samples out at its pace."""

import sys
import time
from collections.abc import Callable


def elapsed_s() -> float:
    """Like `time.monotonic`, but it goes on while the computer sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


class Pacer:
    """Deadlines count from the start, so a late wake-up never adds up to drift. Speed None never waits."""

    def __init__(
        self, fs: float, speed: float | None, sleep: Callable[[float], object] | None = None
    ) -> None:
        self._sample_s = 0.0 if speed is None else 1 / (fs * speed)
        self._sleep = sleep or time.sleep
        self._start_s = time.monotonic()
        self._samples = 0

    def wait(self, samples: int) -> None:
        """Sleeps until `samples` more are due."""
        self._samples += samples
        early_s = self._start_s + self._samples * self._sample_s - time.monotonic()
        if early_s > 0:
            self._sleep(early_s)
