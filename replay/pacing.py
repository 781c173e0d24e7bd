"""Plays samples out at the pace of the clock."""

import time


class Pacer:
    """Deadlines count from the start, so a late wake-up never adds up to drift. Speed None never waits."""

    def __init__(self, fs: float, speed: float | None) -> None:
        self._sample_s = 0.0 if speed is None else 1 / (fs * speed)
        self._start_s = time.monotonic()
        self._samples = 0

    def wait(self, samples: int) -> None:
        """Sleeps until `samples` more are due."""
        self._samples += samples
        early_s = self._start_s + self._samples * self._sample_s - time.monotonic()
        if early_s > 0:
            time.sleep(early_s)
