"""Patterns of ventricular beats: couplets, short runs, slow runs, bigeminy, trigeminy and their count.

A couplet or a short run is named when it ends, since until then it may grow into something graver.
"""

from bisect import bisect_left
from collections import deque

from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

KEPT = 128
RUN_HOLD_S = 3.0
PATTERN_HOLD_S = 60.0  # patterns come and go; one spell of them is one alarm


class Ectopy:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._times: deque[float] = deque(maxlen=KEPT)
        self._pattern = ""  # V or N for each of `_times`
        self._pvcs: deque[float] = deque()

    def interrupt(self) -> None:
        self._times.clear()
        self._pattern = ""

    def add_beat(self, t: float, ventricular: bool, now_s: float, limits: Limits) -> None:
        run = len(self._pattern) - len(self._pattern.rstrip("V"))
        if run >= 2 and not ventricular:
            if run == 2:
                self._episodes.note(
                    "COUPLET", self._times[-2], "2 ventricular beats in a row", now_s + RUN_HOLD_S
                )
            else:
                self._note_run("NSVT" if self._bpm(run) >= limits.vt_bpm else "COUPLET", run, now_s)
        self._times.append(t)
        self._pattern = self._pattern[1 - KEPT :] + ("V" if ventricular else "N")
        if not ventricular:
            return
        self._pvcs.append(t)
        slow = max(2, limits.vent_rhythm_beats)
        if run + 1 >= slow and self._bpm(slow) < limits.vt_bpm:
            self._note_run("VENT_RHYTHM", slow, now_s)
        for name, cycle, cycles in (
            ("BIGEMINY", "NV", limits.bigeminy_cycles),
            ("TRIGEMINY", "NNV", limits.trigeminy_cycles),
        ):
            if self._pattern.endswith(cycle * cycles):
                onset = self._times[-len(cycle) * cycles]
                self._episodes.note(
                    name, onset, f"{cycles} cycles of {'-'.join(cycle)}", now_s + PATTERN_HOLD_S
                )
        if (count := self.per_minute(now_s)) > limits.pvc_per_min:
            self._episodes.note(
                "PVC_RATE", self._pvcs[0], f"{count} PVCs in a minute", now_s + PATTERN_HOLD_S
            )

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

    def _note_run(self, name: str, beats: int, now_s: float) -> None:
        reason = f"{beats} ventricular beats at {self._bpm(beats):.0f}/min"
        self._episodes.note(name, self._times[-beats], reason, now_s + RUN_HOLD_S)
