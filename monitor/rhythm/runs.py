"""Runs of ventricular beats that amount to VT.

A run counts if the beat labels are sure of it. If the waveform network sees a lethal rhythm too, a less
certain run will do, and one beat of it may be missed, or captured from above.
"""

from collections import deque
from itertools import islice, pairwise
from typing import NamedTuple

from models.labeller import LabelledBeat
from monitor.settings import Limits

KEPT = 32  # beats; more than the longest run that can be asked for
MEMBER = 0.15  # the chance of being ventricular with which a beat does not break a run
CERTAIN = 0.75  # a run's mean chance
BACKING = 0.6  # the network's risk
BACKED_CERTAIN = 0.55  # a run's mean chance, given that risk
MIN_QUALITY = 0.75  # of the better lead, at each beat
MAX_OWN = 1  # beats of the patient's own shape: a wide one may pass for ventricular
MISSED_BEAT = 2.5  # times the next longest interval: up to here, a gap in a backed run is one missed beat
STILL_FAST = 0.9  # of the VT rate: a VT that hovers at the limit is one alarm


class Run(NamedTuple):
    onset_s: float
    bpm: float


class _Beat(NamedTuple):
    t: float
    ventricular: float
    template: int
    quality: float
    own_shape: bool


def _bpm(run: list[_Beat], backed: bool) -> float:
    *others, longest = sorted(later.t - earlier.t for earlier, later in pairwise(run))
    mean_s = (run[-1].t - run[0].t) / (len(run) - 1)
    if backed and longest <= MISSED_BEAT * others[-1]:
        mean_s = min(mean_s, others[-1])
    return 60 / mean_s


class Runs:
    def __init__(self) -> None:
        self._beats: deque[_Beat] = deque(maxlen=KEPT)
        self._shapes: set[int] = set()  # the templates of the VT that is alarming

    def add(self, t: float, beat: LabelledBeat, quality: float, in_vt: bool, limits: Limits) -> LabelledBeat:
        chance, last = beat.chances.ventricular, self._beats[-1] if self._beats else None
        if not in_vt:
            self._shapes.clear()
        elif last and not beat.described.dominant and 60 / (t - last.t) >= STILL_FAST * limits.vt_bpm:
            if beat.described.template in self._shapes:
                beat, chance = beat._replace(label="V"), 1.0
            elif beat.label == "V":
                self._shapes = {beat.described.template} | self._shapes.intersection(
                    b.template for b in self._beats
                )
        if beat.label == "F" and last and last.ventricular >= MEMBER:
            chance = max(chance, MEMBER)
        if chance >= MEMBER or beat.label != "X":
            shape = beat.described
            self._beats.append(_Beat(t, chance, shape.template, quality, shape.dominant))
        return beat

    def long_enough(self, limits: Limits) -> bool:
        """Whether the last beat is ventricular, and enough of those before it. Seldom, and cheap to tell."""
        beats, count = self._beats, limits.vt_beats
        if len(beats) < count or beats[-1].ventricular < MEMBER:
            return False
        return sum(beat.ventricular >= MEMBER for beat in islice(reversed(beats), count + 1)) >= count

    def tachycardia(self, risk: float, limits: Limits) -> Run | None:
        """The VT that a `long_enough` run is, given the network's risk of a lethal rhythm."""
        count, backed = limits.vt_beats, risk >= BACKING
        recent = list(self._beats)[-count - 1 :]
        least_bpm = limits.vt_bpm * (STILL_FAST if self._shapes else 1.0)
        for run in (recent[-count:], recent):
            chances = [beat.ventricular for beat in run]
            members, mean = sum(chance >= MEMBER for chance in chances), sum(chances) / len(run)
            if (
                min(beat.quality for beat in run) < MIN_QUALITY
                or sum(beat.own_shape for beat in run) > MAX_OWN
            ):
                continue
            plain = members == len(run) and mean >= CERTAIN
            whole = chances[0] >= MEMBER and members >= count
            if (plain or (backed and whole and mean >= BACKED_CERTAIN)) and _bpm(run, backed) >= least_bpm:
                return Run(run[0].t, _bpm(run, backed))
        return None
