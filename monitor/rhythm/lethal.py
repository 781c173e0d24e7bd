"""VT and VF.

Windows alarm when they are nearly certain for a short time, or likely for a longer one. They need no QRS.
They must be surer while the beats still look like the patient's own, as in a wide, fast rhythm from above.

A run of fast ventricular beats alarms by itself, if some lead is clean. A less certain run needs the backing
of a window, and a patient whose beats are known. Once raised, the name changes only on lasting evidence.
"""

import math
from collections import deque
from itertools import islice, pairwise

from models.labeller import LabelledBeat, LabelledWindow
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

CERTAIN, LIKELY = 0.9, 0.7  # mean probability over the short and the long span
GOING_ON = 0.2  # keeps an alarm that has been raised
LONG_SPAN = 5  # more windows than the short span
SEEN_AFTER_S = 1.0  # a window turns once the rhythm fills this much of it
TO_VF, TO_VT = 0.6, 0.02  # VF's share of the probability; far apart, so that the name does not flicker
WORSENED, ORGANISED_SPAN = 0.4, 60  # the probability that turns VT to VF; the windows that turn it back
USUAL, USUAL_PACE, DESPITE_BEATS = 0.7, 0.25, 0.97
BURST_OVER = 3  # own beats in a row: the windows still hold a burst that has ended
OWN_SHAPE = -0.5  # log distance: the labels alone mean little in fibrillation
FALSE_WEIGHT = 0.5  # a false detection may be only a tall T wave
LEARNING_S = 20.0  # from the first beat; until then, the usual beats may be those of a VT
RUN_MEMBER = 0.3  # a doubtful beat does not break a run
RUN_CERTAINTY, RUN_QUALITY = 0.75, 0.5  # the run's mean probability; the cleaner lead's quality
BACKING, BACKING_SPAN = 0.35, 4  # a window this sure, among so many of the last, backs a weaker run
BACKED_CERTAINTY, DOUBTFUL = 0.55, 0.15
MISSED_BEAT = 2.5  # times the next longest interval: up to here, a gap in a backed run is one missed beat
STALE_S = 2.0  # the longest a beat waits for its label
SLOW_VT = 0.75  # of the VT rate: 3 s hold too few beats to count more finely
HOLD_S = 8.0  # bursts closer than this are one episode
FRESH_S = 2.0  # after this, beats and their absence count again


def _run_bpm(times: list[float], backed: bool) -> float:
    *others, longest = sorted(later - earlier for earlier, later in pairwise(times))
    mean_s = (times[-1] - times[0]) / (len(times) - 1)
    if backed and longest <= MISSED_BEAT * others[-1]:
        mean_s = min(mean_s, others[-1])
    return 60 / mean_s


class Lethal:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._any: deque[float] = deque([0.0] * 64, maxlen=64)  # newest first
        self._vf: deque[float] = deque(self._any, maxlen=64)
        self._usual = 0.0  # the share of recent detections that are the patient's own beats
        self._own_in_a_row = 0
        self._seen_s, self._learned_s = -HOLD_S, math.inf
        self._beats: deque[tuple[float, float]] = deque(maxlen=32)  # when, and how likely ventricular

    def add_beat(self, t: float, beat: LabelledBeat) -> None:
        pace = USUAL_PACE * (FALSE_WEIGHT if beat.label == "X" else 1.0)
        own = beat.label not in "VX" and beat.distance < OWN_SHAPE
        self._usual += pace * (own - self._usual)
        self._own_in_a_row = (self._own_in_a_row + 1) * own
        self._learned_s = min(self._learned_s, t + LEARNING_S)
        if beat.label == "F" and self._beats and self._beats[-1][1] >= RUN_MEMBER:
            self._beats.append((t, max(beat.ventricular, RUN_MEMBER)))
        elif beat.ventricular >= RUN_MEMBER or beat.label != "X":
            self._beats.append((t, beat.ventricular))

    def check_run(self, now_s: float, quality: float, limits: Limits) -> None:
        beats, count = self._beats, limits.vt_beats
        if len(beats) < count or beats[-1][1] < RUN_MEMBER or now_s - beats[-1][0] > STALE_S:
            return
        if quality < RUN_QUALITY or self._episodes.has("VF"):
            return
        recent = list(beats)[-count - 1 :]
        backed = now_s > self._learned_s and max(islice(self._any, BACKING_SPAN)) >= BACKING
        for run in (recent[-count:], recent):
            chances = [chance for _, chance in run]
            members, mean = sum(chance >= RUN_MEMBER for chance in chances), sum(chances) / len(chances)
            # With backing, one beat of the run may be doubtful, or captured from above.
            whole = chances[0] >= RUN_MEMBER and (members >= count or min(chances) >= DOUBTFUL)
            holds = (members == len(run) and mean >= RUN_CERTAINTY) or (
                backed and whole and mean >= BACKED_CERTAINTY
            )
            if holds and (bpm := _run_bpm([t for t, _ in run], backed)) >= limits.vt_bpm:
                reason = f"{count} ventricular beats at {bpm:.0f}/min"
                self._note("VT", run[0][0], reason, now_s)

    def add_window(self, now_s: float, window: LabelledWindow, limits: Limits) -> None:
        chance, in_vf, in_vt = window.vt + window.vf, self._episodes.has("VF"), self._episodes.has("VT")
        self._any.appendleft(chance)
        self._vf.appendleft(window.vf)
        if chance < GOING_ON:
            return
        short = max(1, round(2 * (limits.vf_s - SEEN_AFTER_S)))
        if in_vf or in_vt:
            span = short if self._mean(short) >= GOING_ON else 0
        else:
            usual = self._usual > USUAL or self._own_in_a_row >= BURST_OVER
            span = self._alarming_span(short, usual and window.detections > 0 and now_s > self._learned_s)
        if not span:
            return
        if in_vf:
            is_vf = self._vf_share(ORGANISED_SPAN) > TO_VT or self._mean(short + LONG_SPAN) < CERTAIN
        elif in_vt:
            is_vf = self._vf_share(short) > TO_VF and sorted(islice(self._any, span + 2))[1] >= WORSENED
        else:
            is_vf = self._vf_share(short) > TO_VF
        seconds, bpm = SEEN_AFTER_S + span / 2, window.detections * 60 / 2.7  # the last 0.3 s are not counted
        if is_vf:
            self._episodes.end("VT")
            self._note("VF", now_s - seconds, f"fibrillation or flutter for {seconds:.0f} s", now_s)
        elif not 0 < bpm < SLOW_VT * limits.vt_bpm:
            self._note("VT", now_s - seconds, f"fast ventricular rhythm for {seconds:.0f} s", now_s)

    def seen(self, name: str, now_s: float) -> bool:
        """Whether the rhythm is there now, and its alarm not merely held."""
        return now_s - self._seen_s <= FRESH_S and self._episodes.has(name)

    def _note(self, name: str, t: float, reason: str, now_s: float) -> None:
        self._seen_s = now_s
        self._episodes.note(name, t, reason, now_s + HOLD_S)

    def _alarming_span(self, short: int, usual_beats: bool) -> int:
        """How many windows make the case for a new alarm; 0 if they do not."""
        long = short + LONG_SPAN
        if usual_beats:
            return long * (self._mean(long) >= DESPITE_BEATS)
        return short if self._mean(short) >= CERTAIN else long * (self._mean(long) >= LIKELY)

    def _mean(self, count: int) -> float:
        return sum(islice(self._any, count)) / count

    def _vf_share(self, count: int) -> float:
        return sum(islice(self._vf, count)) / sum(islice(self._any, count))
