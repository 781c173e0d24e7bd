"""Turns the times that a remote bed gives into the station's, whatever the bed's clock says."""

import time
from datetime import datetime

from monitor.live.readout import roughly

WRONG_S = 60.0  # far more than a message can be late without an alarm


class BedClock:
    def __init__(self) -> None:
        self._slow_s = 0.0

    def compare(self, bed_unix_s: float, wall_s: float) -> None:
        """The bed's clock read `bed_unix_s` when the station's monotonic one read `wall_s`."""
        self._slow_s = time.time() - (time.monotonic() - wall_s) - bed_unix_s

    def station_time(self, bed_unix_s: float) -> datetime:
        now_s = time.time()
        unix_s = bed_unix_s + self._slow_s
        return datetime.fromtimestamp(unix_s if now_s / 2 < unix_s < now_s else now_s)

    @property
    def warning(self) -> str:
        if abs(self._slow_s) < WRONG_S:
            return ""
        return f"its clock is {roughly(abs(self._slow_s))} {'slow' if self._slow_s > 0 else 'fast'}"
