"""Atrial fibrillation: intervals with no pattern, and no steady P wave.

Intervals next to a ventricular beat are left out. Each interval is compared with the one, two and three
before it, and the closest match counts, so atrial bigeminy and trigeminy still look regular. P waves are
judged on the later half of the beats, which come from the sinus node however many others are premature.
"""

import math
from collections import deque
from itertools import accumulate
from statistics import median

from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

INTERVALS = 32
MIN_INTERVALS = 12
IRREGULAR, STILL_IRREGULAR = 0.09, 0.04  # median change of the log interval
NO_P, STILL_NO_P = 0.42, 0.55  # mean likeness of the late beats' P waves to their usual one
SINUS_BEATS, SINUS_P = 6, 0.6  # so many in a row with a plain P wave end it at once
HOLD_S = 4.0


class AtrialFibrillation:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._beats: deque[tuple[float, float, float]] = deque(
            maxlen=INTERVALS
        )  # t, log interval, P likeness
        self._last: float | None = None
        self._onset: float | None = None
        self._count = 0

    def interrupt(self) -> None:
        self._last = None

    def add_beat(self, t: float, conducted: bool, p_likeness: float, now_s: float, limits: Limits) -> None:
        last, self._last = self._last, t if conducted else None
        if conducted and last is not None:
            if self._beats and t - self._beats[-1][0] > limits.af_s:
                self._beats.clear()
                self._onset = None
            self._beats.append((t, math.log(t - last), p_likeness))
            self._count += 1
            if len(self._beats) >= MIN_INTERVALS and self._count % 3 == 0:  # the medians move slowly
                self._judge()
        if self._onset is not None and t - self._onset >= limits.af_s > t - self._beats[-1][0]:
            reason = f"irregular rhythm without P waves for {limits.af_s:g} s"
            self._episodes.note("AF", self._onset, reason, now_s + HOLD_S)

    def _judge(self) -> None:
        times, logs, p_waves = zip(*self._beats, strict=True)
        irregular, no_p = (IRREGULAR, NO_P) if self._onset is None else (STILL_IRREGULAR, STILL_NO_P)
        middle = sorted(logs)[len(logs) // 2]
        late = [p_wave for log, p_wave in zip(logs, p_waves, strict=True) if log >= middle]
        changes = (median(abs(a - b) for a, b in zip(logs, logs[lag:], strict=False)) for lag in (1, 2, 3))
        if sum(late) > no_p * len(late) or min(p_waves[-SINUS_BEATS:]) > SINUS_P or min(changes) < irregular:
            self._onset = None
        elif self._onset is None:
            # It began where the evidence against a P wave starts to add up.
            against = list(accumulate(STILL_NO_P - p_wave for p_wave in reversed(p_waves)))
            first = len(times) - 1 - against.index(max(against))
            self._onset = times[first] - math.exp(logs[first])
