"""AV_BLOCK: P waves that come on time and are not conducted.

The rhythm network tells second-degree and complete block from a sinus pause, which has no P wave, and from a
P wave that came too early to conduct. It is not believed in a pause that holds anything as steep as a QRS:
the detector may have missed one.
"""

from collections import deque
from itertools import pairwise

import numpy as np

from dsp.base import FS
from dsp.ring import RingBuffer
from models.beats.labeller import JudgedBeat
from models.beats.rhythm import AtrialVerdict
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

LIKELY = 0.5

QRS_REACH = round(0.12 * FS)  # from its R peak
LOOK_BACK = 3 * FS  # from a beat: the trace is kept little longer
RISE = round(0.02 * FS)  # over which steepness is taken
LIKE_A_QRS = 0.5  # of its steepness in the same lead, or in a lead this much smaller than the steepest

SHORTEST_HOLD_S = 8.0
HOLD_PER_GAP = 2.0  # an alarm outlasts so many of the gaps between its dropped beats


class AvBlock:
    def __init__(self, episodes: Episodes, trace: RingBuffer) -> None:
        self._episodes, self._trace = episodes, trace
        self._dropped: deque[float] = deque()  # the times of the P waves
        self._complete_since_s = self._complete_until_s = self._second_until_s = 0.0

    def words(self, now_s: float) -> str | None:
        if now_s < self._complete_until_s:
            return "Complete AV block"
        return "Second-degree AV block" if now_s < self._second_until_s else None

    def add_beat(
        self, t: float, rr_s: float, beat: JudgedBeat, verdict: AtrialVerdict, limits: Limits
    ) -> None:
        if verdict.complete_block > LIKELY:
            self._note_complete(t, rr_s, beat.at / FS, limits)
        elif verdict.dropped > LIKELY:
            lone_s = rr_s * beat.described.feature("atrial.lone_p_place")
            clear_s = max(0.0, min(lone_s, rr_s - 2 * QRS_REACH / FS))
            if not holds_steep_wave(self._trace, beat.r_peak, clear_s):
                count = max(1, round(beat.described.feature("atrial.p_waves")) - 1)
                self._note_second_degree([t - lone_s] * count, beat.at / FS, limits)

    def _note_complete(self, t: float, rr_s: float, now_s: float, limits: Limits) -> None:
        if now_s > self._complete_until_s:
            self._complete_since_s = t - rr_s
        self._complete_until_s = now_s + SHORTEST_HOLD_S
        if t - self._complete_since_s >= limits.complete_block_s:
            reason = f"complete AV block: P waves unrelated to beats at {60 / rr_s:.0f}/min"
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
