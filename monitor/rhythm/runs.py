"""Runs of ventricular beats that amount to VT.

A run counts if the beat labels are sure of it. If the waveform network sees a lethal rhythm too, a less
certain run will do: one beat of it may be missed or captured from above, or be odd and no more.
A strange wave within a run is taken for one of its beats, though alone it would pass for an artefact.
"""

from collections import deque
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from models.beats.labeller import JudgedBeat
from monitor.settings import Limits

KEPT = 32  # beats; more than the longest run that can be asked for
MEMBER = 0.15  # the chance of being ventricular with which a beat does not break a run
CERTAIN = 0.75  # a run's mean chance
BACKED_CERTAIN = 0.55  # the same, if the network backs it
STRANGE_WAVE_ODDS = 0.5  # the network's log odds that such a wave is ventricular
STRANGE_WAVE = 0.5  # the chance that it is then given
PAST_T_WAVE_S = 0.3  # sooner after a beat, it is that beat's T wave
ODD = -0.5  # log distance from the patient's own shape
MIN_QUALITY = 0.75  # of the better lead, at each beat
MISSED_BEAT = 2.5  # times the next longest interval: up to here, a gap in a backed run is one missed beat
STILL_FAST = 0.9  # of the VT rate: a VT that hovers at the limit is one alarm
PROVING_BEATS = 12  # in a row that the models are CERTAIN of, on average, prove a VT


class Run(NamedTuple):
    onset_s: float
    bpm: float
    needs_backing: bool


@dataclass(slots=True)
class _Beat:
    t: float
    ventricular: float  # the chance, which the rules here may have raised over the models' own
    quality: float
    judged: JudgedBeat

    @property
    def odd(self) -> bool:
        return self.judged.described.feature("rhythm.distance") > ODD


def _bpm(run: list[_Beat]) -> float:
    return 60 * (len(run) - 1) / (run[-1].t - run[0].t)


def _bpm_if_one_was_missed(run: list[_Beat]) -> float:
    *_, next_longest_s, longest_s = sorted(later.t - earlier.t for earlier, later in pairwise(run))
    return max(_bpm(run), 60 / next_longest_s) if longest_s <= MISSED_BEAT * next_longest_s else _bpm(run)


class Runs:
    def __init__(self) -> None:
        self._beats: deque[_Beat] = deque(maxlen=KEPT)
        self._members = bytearray()  # whether each may belong to a run, in a form that is quick to count
        self._shapes: set[int] = set()  # the templates of the VT that is alarming
        self._held_beats = 0
        self._proven = False

    def add(
        self, t: float, beat: JudgedBeat, quality: float, in_vt: bool, paced: bool, limits: Limits
    ) -> bool:
        """`paced` beats belong to no run. Returns whether the beat is ventricular for carrying on a VT."""
        chance, members, overrules = 0.0 if paced else beat.chances.ventricular, self._members, False
        if members and members[-1] and not paced:
            chance = self._chance_within_run(t, beat)
        if in_vt and self._carries_on(t, beat, limits):
            chance, overrules = 1.0, self._overrules_labels()
        elif not in_vt and self._shapes:
            self._shapes.clear()
            self._held_beats, self._proven = 0, False
        if chance >= MEMBER or beat.kind != "X":
            self._beats.append(_Beat(t, chance, quality, beat))
            members.append(chance >= MEMBER)
            if len(members) > KEPT:
                del members[0]
        return overrules

    def tachycardia(self, limits: Limits) -> Run | None:
        """The run that the last beat completes or carries on."""
        count, found = limits.vt_beats, None
        recent_members = self._members.count(True, -count - 1)  # among the last beats, one more than a run
        if recent_members < count - 1:
            return None
        least_bpm = limits.vt_bpm * (STILL_FAST if self._shapes else 1.0)
        for length in (count + 1, count):
            if length > len(self._beats) or not self._is_nearly_whole(length, count):
                continue
            run = list(self._beats)[-length:]
            chances = [beat.ventricular for beat in run]
            if min(b.quality for b in run) < MIN_QUALITY:
                continue
            if min(chances) >= MEMBER and sum(chances) >= CERTAIN * length and _bpm(run) >= least_bpm:
                found = Run(run[0].t, _bpm(run), needs_backing=False)
            elif not found and sum(chances) >= BACKED_CERTAIN * length:
                bpm = _bpm_if_one_was_missed(run)
                found = Run(run[0].t, bpm, needs_backing=True) if bpm >= least_bpm else None
        return found

    def _is_nearly_whole(self, length: int, count: int) -> bool:
        """Whether the last `length` beats may be a run of `count`."""
        members = self._members[-length:]
        if (others := members.count(False)) != 1:
            return not others
        other = members.index(False)
        # A longer one may hold a beat captured from above.
        return 0 < other < length - 1 if length > count else self._beats[other - length].odd

    def _chance_within_run(self, t: float, beat: JudgedBeat) -> float:
        chances, last = beat.chances, self._beats[-1]
        if beat.kind == "X" and t - last.t >= PAST_T_WAVE_S and beat.network_ventricular > STRANGE_WAVE_ODDS:
            return max(chances.ventricular, STRANGE_WAVE)
        return chances.ventricular

    def _carries_on(self, t: float, beat: JudgedBeat, limits: Limits) -> bool:
        """Whether the beat has the rate and a shape of the VT. A new ventricular shape joins those."""
        shape = beat.described
        if not self._beats or shape.dominant or 60 / (t - self._beats[-1].t) < STILL_FAST * limits.vt_bpm:
            return False
        if shape.template in self._shapes:
            return True
        if beat.kind == "V":
            recent = {other.judged.described.template for other in self._beats}
            self._shapes = {shape.template} | (self._shapes & recent)
        return False

    def _overrules_labels(self) -> bool:
        """A VT that never proves itself may be from above: its alarm holds, but the models label it."""
        self._held_beats += 1
        recent = islice(reversed(self._beats), PROVING_BEATS)
        certainty = sum(beat.judged.chances.ventricular for beat in recent)
        self._proven |= certainty >= CERTAIN * PROVING_BEATS
        return self._proven or self._held_beats <= PROVING_BEATS
