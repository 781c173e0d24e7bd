"""Heart rate and its limits.

The rate is the mean of the last few seconds' intervals, an even number of them so that bigeminy reads steady.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from statistics import median

from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

KEPT = 64  # beats; more than any limit can ask for
MIN_BEATS = 3  # two intervals
AVERAGE_S = 4.6  # follows a step in rate within 6 s
MAX_INTERVALS = 16  # in the mean, however fast the rate
CONFIRM_S = 3.0  # one short or long cycle is no alarm
LIMIT_HOLD_S = 10.0  # lapses shorter than this do not end BRADY or TACHY
EXTREME_HOLD_S = 4.0  # nor these an extreme rate
RETURN_S = 180.0  # an extreme rate that comes back this soon is hovering at the limit
HOVERING_HOLD_S = 60.0  # and then outlasts such lapses
BRADY_RELEASE = 1.1  # times the extreme limit: a rate that hovers there is one alarm
TACHY_RELEASE = 0.9  # likewise
WORSE_BRADY_BPM = 5  # a change worth sounding again
WORSE_TACHY_BPM = 20  # likewise


class Rate:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._times: list[float] = []
        self._in_range_at = 0.0
        self._unreliable_s = -math.inf
        self._extreme_s: dict[str, float] = {}  # when each was last noted
        self._hovering: set[str] = set()
        self.bpm: float | None = None

    def interrupt(self, now_s: float) -> None:
        """Beats cannot be counted now."""
        self._times.clear()
        self._in_range_at, self.bpm = now_s, None

    def doubt(self, now_s: float) -> None:
        """Beats may have been missed just now, so a slow rate proves nothing."""
        self._unreliable_s = now_s

    def add_beat(self, t: float, now_s: float, limits: Limits) -> None:
        times = self._times
        if times and t - times[-1] > 2 * limits.asystole_s:
            times.clear()
        times.append(t)
        if len(times) < MIN_BEATS:
            self.bpm = None
            return
        if len(times) > KEPT:
            del times[0]
        self.bpm = _present_bpm(times)
        self._check_extreme_brady(times, now_s, limits)
        self._check_extreme_tachy(times, now_s, limits)

    def check(self, now_s: float, limits: Limits) -> None:
        if "ASYSTOLE" in self._episodes.holding:
            self.bpm = 0.0
        if not self.bpm or limits.brady_bpm <= round(self.bpm) <= limits.tachy_bpm:
            self._in_range_at = now_s
        elif self.bpm < limits.brady_bpm:
            self._note_limit("BRADY", limits.brady_bpm, -self.bpm / WORSE_BRADY_BPM, now_s)
        else:
            self._note_limit("TACHY", limits.tachy_bpm, self.bpm / WORSE_TACHY_BPM, now_s)

    def _note_limit(self, name: str, limit_bpm: float, severity: float, now_s: float) -> None:
        if now_s - self._in_range_at >= CONFIRM_S or name in self._episodes.holding:
            reason = f"heart rate {self.bpm:.0f}/min, limit {limit_bpm:g}"
            self._episodes.note(name, self._in_range_at, reason, now_s + LIMIT_HOLD_S, severity=severity)

    def _check_extreme_brady(self, times: Sequence[float], now_s: float, limits: Limits) -> None:
        beats, limit_bpm = limits.extreme_brady_beats, limits.extreme_brady_bpm
        if len(times) < beats:
            return
        if "EXTREME_BRADY" in self._episodes.holding:
            limit_bpm *= BRADY_RELEASE
        if (bpm := _mean_bpm(times, beats - 1)) < limit_bpm and times[-beats] > self._unreliable_s:
            self._note_extreme("EXTREME_BRADY", times[-beats], f"{beats} beats at {bpm:.0f}/min", now_s)

    def _check_extreme_tachy(self, times: Sequence[float], now_s: float, limits: Limits) -> None:
        beats, limit_bpm = limits.extreme_tachy_beats, limits.extreme_tachy_bpm
        if len(times) < beats:
            return
        if "EXTREME_TACHY" in self._episodes.holding:
            limit_bpm *= TACHY_RELEASE
        bpm = _mean_bpm(times, beats - 1)
        if bpm <= limit_bpm < (self.bpm or 0.0):  # a pause or a missed beat must not hide a fast rhythm
            bpm = 60 / median(times[-i] - times[-i - 1] for i in range(1, beats))
        if bpm > limit_bpm:
            self._note_extreme("EXTREME_TACHY", times[-beats], f"{beats} beats at {bpm:.0f}/min", now_s)

    def _note_extreme(self, name: str, t: float, reason: str, now_s: float) -> None:
        """A rate that comes back soon is hovering at the limit, and its alarm then outlasts the lapses."""
        if name not in self._episodes.holding:
            returned = now_s - self._extreme_s.get(name, -math.inf) < RETURN_S
            (self._hovering.add if returned else self._hovering.discard)(name)
        self._extreme_s[name] = now_s
        self._episodes.note(
            name, t, reason, now_s + (HOVERING_HOLD_S if name in self._hovering else EXTREME_HOLD_S)
        )


def _present_bpm(times: Sequence[float]) -> float:
    less_the_last = times[-1].__rsub__
    within_reach = len(times) - 1 - bisect_left(times, -AVERAGE_S, key=less_the_last)  # intervals
    even = within_reach // 2 * 2 or MIN_BEATS - 1
    return _mean_bpm(times, even if even < MAX_INTERVALS else MAX_INTERVALS)


def _mean_bpm(times: Sequence[float], intervals: int) -> float:
    return 60 * intervals / (times[-1] - times[-intervals - 1])
