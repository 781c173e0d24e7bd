"""Whether one run of a remote bed is still heard, in order and on time.

A message is late by how much longer it took than the quickest of its run. No silence resets that measure.
"""

import math

from monitor.ward.link import LATE_S, PROMPT_S, SILENT_S
from monitor.ward.messages import Live, Numbered

MAX_LEAP = 100  # of the sequence: more than a bed sends in SILENT_S, so it cannot be real before a silence
CLOCK_DRIFT = 5e-4  # seconds a second; two computers' clocks differ by less
VOUCHED_S = 5.0  # of prompt round trips at both ends; a stall shows in them sooner


class Contact:
    def __init__(self, wall_s: float) -> None:
        self.heard_s = wall_s
        self.alive = False  # it has been heard itself, and not only through what the broker retained
        self.farewell: str | None = None  # why it is known to be gone
        self._seq = -1
        self._least_delay_s = math.inf  # includes the unknown offset between the clocks
        self._uptime_s, self._late = 0.0, False
        self._prompt_since_s = math.inf

    def accepts(self, message: Numbered, wall_s: float) -> bool:
        """False for a repeat."""
        unbroken = self.alive and wall_s - self.heard_s <= SILENT_S
        if message.seq <= self._seq or (unbroken and message.seq > self._seq + MAX_LEAP):
            return False
        self._seq = message.seq
        return True

    def hear(self, live: Live, wall_s: float, station_lag_s: float = 0.0) -> None:
        silent_s, delay_s = max(0.0, wall_s - self.heard_s), wall_s - live.uptime
        round_trips_s = (live.lag_s or 0.0) + station_lag_s
        prompt = live.lag_s is not None and round_trips_s < PROMPT_S and silent_s < PROMPT_S
        self._prompt_since_s = min(self._prompt_since_s, wall_s) if prompt else math.inf
        if live.uptime < self._uptime_s or (self._late and wall_s - self._prompt_since_s > VOUCHED_S):
            self.forget_clock()  # it is the bed's clock that is out, and not its messages
        drift_s = 0.0 if self._late else CLOCK_DRIFT * silent_s
        self._least_delay_s = min(delay_s, self._least_delay_s + drift_s)
        self._late = max(delay_s - self._least_delay_s, round_trips_s) > (PROMPT_S if self._late else LATE_S)
        self.heard_s, self.alive, self.farewell = wall_s, True, None
        self._uptime_s = live.uptime

    def forget_clock(self) -> None:
        self._least_delay_s = math.inf

    def lost(self, wall_s: float) -> str | None:
        """Why the bed's numbers cannot be trusted now, if they cannot."""
        if self.farewell:
            return self.farewell
        if wall_s - self.heard_s > SILENT_S:
            return f"the bed's computer has sent nothing for {SILENT_S:g} s"
        return f"the bed's messages come over {LATE_S:g} s late" if self._late else None
