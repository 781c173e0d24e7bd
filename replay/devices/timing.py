"""A board's rows against the wall clock: how fast they come, and what is missing."""

from collections.abc import Sequence

import numpy as np

from dsp.base import Floats
from replay.devices.protocols import LOOSE, LOST, Row

MEASURE_S = 2.5  # gives the rate to about 0.5%
STALL_S = 1.0  # longer than a USB or Bluetooth link holds samples back
LOOSE_S = 0.1  # longer than a tall wave clips
MAX_GAP_S = 3600  # a longer silence is shortened to this, so that analysis soon has the present


class Stopwatch:
    """Times an unbroken run of readings. Lines about a loose lead come at a pace of their own."""

    def __init__(self, has_clock: bool) -> None:
        self._has_clock = has_clock
        self._times_s: list[float] = []
        self._counts: list[int] = []
        self._rows = 0
        self._loose = False  # since the last reading

    def add(self, wall_s: float, rows: list[Row]) -> None:
        self._rows += len(rows)
        if not rows or (not self._has_clock and all(row is LOOSE for row in rows)):
            self._loose = self._loose or bool(rows)
            return
        if self._times_s and wall_s - self._times_s[-1] > (LOOSE_S if self._loose else STALL_S):
            self._times_s, self._counts = [], []
        self._times_s.append(wall_s)
        self._counts.append(self._rows)
        self._loose = False

    def rate(self) -> float | None:
        """Rows a second, once they have been timed for long enough."""
        if not self._times_s or self._times_s[-1] - self._times_s[0] < MEASURE_S:
            return None
        return round(_slope(np.array(self._times_s) - self._times_s[0], np.array(self._counts, float)), 1)


def _slope(times_s: Floats, counts: Floats) -> float:
    """Rows come late but never early, so the line joins the least late of the first and of the last third."""
    slope = (counts[-1] - counts[0]) / times_s[-1]
    thirds = (times_s <= times_s[-1] / 3, times_s >= times_s[-1] * 2 / 3)
    for _ in range(2):  # the first slope is itself a little out
        first, last = (np.where(third, counts - slope * times_s, -np.inf).argmax() for third in thirds)
        slope = (counts[last] - counts[first]) / (times_s[last] - times_s[first])
    return float(slope)


def nearest_rate(measured: float | None, known: Sequence[float]) -> float:
    """The usual one, which is the first, unless the measured rate is near another."""
    if measured is None:
        return known[0]
    nearest = min(known, key=lambda fs: abs(fs - measured))
    return nearest if abs(nearest - measured) < max(known) - min(known) else known[0]


class GapFiller:
    """Keeps the rows in step with the clock, or the beats either side of a silence would look adjacent."""

    def __init__(self, fs: float, has_clock: bool, wall_s: float) -> None:
        self.fs = fs
        self.broken = False  # the link has failed since the last rows
        self._has_clock, self._heard_s = has_clock, wall_s
        self._owed = 0.0  # a part of a row

    def filled(self, wall_s: float, rows: list[Row]) -> list[Row]:
        if not rows:
            return rows
        silent_s, self._heard_s = wall_s - self._heard_s, wall_s
        broken, self.broken = self.broken, False
        due = min(silent_s, MAX_GAP_S) * self.fs
        if not self._has_clock and all(row is LOOSE for row in rows):
            count, self._owed = divmod(self._owed + due, 1)
            return [LOOSE] * int(count)
        if broken or silent_s > STALL_S:
            return [LOST] * (round(due) - len(rows)) + rows
        return rows
