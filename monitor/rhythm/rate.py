"""Heart rate and its limits, pauses and asystole.

The rate is the mean of the last few seconds' intervals, an even number of them so that bigeminy reads
steady. Time in which the patient could not be watched is never counted as time without a beat.
"""

from collections import deque
from collections.abc import Sequence
from statistics import median

from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

AVERAGE_S = 4.6  # follows a step in rate within 6 s
MAX_INTERVALS = 16
CONFIRM_S = 3.0  # one short or long cycle is no alarm
LIMIT_HOLD_S, EXTREME_HOLD_S = 10.0, 4.0
RELEASE = 0.1  # of an extreme limit: a rate that hovers there is one alarm
DETECTION_LAG_S = 0.4  # a beat this recent may not be known yet


class Rate:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._times: deque[float] = deque(maxlen=64)
        self._quiet_since = 0.0
        self._in_range_at = 0.0
        self.bpm: float | None = None

    def interrupt(self, now_s: float) -> None:
        """Beats cannot be counted now."""
        self._times.clear()
        self._quiet_since, self._in_range_at, self.bpm = now_s, now_s, None

    def sign_of_life(self, t: float) -> None:
        self._quiet_since = max(self._quiet_since, t)

    def add_beat(self, t: float, now_s: float, limits: Limits) -> None:
        times = self._times
        if times and t - self._quiet_since >= limits.pause_s:
            self._episodes.note(
                "PAUSE",
                times[-1],
                f"no QRS for {t - times[-1]:.1f} s",
                now_s + 1,
                severity=2 * (t - times[-1]),
            )
        if times and t - times[-1] > 2 * limits.asystole_s:
            times.clear()
        times.append(t)
        self.sign_of_life(t)
        if len(times) < 3:
            self.bpm = None
            return
        self.bpm = _present_bpm(times)
        self._check_extremes(times, now_s, limits)

    def check(self, now_s: float, last_detection_s: float | None, limits: Limits) -> None:
        """`last_detection_s` is a QRS that still waits for its label, if there is one."""
        since = self._quiet_since
        quiet_s = (now_s - DETECTION_LAG_S if last_detection_s is None else last_detection_s) - since
        if quiet_s >= limits.asystole_s:
            self._episodes.note("ASYSTOLE", since, f"no QRS for {limits.asystole_s:g} s", now_s + 1)
            self.bpm = 0.0
        elif quiet_s >= limits.pause_s and self._times:
            self._episodes.note("PAUSE", since, f"no QRS for {limits.pause_s:g} s", now_s + 1)
        if self.bpm and last_detection_s is not None and last_detection_s > self._times[-1]:
            self._check_extremes([*self._times, last_detection_s], now_s, limits)
        if not self.bpm or limits.brady_bpm <= round(self.bpm) <= limits.tachy_bpm:
            self._in_range_at = now_s
            return
        name, limit = (
            ("BRADY", limits.brady_bpm) if self.bpm < limits.brady_bpm else ("TACHY", limits.tachy_bpm)
        )
        if now_s - self._in_range_at >= CONFIRM_S or self._episodes.has(name):
            reason = f"heart rate {self.bpm:.0f}/min, limit {limit:g}"
            severity = -self.bpm / 5 if name == "BRADY" else self.bpm / 20
            self._episodes.note(name, self._in_range_at, reason, now_s + LIMIT_HOLD_S, severity=severity)

    def _check_extremes(self, times: Sequence[float], now_s: float, limits: Limits) -> None:
        slow, fast = max(1, limits.extreme_brady_beats - 1), max(1, limits.extreme_tachy_beats - 1)
        limit = limits.extreme_brady_bpm * (1 + RELEASE * self._episodes.has("EXTREME_BRADY"))
        if len(times) > slow and (bpm := _mean_bpm(times, slow)) < limit:
            reason = f"{slow + 1} beats at {bpm:.0f}/min"
            self._episodes.note("EXTREME_BRADY", times[-slow - 1], reason, now_s + EXTREME_HOLD_S)
        if len(times) > fast:
            bpm = _mean_bpm(times, fast)
            limit = limits.extreme_tachy_bpm * (1 - RELEASE * self._episodes.has("EXTREME_TACHY"))
            if bpm <= limit < (self.bpm or 0):  # a pause or a missed beat must not hide a fast rhythm
                bpm = 60 / median(times[-i] - times[-i - 1] for i in range(1, fast + 1))
            if bpm > limit:
                reason = f"{fast + 1} beats at {bpm:.0f}/min"
                self._episodes.note("EXTREME_TACHY", times[-fast - 1], reason, now_s + EXTREME_HOLD_S)


def _present_bpm(times: Sequence[float]) -> float:
    count = 2
    while count + 2 < len(times) and count < MAX_INTERVALS and times[-1] - times[-count - 3] <= AVERAGE_S:
        count += 2
    return _mean_bpm(times, count)


def _mean_bpm(times: Sequence[float], intervals: int) -> float:
    return 60 * intervals / (times[-1] - times[-intervals - 1])
