"""Which two of three or more leads are analysed. It is decided anew each half second.

- A lead that is off, unreadable for a second, or flat while a spare beats, gives way to a good spare.
- With no readable lead in use, a fair spare will do. So will a quiet one, which may show asystole, unless it
  was already flat while the heart was seen to beat.
- A flat lead for which no spare is left is held still, so that it counts as dead and not as asystole.
- While VT or VF is suspected, the lead that is trusted most stays.
- The first two leads come back once they have been good for a while, and the patient is in no danger. Each
  return doubles that wait, since each change costs the learned beats.

Spares are only judged while one is wanted, so they cost little.
"""

from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum

import numpy as np

from dsp.base import FRAME, FS, Floats
from dsp.ring import RingBuffer
from models.stream import Stream
from models.waveform.segments import SEGMENT, Segment
from monitor.events import LeadChange
from monitor.spare_leads.trial import LOOK_BACK, QUIET_AFTER, Grade, Trial
from replay.source import MAX_LEADS

# Times are in samples.
UNREADABLE_FOR = FS
FLAT_MV = 0.1  # peak to peak, in half a second
FLAT_FOR = FS
SETTLING = 3 * FS  # until then, a new lead's quality is partly that of the last one
BETTER_BY = 0.25  # in quality, so that two noisy leads do not take turns
SUSPECTED_LETHAL = 0.25
FIRST_RETURN = 20 * FS
LATEST_RETURN = 15 * 60 * FS
TRIAL_KEPT = 5 * FS  # after it was last needed: going on is cheaper than starting again


class Trouble(StrEnum):
    OFF = "off"
    UNREADABLE = "unreadable"
    FLAT = "flat"


class LeadSelector:
    """A lead is known by its column of the input, and a place is one of the two that are analysed."""

    def __init__(self, names: Sequence[str], trace: RingBuffer, make_stream: Callable[[], Stream]) -> None:
        """`trace` is the filtered trace of the two in use, and `make_stream` gives a stream of one lead."""
        self._names, self._trace, self._make_stream = names, trace, make_stream
        self._samples = RingBuffer(LOOK_BACK, len(names))
        self._in_use = list(range(MAX_LEADS))
        self._offsets_mv = np.zeros(MAX_LEADS)
        self._seams: list[int] = []  # the places whose next sample is another lead's
        self._held_mv: dict[int, float] = {}  # by place: the level of a dead lead, until it moves
        self._trials: dict[int, Trial] = {}
        self._trials_needed_at = 0
        self._moved_at = np.zeros(len(names), int)  # when each lead was last not flat
        self._readable_at, self._lively_at = [0] * MAX_LEADS, [0] * MAX_LEADS
        self._changed_at = [-SETTLING] * MAX_LEADS
        self._heart_seen_at = 0
        self._return_after = FIRST_RETURN
        self.beat_at = 0  # the last that a spare showed before it came into use

    def in_use(self, samples: Floats) -> Iterator[Floats]:
        """Of every lead's samples, those to analyse, up to each moment at which the leads may change."""
        while len(samples):
            room = SEGMENT - self._samples.end % SEGMENT
            part, samples = samples[:room], samples[room:]
            self._samples.write(part)
            pair = part.take(self._in_use, axis=1) + self._offsets_mv
            for place, level_mv in self._held_mv.items():
                pair[:, place] = level_mv
            while self._seams:
                pair[0, self._seams.pop()] = np.nan  # the filters step over a gap without a transient
            yield pair

    def reconsider(self, segment: Segment, calm: bool) -> LeadChange | None:
        """`calm` says that no high alarm holds, and none is suspected."""
        now, troubles = segment.end, self._troubles(segment)
        displaced = [lead for lead in range(MAX_LEADS) if lead not in self._in_use]
        if troubles:
            self._trials_needed_at = now + TRIAL_KEPT
        self._try(
            range(len(self._names)) if troubles else displaced, keep_others=now < self._trials_needed_at
        )
        reasons: list[str] = []
        for place, trouble in troubles.items():
            alone = len(troubles) == MAX_LEADS and not reasons
            if (spare := self._best_spare(place, trouble, segment, alone)) is not None:
                lost = self._names[self._in_use[place]]
                reasons.append(f"{self._names[spare]} in place of {lost}, which is {trouble}")
                self._put(spare, place)
        if reasons:
            self._hold_dead_lead(troubles)
        if calm and not reasons:
            reasons = [f"{self._names[lead]} is good again" for lead in displaced if self._bring_back(lead)]
            self._return_after = min(self._return_after * (2 if reasons else 1), LATEST_RETURN)
        if not reasons:
            return None
        return LeadChange(
            now / FS, now / FS, [self._names[lead] for lead in self._in_use], "; ".join(reasons)
        )

    def _troubles(self, segment: Segment) -> dict[int, Trouble]:
        """By place."""
        now, troubles = segment.end, {}
        flat = np.ptp(self._samples.read(now - SEGMENT, now), axis=0) < FLAT_MV  # a missing lead is not
        self._moved_at[~flat] = now
        for place in [place for place in self._held_mv if self._moved_at[self._in_use[place]] == now]:
            del self._held_mv[place]
        swings_mv = np.ptp(self._trace.read(now - SEGMENT, now), axis=0)
        for place in range(MAX_LEADS):
            if segment.usable[place] or now - self._changed_at[place] < SETTLING:
                self._readable_at[place] = now
            if swings_mv[place] >= FLAT_MV:
                self._lively_at[place] = now
                self._heart_seen_at = now if segment.usable[place] else self._heart_seen_at
            if segment.off[place]:
                troubles[place] = Trouble.OFF
            elif now - self._readable_at[place] >= UNREADABLE_FOR:
                troubles[place] = Trouble.UNREADABLE
            elif now - self._lively_at[place] >= FLAT_FOR:
                troubles[place] = Trouble.FLAT
        return troubles

    def _try(self, leads: Sequence[int], keep_others: bool) -> None:
        wanted = {*leads, *(self._trials if keep_others else ())}.difference(self._in_use)
        if not (wanted or self._trials):
            return
        newest = self._samples.read(self._samples.end - SEGMENT, self._samples.end)
        self._trials = {
            lead: self._trials.get(lead) or Trial(self._make_stream, self._samples, lead)
            for lead in sorted(wanted)
            if not np.isnan(newest[:, lead]).all()
        }
        for trial in self._trials.values():
            trial.catch_up()

    def _best_spare(self, place: int, trouble: Trouble, segment: Segment, alone: bool) -> int | None:
        """`alone` says that the other place has no readable lead either."""
        is_most_trusted = segment.trust[place] == max(segment.trust)
        if (
            trouble is Trouble.UNREADABLE
            and is_most_trusted
            and segment.lethal_probability >= SUSPECTED_LETHAL
        ):
            return None

        def is_better(lead: int, trial: Trial) -> bool:
            if trial.grade < (Grade.QUIET if alone else Grade.GOOD):
                return False
            if trouble is Trouble.FLAT:
                return trial.active_at > self._lively_at[place] + FRAME
            if trial.grade is Grade.QUIET and self._heart_seen_at - self._moved_at[lead] > QUIET_AFTER:
                return False
            return trouble is Trouble.OFF or trial.quality >= segment.quality[place] + BETTER_BY

        better = {lead: trial for lead, trial in self._trials.items() if is_better(lead, trial)}
        return max(
            better, key=lambda lead: (better[lead].grade, round(better[lead].quality, 1)), default=None
        )

    def _hold_dead_lead(self, troubles: dict[int, Trouble]) -> None:
        now = self._samples.end
        for place, trouble in troubles.items():
            if trouble is Trouble.FLAT and self.beat_at > self._lively_at[place] + FRAME:
                recent = self._samples.read(now - SEGMENT, now)[:, self._in_use[place]]
                self._held_mv[place] = _level_mv(recent) + self._offsets_mv[place]

    def _bring_back(self, lead: int) -> bool:
        trial = self._trials.get(lead)
        if not trial or self._samples.end - trial.good_since < self._return_after:
            return False
        its_place_has_a_spare = self._in_use[lead] >= MAX_LEADS
        self._put(lead, lead if its_place_has_a_spare else 1 - lead)
        return True

    def _put(self, lead: int, place: int) -> None:
        """The new lead goes on at the old one's level, since a step would pass for an overload."""
        now = self._samples.end
        recent = self._samples.read(now - SEGMENT, now)
        self._offsets_mv[place] += _level_mv(recent[:, self._in_use[place]]) - _level_mv(recent[:, lead])
        self._in_use[place] = lead
        self._changed_at[place] = self._lively_at[place] = now
        self._seams.append(place)
        self._held_mv.pop(place, None)
        self.beat_at = max(self.beat_at, self._trials.pop(lead).active_at)


def _level_mv(samples: Floats) -> float:
    present = samples[np.isfinite(samples)]
    return float(np.median(present)) if len(present) else 0.0
