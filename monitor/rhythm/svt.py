"""Supraventricular tachycardia: a run of fast beats, none of them ventricular.

The run's mean rate counts, but no one interval may be much longer than the limit allows: a false detection
halves an interval or two, and must not make a run of the ordinary beats around it. The bursts of a fast AF
are no SVT: `AF` and the rate alarms tell of those.
"""

from collections import deque

from monitor.rhythm.episodes import Episodes
from monitor.settings import RANGES, Limits

SUPRAVENTRICULAR = frozenset("NLRA")
LEEWAY = 1.2  # of the limit's interval: a run may take a beat or two to warm up
HOLD_S = 5.0  # runs closer than this are one alarm
WORSE_BPM = 30.0  # a change worth sounding again


class Svt:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._run: deque[float] = deque(maxlen=int(RANGES["svt_beats"][1]))

    def interrupt(self) -> None:
        self._run.clear()

    def add_beat(self, t: float, label: str, in_af: bool, now_s: float, limits: Limits) -> None:
        run, beats = self._run, limits.svt_beats
        if in_af or label not in SUPRAVENTRICULAR:
            run.clear()
            return
        if run and t - run[-1] > LEEWAY * 60 / limits.svt_bpm:
            run.clear()
        run.append(t)
        if len(run) >= beats and round(bpm := 60 * (beats - 1) / (t - run[-beats])) >= limits.svt_bpm:
            reason = f"{beats} supraventricular beats at {bpm:.0f}/min"
            self._episodes.note("SVT", run[-beats], reason, now_s + HOLD_S, severity=bpm / WORSE_BPM)
