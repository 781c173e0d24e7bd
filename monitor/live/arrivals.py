"""Holds a live device's samples against the wall clock: do they come, and at the rate that is claimed?

Every number and most alarms rest on the rate. A link that holds samples back, or drops some once, is wrong
for no longer than the span that it is measured over. So a rate counts as wrong once it outlasts its span.
"""

from collections import deque
from typing import NamedTuple

SPANS_S = (2.0, 6.0)  # one to alarm within 5 s, and one for a link that drops a little every few seconds
MARGIN_S = 0.6  # beyond the span; more than the time between two reads
WRONG_SHARE = 0.1  # what a heart rate may be out by
RIGHT_AGAIN_SHARE = 0.07  # lower, so that the alarm does not flicker


class _Arrival(NamedTuple):
    wall_s: float
    samples: int  # so far


class _Meter:
    def __init__(self, fs: float, span_s: float) -> None:
        self.measured_fs = fs
        self._fs, self._span_s = fs, span_s
        self._arrivals: deque[_Arrival] = deque()
        self._error = 0  # -1 for too slow, 1 for too fast
        self._error_since_s = 0.0

    def add(self, newest: _Arrival) -> None:
        arrivals = self._arrivals
        arrivals.append(newest)
        while len(arrivals) > 2 and arrivals[1].wall_s <= newest.wall_s - self._span_s:
            arrivals.popleft()
        if (took_s := newest.wall_s - arrivals[0].wall_s) <= 0:
            return
        self.measured_fs = (newest.samples - arrivals[0].samples) / took_s
        share = self.measured_fs / self._fs - 1
        allowed = RIGHT_AGAIN_SHARE if self.wrong(newest.wall_s) else WRONG_SHARE
        error = int(share > allowed) - int(share < -allowed)
        if error != self._error:
            self._error, self._error_since_s = error, newest.wall_s

    def wrong(self, wall_s: float) -> bool:
        if not self._error or self._arrivals[-1].wall_s == self._error_since_s:
            return False  # one late chunk and then silence says nothing of the rate
        return wall_s - self._error_since_s > self._span_s + MARGIN_S


class Arrivals:
    """One thread adds and another asks, so the feed's health holds a lock around both."""

    def __init__(self, fs: float, wall_s: float) -> None:
        self._fs = fs
        self._wrong_rate: str | None = None
        self.restart(wall_s)

    def restart(self, wall_s: float) -> None:
        """Forgets the past, as after a silence, which has an alarm of its own."""
        self.heard_s = wall_s
        self._meters = [_Meter(self._fs, span_s) for span_s in SPANS_S]

    def add(self, wall_s: float, samples_so_far: int) -> None:
        self.heard_s = wall_s
        for meter in self._meters:
            meter.add(_Arrival(wall_s, samples_so_far))

    def wrong_rate(self, wall_s: float) -> str | None:
        """The reason for an alarm. It keeps its words while it lasts, so that one episode is one alarm."""
        meter = next((meter for meter in self._meters if meter.wrong(wall_s)), None)
        self._wrong_rate = (self._wrong_rate or self._explain(meter.measured_fs)) if meter else None
        return self._wrong_rate

    def _explain(self, measured_fs: float) -> str:
        rate = f"{measured_fs:.0f}" if measured_fs >= 1 else "under 1"
        cure = "check --fs" if measured_fs > self._fs else "check the link and --fs"
        return f"the device sends {rate} samples a second, not {self._fs:g}: {cure}"
