"""AV_BLOCK: P waves that come on time and are not conducted.

- Second degree: after a conducted beat, a P wave has no QRS, and the P waves around it keep their rhythm. So
  a sinus pause, which has no P wave, is no block, and neither is a P wave that came too early to conduct.
- Complete: slow, regular beats, faster regular P waves, and no steady interval from the one to the other.

Nothing is claimed where P waves are not plainly seen, beside a paced beat, or in a pause that holds anything
as steep as a QRS: the detector may have missed one.
"""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from dsp.base import FS
from dsp.ring import RingBuffer
from models.beats.p_timing import SHORTEST_P_TO_R
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

RECENT_P_WAVES = 4
PLAIN_P_WAVE = 1.0  # log odds
SHORTEST_PP_S = 0.42  # a sound AV node blocks faster P waves too
LONGEST_P_TO_R_S = 0.6  # that the last beat before a dropped one may have
LONG_PR_S = 0.28  # between the peaks
ON_TIME = 0.8  # the shortest of some P-P intervals, over the longest
ESCAPES = 5  # beats in which complete block is judged
SHORTEST_ESCAPE_S = 0.9
REGULAR = 0.1  # the share by which an escape interval, or one of the P waves beside it, may be off
STEADY_PR_S = 0.07  # conducted beats keep their P wave within this
QRS_REACH = round(0.12 * FS)  # from its R peak
LOOK_BACK = 3 * FS  # from a beat: the trace is kept little longer
RISE = round(0.02 * FS)  # over which steepness is taken
LIKE_A_QRS = 0.5  # of its steepness in the same lead, or in a lead this much smaller than the steepest
SHORTEST_HOLD_S = 8.0
HOLD_PER_GAP = 2.0  # an alarm outlasts so many of the gaps between its dropped beats


class Wave(NamedTuple):
    t: float
    log_odds: float


class AvBlock:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._beats: deque[tuple[float, str]] = deque(maxlen=ESCAPES)
        self._dropped: deque[float] = deque()  # the times of the P waves
        self._complete_since_s = self._complete_until_s = self._second_until_s = 0.0

    def words(self, now_s: float) -> str | None:
        if self.is_complete(now_s):
            return "Complete AV block"
        return "Second-degree AV block" if now_s < self._second_until_s else None

    def is_complete(self, now_s: float) -> bool:
        return now_s < self._complete_until_s

    def interrupt(self) -> None:
        """Beats or P waves may go unseen now."""
        self._beats.clear()

    def add_beat(
        self,
        t: float,
        label: str,
        p_waves: Sequence[Wave],
        may_hide_qrs: Callable[[float], bool],
        now_s: float,
        limits: Limits,
    ) -> None:
        """`p_waves` are the latest, in order. `may_hide_qrs` judges so many seconds before the beat."""
        beats = self._beats
        if label == "/":
            beats.clear()
            return
        beats.append((t, label))
        if len(beats) < 2 or len(p_waves) < RECENT_P_WAVES:
            return
        rr_s = t - beats[-2][0]
        first, second, third, last = p_waves[-RECENT_P_WAVES:]
        if min(second.t - first.t, third.t - second.t, last.t - third.t) > (1 - REGULAR) * rr_s:
            return  # the atria are no faster than the ventricles, as at nearly every beat
        if rr_s >= SHORTEST_ESCAPE_S and _are_dissociated([t for t, _ in beats], p_waves):
            self._note_complete(t, now_s, limits)
        elif beats[-2][1] not in "VA":
            dropped = _dropped_between(beats[-2][0], t, p_waves)
            if dropped and not may_hide_qrs(t - dropped[0]):
                self._note_second_degree(dropped, now_s, limits)

    def _note_complete(self, t: float, now_s: float, limits: Limits) -> None:
        if now_s > self._complete_until_s:
            self._complete_since_s = self._beats[0][0]
        self._complete_until_s = now_s + SHORTEST_HOLD_S
        if t - self._complete_since_s >= limits.complete_block_s:
            reason = (
                f"complete AV block: P waves unrelated to beats at {60 / (t - self._beats[-2][0]):.0f}/min"
            )
            until_s = now_s + limits.complete_block_s + SHORTEST_HOLD_S
            self._episodes.note("AV_BLOCK", self._complete_since_s, reason, until_s, severity=1.0)

    def _note_second_degree(self, dropped: list[float], now_s: float, limits: Limits) -> None:
        recent = self._dropped
        recent.extend(dropped)
        while recent[-1] - recent[0] > limits.av_block_s:
            recent.popleft()
        gap_s = max((later - earlier for earlier, later in pairwise(recent)), default=0.0)
        self._second_until_s = now_s + min(max(SHORTEST_HOLD_S, HOLD_PER_GAP * gap_s), limits.av_block_s)
        if len(recent) >= limits.av_block_p_waves:
            reason = f"second-degree AV block: {len(recent)} P waves not conducted in {limits.av_block_s:g} s"
            self._episodes.note("AV_BLOCK", recent[0], reason, self._second_until_s)


def holds_steep_wave(trace: RingBuffer, r_peak: int, duration_s: float) -> bool:
    """In any lead, in the time before a beat."""
    samples = trace.read(r_peak - min(round(duration_s * FS), LOOK_BACK), r_peak + QRS_REACH)
    rises_mv = np.abs(samples[RISE:] - samples[:-RISE])
    before_mv, qrs_mv = (part.max(axis=0, initial=0.0) for part in np.split(rises_mv, [-2 * QRS_REACH]))
    return bool((before_mv > LIKE_A_QRS * np.maximum(qrs_mv, LIKE_A_QRS * qrs_mv.max())).any())


def _dropped_between(first_s: float, last_s: float, p_waves: Sequence[Wave]) -> list[float]:
    """The P waves between two beats that were on time, and had no QRS."""
    before = [p for p in p_waves if p.t <= first_s - SHORTEST_P_TO_R / FS][-2:]
    between = [p for p in p_waves if before and before[-1].t < p.t <= last_s - SHORTEST_P_TO_R / FS]
    if not between or first_s - before[-1].t > LONGEST_P_TO_R_S:
        return []
    intervals_s = [later.t - earlier.t for earlier, later in pairwise([*before, *between])]
    dropped, pp_s = [p.t for p in between[:-1]], intervals_s[-1]
    # In Wenckebach the blocked P wave often lies unseen on the T wave, but the shorter PR after it tells.
    pr_before_s, pr_after_s = first_s - before[-1].t, last_s - between[-1].t
    if not dropped and len(before) > 1 and pr_before_s > max(LONG_PR_S, pr_after_s + STEADY_PR_S):
        pp_s /= 2
        dropped = [between[0].t - pp_s]
    spanning = len(before) - 1  # the interval that holds the first beat's T wave, which may hide a P wave
    intervals_s[spanning] /= max(1, round(intervals_s[spanning] / pp_s))
    on_time = min(intervals_s) >= max(ON_TIME * max(intervals_s), SHORTEST_PP_S)
    return dropped if on_time and min(p.log_odds for p in (before[-1], *between)) >= PLAIN_P_WAVE else []


def _are_dissociated(beats_s: list[float], p_waves: Sequence[Wave]) -> bool:
    rr_s = [later - earlier for earlier, later in pairwise(beats_s)]
    if len(beats_s) < ESCAPES or min(rr_s) < (1 - REGULAR) * max(rr_s):
        return False
    p_s = [p.t for p in p_waves if p.t > beats_s[0] - LONGEST_P_TO_R_S]
    if len(p_s) < ESCAPES:
        return False
    intervals_s = [later - earlier for earlier, later in pairwise(p_s)]
    pp_s = sorted(intervals_s)[len(intervals_s) // 3]  # the longer ones hold a P wave that a QRS hid
    if not SHORTEST_PP_S <= pp_s < (1 - REGULAR) * min(rr_s):
        return False
    cycles = [interval_s / pp_s for interval_s in intervals_s]
    if sum(abs(each - max(1, round(each))) > 2 * REGULAR for each in cycles) > 1:
        return False
    leads_s = [r_s - max(p for p in p_s if p < r_s) for r_s in beats_s if p_s[0] < r_s]
    steady = max(sum(0 <= other - lead_s <= STEADY_PR_S for other in leads_s) for lead_s in leads_s)
    return steady < ESCAPES - 1 and median(p.log_odds for p in p_waves if p.t >= p_s[0]) >= PLAIN_P_WAVE
