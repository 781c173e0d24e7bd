"""ST_HIGH and ST_LOW: a lead's ST segment has moved from the patient's baseline, and has stayed there.

- A spell begins and ends at half the limit. It alarms once it has been seen for long enough and has been
  over the limit. Noise moves ST for a while too, so a noisy second counts for less, and a gap for nothing.
- Over the limit means beyond what noise, the lead's usual wobble and a QRS that grew or shrank can explain.
- The start of the segment must have moved too: a T wave that comes earlier with the rate is no ST shift.
- The baseline rests in a spell. One that stays under the limit for minutes is drift, and is followed.
- A baseline may be learned during an episode, so if it lies far from zero, a move towards zero in its first
  minutes is a recovery, unless the other lead is moving away from zero.
- A chosen ischemia model takes the limit's place: it says when, and the shift says in which lead.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dsp.st_change import Change
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.measurement import Measurement
from monitor.rhythm.st_baseline import StBaseline
from monitor.settings import Limits

# Shares of the limit.
RELEASE = 0.5  # where a spell begins and ends
EARLY_SHIFT = 0.5  # just after the J point
SUSPECT = 1.5  # a healthy ST segment is often nearer to zero, and its depression is no recovery
MAX_DRIFT = 1.0  # so however slowly ST moves, it alarms by twice the limit

# Noise and restlessness raise the limit by a few times their excess over what any recording has.
USUAL_ERROR_MV = 0.015  # the standard error of the average
USUAL_WOBBLE_MV = 0.016  # the mean distance from the baseline
ERRORS_OF_MARGIN = 3
WOBBLES_OF_MARGIN = 3

CLEAN_ERROR_MV = 0.02  # a noisier average counts by its inverse variance
UNDER_WAY_S = 20  # a spell this old is no part of an abrupt change
DRIFTING_S = 150  # an ischemic episode passes the limit sooner
LAPSE_S = 30  # a spell outlasts so long a want of measurements


@dataclass
class _Spell:
    name: str
    since_s: float
    last_s: float
    evidence_s: float = 0.0  # the time measured, of which a noisy second counts for less
    peak_mv: float = 0.0
    passed_limit: bool = False

    @property
    def age_s(self) -> float:
        return self.last_s - self.since_s


class StMonitor:
    def __init__(self, episodes: Episodes, leads: Sequence[str], every_s: float) -> None:
        self._episodes, self._leads, self._every_s = episodes, leads, every_s
        self._baselines = [StBaseline() for _ in leads]
        self._spells: dict[int, _Spell] = {}

    def forget(self, lead: int) -> None:
        self._baselines[lead] = StBaseline()
        self._spells.pop(lead, None)

    def add(self, reading: Measurement, limits: Limits, may_learn: bool, ischemic: bool | None) -> None:
        """`ischemic` is the verdict of the chosen model, if there is one."""
        now_s = reading.at_s
        self._spells = {lead: s for lead, s in self._spells.items() if now_s - s.last_s <= LAPSE_S}
        changes = self._changes(reading, limits.st_mv, may_learn)
        for lead, change in changes.items():
            error_mv = reading.average.error_mv[lead]
            if ischemic is None:
                moved = abs(change.st_mv) >= RELEASE * limits.st_mv
                wobble_mv = self._baselines[lead].wobble_mv
                over = moved and _is_over(change, error_mv, wobble_mv, limits.st_mv)
            else:
                moved = over = ischemic and lead == self._most_moved(changes, limits.st_mv)
            if moved:
                self._prolong(lead, now_s, change.st_mv, error_mv, over, limits)
            else:
                self._spells.pop(lead, None)
            if may_learn and self._is_drift(lead):
                self._baselines[lead].follow(reading.signal_mv[lead], change, MAX_DRIFT * limits.st_mv)

    def _most_moved(self, changes: dict[int, Change], limit_mv: float) -> int:
        """A lead in a spell keeps it, or two that moved alike would take turns and neither alarm."""
        return max(
            changes, key=lambda lead: abs(changes[lead].st_mv) + RELEASE * limit_mv * (lead in self._spells)
        )

    def _changes(self, reading: Measurement, limit_mv: float, may_learn: bool) -> dict[int, Change]:
        """Of each lead that has a baseline. The others learn one."""
        if not (points := reading.st_points):
            return {}
        changes = {}
        for lead in reading.st_mv:
            beat, spell = reading.signal_mv[lead], self._spells.get(lead)
            baseline, in_episode = self._baselines[lead], bool(spell and spell.age_s >= UNDER_WAY_S)
            if may_learn and not in_episode:
                baseline.drop_provisional()
            if change := baseline.shift(beat, points, in_episode):
                changes[lead] = change
            else:
                baseline.learn(beat, points, provisional=not may_learn)
        for lead in self._recovering(reading.st_mv, changes, limit_mv):
            baseline = self._baselines[lead]
            if reading.average.error_mv[lead] <= CLEAN_ERROR_MV and (may_learn or baseline.is_provisional):
                baseline.recover(reading.signal_mv[lead])
            del changes[lead]
        return changes

    def _recovering(
        self, levels_mv: dict[int, float], changes: dict[int, Change], limit_mv: float
    ) -> list[int]:
        """The leads that come back towards zero, without crossing it, from a young baseline far from it."""
        if not (young := [lead for lead in changes if self._baselines[lead].is_young]):
            return []
        before = {lead: levels_mv[lead] - change.st_mv for lead, change in changes.items()}
        if any(abs(levels_mv[lead]) - abs(before[lead]) >= RELEASE * limit_mv for lead in changes):
            return []
        return [
            lead
            for lead in young
            if (self._baselines[lead].has_recovered or abs(before[lead]) >= SUSPECT * limit_mv)
            and abs(before[lead]) - abs(levels_mv[lead]) >= RELEASE * limit_mv
            and before[lead] * levels_mv[lead] >= 0
        ]

    def _is_drift(self, lead: int) -> bool:
        spell = self._spells.get(lead)
        if spell is None:
            return True
        return spell.age_s >= DRIFTING_S and not spell.passed_limit

    def _prolong(
        self, lead: int, now_s: float, shift_mv: float, error_mv: float, over: bool, limits: Limits
    ) -> None:
        name, label = "ST_HIGH" if shift_mv > 0 else "ST_LOW", self._leads[lead]
        spell = self._spells.get(lead)
        if spell is None or spell.name != name:
            spell = self._spells[lead] = _Spell(name, now_s - self._every_s, now_s)
        spell.last_s, spell.peak_mv = now_s, max(spell.peak_mv, shift_mv, key=abs)
        spell.passed_limit |= over
        spell.evidence_s += self._every_s * (CLEAN_ERROR_MV / max(error_mv, CLEAN_ERROR_MV)) ** 2
        if (spell.passed_limit and spell.evidence_s >= limits.st_s) or self._episodes.has(name, label):
            reason = f"ST in {label} moved {spell.peak_mv:+.2f} mV from baseline"
            severity = abs(spell.peak_mv) / limits.st_mv
            self._episodes.note(name, spell.since_s, reason, now_s + LAPSE_S, label, severity)


def _is_over(change: Change, error_mv: float, wobble_mv: float, limit_mv: float) -> bool:
    direction = math.copysign(1, change.st_mv)
    margin_mv = (
        ERRORS_OF_MARGIN * max(0.0, error_mv - USUAL_ERROR_MV)
        + WOBBLES_OF_MARGIN * max(0.0, wobble_mv - USUAL_WOBBLE_MV)
        + max(0.0, direction * change.scaled_st_mv)
    )
    early_mv = direction * change.early_st_mv
    return abs(change.st_mv) >= limit_mv + margin_mv and early_mv >= EARLY_SHIFT * limit_mv
