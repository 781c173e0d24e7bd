"""VT and VF.

Windows alarm when they are nearly certain for a short time, or likely for a longer one. They need no QRS.
A run of fast ventricular beats alarms by itself, if some lead is clean and the windows do not flatly deny it.
"""

from collections import deque
from itertools import islice

from models.labeller import LabelledBeat, LabelledWindow
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

CERTAIN, LIKELY = 0.9, 0.7  # mean probability over the short and the long span
GOING_ON = 0.3  # keeps an alarm that has been raised
LONG_SPAN = 5  # more windows than the short span
SEEN_AFTER_S = 2.0  # a window turns once the rhythm fills this much of it
TO_VF, TO_VT = 0.6, 0.1  # VF's share of the probability; far apart, so that the name does not flicker
RUN_CERTAINTY, RUN_QUALITY, RUN_WINDOW = 0.8, 0.5, 0.05
SLOW_VT = 0.75  # of the VT rate: 3 s hold too few beats to count more finely
HOLD_S = 3.0


class Lethal:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._any: deque[float] = deque([0.0] * 64, maxlen=64)  # newest first
        self._vf_share = 0.5
        self._run: list[tuple[float, float]] = []

    def add_beat(self, t: float, beat: LabelledBeat) -> None:
        if beat.label == "V" or (beat.label == "F" and self._run):
            self._run = [*self._run[-99:], (t, beat.ventricular)]
        elif self._run:
            self._run = []

    def check_run(self, now_s: float, quality: float, limits: Limits) -> None:
        run = self._run[-limits.vt_beats :]
        if len(run) < limits.vt_beats or self._episodes.has("VF"):
            return
        bpm = 60 * (len(run) - 1) / (run[-1][0] - run[0][0])
        certain = sum(chance for _, chance in run) >= RUN_CERTAINTY * len(run)
        if bpm >= limits.vt_bpm and certain and quality >= RUN_QUALITY and max(islice(self._any, 3)) >= RUN_WINDOW:
            self._episodes.note("VT", run[0][0], f"{len(run)} ventricular beats at {bpm:.0f}/min", now_s + HOLD_S)

    def add_window(self, now_s: float, window: LabelledWindow, limits: Limits) -> None:
        chance = window.vt + window.vf
        self._any.appendleft(chance)
        if chance < GOING_ON:
            return
        fresh = self._any[1] < GOING_ON and not self._episodes.has("VF")
        self._vf_share += (1.0 if fresh else 0.35) * (window.vf / chance - self._vf_share)
        short = max(1, round(2 * (limits.vf_s - SEEN_AFTER_S)))
        in_vf = self._episodes.has("VF")
        if in_vf or self._episodes.has("VT"):
            span, holds = short, self._mean(short) >= GOING_ON
        elif self._mean(short) >= CERTAIN:
            span, holds = short, True
        else:
            span, holds = short + LONG_SPAN, self._mean(short + LONG_SPAN) >= LIKELY
        if not holds:
            return
        seconds, bpm = SEEN_AFTER_S + span / 2, window.detections * 60 / 2.7  # the last 0.3 s are not yet counted
        sustained = in_vf or not self._episodes.has("VT") or self._mean(short) >= LIKELY
        if self._vf_share > (TO_VT if in_vf else TO_VF) and sustained:
            self._episodes.end("VT")
            self._episodes.note("VF", now_s - seconds, f"fibrillation or flutter for {seconds:.0f} s", now_s + HOLD_S)
        elif not 0 < bpm < SLOW_VT * limits.vt_bpm:
            self._episodes.note("VT", now_s - seconds, f"fast ventricular rhythm for {seconds:.0f} s", now_s + HOLD_S)

    def _mean(self, count: int) -> float:
        return sum(islice(self._any, count)) / count
