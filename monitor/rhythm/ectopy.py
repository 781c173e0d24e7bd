"""Patterns of ventricular beats: couplets, short runs, slow runs, bigeminy, trigeminy and their count.

A pattern or a short run is named at the next normal beat, since until then it may grow into something graver.
"""

import math
from bisect import bisect_left
from collections import deque

from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

KEPT_BEATS = 128  # more than any limit can ask for
RUN_HOLD_S = 3.0  # a run is over when it is named, and must stay long enough to be read
PATTERN_HOLD_S = 60.0  # patterns come and go; one spell of them is one alarm
COUNT_RELEASE = 0.7  # of the limit: a count that hovers there is one alarm
WORSE_BEATS = 3.0  # a run this much longer is worse; so is twice the count
WORSE_BPM = 60.0  # or one this much faster


class Ectopy:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._times: deque[float] = deque(maxlen=KEPT_BEATS)
        self._pattern = ""  # V or N for each of `_times`
        self._run = 0  # the ventricular beats that end the pattern
        self._pvcs: deque[float] = deque()

    def interrupt(self) -> None:
        self._times.clear()
        self._pattern, self._run = "", 0

    def add_beat(self, t: float, ventricular: bool, now_s: float, limits: Limits) -> None:
        if self._run == 1 and not ventricular:
            self._note_pattern("BIGEMINY", "NV", limits.bigeminy_cycles, now_s)
            self._note_pattern("TRIGEMINY", "NNV", limits.trigeminy_cycles, now_s)
        elif self._run and not ventricular:
            self._note_ended_run(now_s, limits)
        self._times.append(t)
        self._pattern = self._pattern[1 - KEPT_BEATS :] + ("V" if ventricular else "N")
        self._run = min(self._run + 1, KEPT_BEATS) if ventricular else 0
        if not ventricular:
            return
        self._pvcs.append(t)
        slow = limits.vent_rhythm_beats
        if self._run >= slow and self._bpm(slow) < limits.vt_bpm:
            self._note_run("VENT_RHYTHM", slow, now_s)
        self._note_count(now_s, limits)

    def per_minute(self, now_s: float) -> int:
        while self._pvcs and self._pvcs[0] <= now_s - 60:
            self._pvcs.popleft()
        return len(self._pvcs)

    def label_since(self, start_s: float) -> str | None:
        """COUPLET, BIGEMINY or OTHER if a ventricular beat lies after `start_s`."""
        if not self._pvcs or self._pvcs[-1] < start_s:
            return None
        inside = len(self._times) - bisect_left(self._times, start_s)
        recent = self._pattern[len(self._pattern) - inside :]
        if "VV" in recent:
            return "OTHER" if "VVV" in recent else "COUPLET"
        return "BIGEMINY" if self._pattern.removesuffix("N").endswith("VNVNV") else "OTHER"

    def _bpm(self, beats: int) -> float:
        return 60 * (beats - 1) / (self._times[-1] - self._times[-beats])

    def _note_ended_run(self, now_s: float, limits: Limits) -> None:
        if self._run == 2:
            self._episodes.note(
                "COUPLET", self._times[-2], "2 ventricular beats in a row", now_s + RUN_HOLD_S
            )
        elif self._bpm(self._run) >= limits.vt_bpm:
            self._note_run("NSVT", self._run, now_s)
        elif self._run < limits.vent_rhythm_beats or "VENT_RHYTHM" in limits.alarms_off:
            self._note_run("COUPLET", self._run, now_s)

    def _note_run(self, name: str, beats: int, now_s: float) -> None:
        bpm = self._bpm(beats)
        reason = f"{beats} ventricular beats at {bpm:.0f}/min"
        severity = (beats - 2) / WORSE_BEATS + (bpm / WORSE_BPM if name == "NSVT" else 0.0)
        self._episodes.note(name, self._times[-beats], reason, now_s + RUN_HOLD_S, severity=severity)

    def _note_pattern(self, name: str, cycle: str, cycles: int, now_s: float) -> None:
        if self._pattern.endswith(cycle * cycles):
            reason = f"{cycles} cycles of {'-'.join(cycle)}"
            self._episodes.note(name, self._times[-len(cycle) * cycles], reason, now_s + PATTERN_HOLD_S)

    def _note_count(self, now_s: float, limits: Limits) -> None:
        count = self.per_minute(now_s)
        if count > limits.pvc_per_min * (COUNT_RELEASE if "PVC_RATE" in self._episodes.holding else 1):
            reason, until_s = f"{count} PVCs in a minute", now_s + PATTERN_HOLD_S
            self._episodes.note("PVC_RATE", self._pvcs[0], reason, until_s, severity=math.log2(count))
