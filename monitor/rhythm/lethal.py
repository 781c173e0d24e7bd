"""VT and VF.

Windows alarm when they are nearly certain for a short time, or likely for a longer one. They need no QRS.
While the beats still look like the patient's own, as in a wide, fast rhythm from above, they must be surer.
A run of fast ventricular beats alarms by itself, if some lead is clean.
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
USUAL, USUAL_PACE, DESPITE_BEATS = 0.7, 0.25, 0.97
LEARNING_S = 20.0  # until then, the usual beats may be those of a VT
RUN_MEMBER = 0.3  # a doubtful beat does not break a run
RUN_CERTAINTY, RUN_QUALITY = 0.75, 0.5  # the run's mean probability; the cleaner lead's quality
STALE_S = 2.0  # the longest a beat waits for its label
SLOW_VT = 0.75  # of the VT rate: 3 s hold too few beats to count more finely
HOLD_S = 4.0


class Lethal:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._any: deque[float] = deque([0.0] * 64, maxlen=64)  # newest first
        self._vf_share = 0.5
        self._usual = 0.0  # the share of recent detections that are the patient's own beats
        self._run: list[tuple[float, float]] = []

    def add_beat(self, t: float, beat: LabelledBeat) -> None:
        self._usual += USUAL_PACE * ((beat.label not in "VX") - self._usual)
        if beat.ventricular >= RUN_MEMBER or (beat.label == "F" and self._run):
            self._run = [*self._run[-99:], (t, beat.ventricular)]
        elif self._run and beat.label != "X":
            self._run = []

    def check_run(self, now_s: float, quality: float, limits: Limits) -> None:
        run = self._run[-limits.vt_beats :]
        if len(run) < limits.vt_beats or now_s - run[-1][0] > STALE_S or self._episodes.has("VF"):
            return
        bpm = 60 * (len(run) - 1) / (run[-1][0] - run[0][0])
        certain = sum(chance for _, chance in run) >= RUN_CERTAINTY * len(run)
        if bpm >= limits.vt_bpm and certain and quality >= RUN_QUALITY:
            self._episodes.note(
                "VT", run[0][0], f"{len(run)} ventricular beats at {bpm:.0f}/min", now_s + HOLD_S
            )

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
        elif self._usual > USUAL and window.detections and now_s > LEARNING_S:
            span, holds = short + LONG_SPAN, self._mean(short + LONG_SPAN) >= DESPITE_BEATS
        elif self._mean(short) >= CERTAIN:
            span, holds = short, True
        else:
            span, holds = short + LONG_SPAN, self._mean(short + LONG_SPAN) >= LIKELY
        if not holds:
            return
        seconds, bpm = (
            SEEN_AFTER_S + span / 2,
            window.detections * 60 / 2.7,
        )  # the last 0.3 s are not yet counted
        if in_vf:
            is_vf = self._vf_share > TO_VT or self._mean(short + LONG_SPAN) < CERTAIN
        else:
            is_vf = self._vf_share > TO_VF and self._mean(span) >= LIKELY
        if is_vf:
            self._episodes.end("VT")
            self._episodes.note(
                "VF", now_s - seconds, f"fibrillation or flutter for {seconds:.0f} s", now_s + HOLD_S
            )
        elif not 0 < bpm < SLOW_VT * limits.vt_bpm:
            self._episodes.note(
                "VT", now_s - seconds, f"fast ventricular rhythm for {seconds:.0f} s", now_s + HOLD_S
            )

    def _mean(self, count: int) -> float:
        return sum(islice(self._any, count)) / count
