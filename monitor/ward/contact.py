"""Whether one run of a remote bed is still heard, in order and on time."""

import math

from monitor.ward.link import SILENT_S
from monitor.ward.messages import Live, Numbered

LATE_S = 2.0  # what commercial stations allow from bed to screen
MAX_LEAP = 100  # of the sequence: more than a bed sends in SILENT_S, so it cannot be real before a silence
CLOCK_DRIFT = 1e-3  # seconds a second; two computers' clocks differ by less


class Contact:
    def __init__(self, wall_s: float) -> None:
        self.heard_s = wall_s
        self.alive = False  # it has been heard itself, and not only through what the broker retained
        self.farewell: str | None = None  # why it is known to be gone
        self._seq = -1
        self._least_delay_s = math.inf  # includes the unknown offset between the clocks
        self._uptime_s, self._late = 0.0, False

    def accepts(self, message: Numbered, wall_s: float) -> bool:
        """False for a repeat."""
        unbroken = self.alive and wall_s - self.heard_s <= SILENT_S
        if message.seq <= self._seq or (unbroken and message.seq > self._seq + MAX_LEAP):
            return False
        self._seq = message.seq
        return True

    def hear(self, live: Live, wall_s: float) -> None:
        silent_s, delay_s = wall_s - self.heard_s, wall_s - live.uptime
        if silent_s > SILENT_S or live.uptime < self._uptime_s:  # its clock has slept, or was wrong
            self._least_delay_s = math.inf
        self._least_delay_s = min(delay_s, self._least_delay_s + CLOCK_DRIFT * max(0.0, silent_s))
        self._late = delay_s - self._least_delay_s > (LATE_S / 2 if self._late else LATE_S)
        self.heard_s, self.alive, self.farewell = wall_s, True, None
        self._uptime_s = live.uptime

    def lost(self, wall_s: float) -> str | None:
        """Why the bed's numbers cannot be trusted now, if they cannot."""
        if self.farewell:
            return self.farewell
        if wall_s - self.heard_s > SILENT_S:
            return f"the bed's computer has sent nothing for {SILENT_S:g} s"
        return f"the bed's messages come over {LATE_S:g} s late" if self._late else None
