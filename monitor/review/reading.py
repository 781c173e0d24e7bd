"""What a recording comes to once it is corrected. The window and the report both show this.

- A rhythm lasts where the analysis found it or the reviewer marked it, unless the reviewer denied it.
- Beats in lost time or in VF are not counted, and no interval reaches across either.
- No beat is called premature in AF, flutter or block, unless the reviewer did.
- A long interval is a pause, unless it may hide a beat. Then it is lost time: silently where the reviewer
  found artefact in it, and as a possible pause where only the analysis breaks it.
- A rate is the mean of 8 intervals. The extremes come from clean signal, with no interval in doubt.
- An alarm that was marked false takes what it claimed with it: its rhythm, run, pause, rate or lost time.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dsp.base import Floats
from monitor.review.corrections import ARTEFACT, AS_FOUND, Corrected
from monitor.review.findings import SAME_BEAT_S, PastAlarm, aami_classes
from monitor.review.kinds import ALARM_OF, ATRIAL, BLOCKS, POSSIBLE, Kind
from monitor.review.lost_time import by_first_cause, unwatched
from monitor.review.spans import Mask, Spans, stretches

RATE_INTERVALS = 8  # even, so that bigeminy reads steady
CLEAN_QUALITY = 0.65  # under this the monitor may miss beats or make them up
CLEAN_SHARE = 0.5  # with less, extremes that do not even span the mean are no range of the heart's rate
QUALITY_LAG_S = 1  # the vitals tell of the second or two before them
SHORTEST_RR_S = 0.2  # 300/min; one of the two beats is false
SHORTEST_EPISODE_S = 0.5  # less is what a correction left over
LOST_WITHIN_S = 30.0  # an episode goes on through this much lost time
_RATE_ALARMS = ("ASYSTOLE", "PAUSE", "EXTREME_BRADY", "EXTREME_TACHY", "BRADY", "TACHY", "VT", "SVT")


class Rates(NamedTuple):
    """Per minute, each from the beat at its start to the beat at its end."""

    starts: Floats
    ends: Floats
    bpm: Floats
    clean: Mask  # may be quoted as an extreme

    @property
    def times(self) -> Floats:
        return (self.starts + self.ends) / 2


class Reading:
    def __init__(self, corrected: Corrected, pause_s: float) -> None:
        self.corrected, self.findings, self.pause_s = corrected, corrected.findings, pause_s
        self.duration_s, self.is_strip = self.findings.duration_s, self.findings.is_strip
        noise = corrected.marked(Kind.LOST)
        vf = self._standing_rhythm(Kind.VF) - noise
        vt = self._standing_rhythm(Kind.VT) - self._relabelled_vt() - noise - vf
        causes = unwatched(corrected, vf | vt)
        self._beatless = by_first_cause(causes, self.duration_s)[1] | vf
        real = (corrected.labels != ARTEFACT) & (corrected.times < self.duration_s)
        counted = real & ~self._beatless.holds(corrected.times)
        self.times = corrected.times[counted]
        self.uncounted = int(np.count_nonzero(real)) - len(self.times)
        self.rr_s = np.diff(self.times)
        self.rhythms = {Kind.VF: vf, Kind.VT: vt}
        self.unbroken, causes["artefact"] = self._sort_long_intervals()  # a mask of `rr_s`
        self.saw_heart = bool(real.any() or vf or vt or corrected.marked(Kind.PAUSE))
        causes["no_heartbeat"] = Spans() if self.saw_heart else Spans.between(0, self.duration_s)
        self.lost_by_cause, self.lost = by_first_cause(causes, self.duration_s)
        self._find_other_rhythms()
        not_early = self.during(*ATRIAL, *BLOCKS).holds(corrected.times) & (corrected.chosen == AS_FOUND)
        self.every_label = np.where(
            not_early & (corrected.labels == "A"), "N", corrected.labels
        )  # counted or not
        self.labels = self.every_label[counted]
        self.classes = aami_classes(self.labels)

    def between(self, start_s: float, end_s: float) -> list[tuple[float, str]]:
        """The time and label of each beat, counted or not."""
        inside = slice(*np.searchsorted(self.corrected.times, (start_s, end_s)))
        return list(
            zip(self.corrected.times[inside].tolist(), self.every_label[inside].tolist(), strict=True)
        )

    def during(self, *kinds: Kind) -> Spans:
        spans = Spans()
        for kind in kinds:
            spans |= self.rhythms[kind]
        return spans

    def standing(self, *names: str) -> list[PastAlarm]:
        """The alarms of these names that were not marked false."""
        alarms = self.findings.alarms_named(*names)
        return [alarm for alarm in alarms if self.corrected.verdict(alarm) is not False]

    def refuted(self, *names: str) -> Spans:
        """Claimed by a false alarm of these names, and by none that is graver or marked true."""
        refuted, verdict = Spans(), self.corrected.verdict
        if not any(key.name in names and not true for key, true in self.corrected.verdicts.items()):
            return refuted
        alarms = self.findings.alarms_named(*names)
        for true, rank in sorted({(verdict(alarm) is True, -alarm.rank) for alarm in alarms}):
            peers = [alarm for alarm in alarms if (verdict(alarm) is True, -alarm.rank) == (true, rank)]
            refuted -= Spans.of(alarm.claimed for alarm in peers if verdict(alarm) is not False)
            refuted |= Spans.of(alarm.claimed for alarm in peers if verdict(alarm) is False)
        return refuted

    @cached_property
    def high_alarms(self) -> list[PastAlarm]:
        """Those that stand."""
        alarms = self.findings.alarms
        return self.standing(*{alarm.name for alarm in alarms if alarm.raised.priority == "high"})

    @cached_property
    def trusted(self) -> Mask:
        """The intervals that a rate is made of."""
        trusted = self.unbroken & (self.rr_s >= SHORTEST_RR_S)
        if refuted := self.refuted(*_RATE_ALARMS):
            trusted &= ~refuted.holds(self.times[:-1] + self.rr_s / 2)
        return trusted

    @cached_property
    def rates(self) -> Rates:
        """A short strip makes do with fewer intervals."""
        firsts, ends = stretches(self.trusted)
        if not (count := min(RATE_INTERVALS, int((ends - firsts).max(initial=0)))):
            return Rates(np.empty(0), np.empty(0), np.empty(0), np.empty(0, bool))
        breaks = np.append(0, np.cumsum(~self.trusted))
        whole = breaks[count:] == breaks[:-count]
        starts_s, ends_s = self.times[:-count][whole], self.times[count:][whole]
        rejected = self.corrected.marked(Kind.LOWEST_RATE, present=False)
        rejected |= self.corrected.marked(Kind.HIGHEST_RATE, present=False)
        allowed = ~rejected.overlap(starts_s, ends_s)
        doubtful = Spans(self.times[:-1][self.doubtful], self.times[1:][self.doubtful])
        clean = allowed & ~(self._noisy | doubtful).overlap(starts_s, ends_s)
        bpm, mean_bpm = 60 * count / (ends_s - starts_s), 60 / self.rr_s[self.trusted].mean()
        spans_mean = clean.any() and bpm[clean].min() - 1 <= mean_bpm <= bpm[clean].max() + 1
        gives_range = spans_mean or clean.mean() >= CLEAN_SHARE
        return Rates(starts_s, ends_s, bpm, clean & gives_range)

    @cached_property
    def open_pauses(self) -> Spans:
        """Asystole that runs into lost time, VF or an edge of the recording, so that no beat bounds it."""
        claimed = Spans.of(alarm.span for alarm in self.standing("ASYSTOLE")) | self.corrected.marked(
            Kind.PAUSE
        )
        if not claimed:
            return claimed
        closed = Spans.between(self.times[:-1][self.unbroken], self.times[1:][self.unbroken])
        beats = Spans.between(self.times - 1e-6, self.times + 1e-6)
        rest = Spans.between(0, self.duration_s) - self.lost - self.during(Kind.VF, Kind.VT) - closed - beats
        return rest.where(rest.lengths_s >= self.pause_s).meeting(claimed.widened(-SAME_BEAT_S))

    @cached_property
    def _noisy(self) -> Spans:
        poor = Spans.of_seconds(self.findings.seconds["quality"] < CLEAN_QUALITY)
        vouched_for = self.corrected.marked(Kind.LOST, present=False)
        return Spans.between(poor.starts - QUALITY_LAG_S, poor.ends) - vouched_for

    def _standing_rhythm(self, kind: Kind, found_as: Kind | None = None) -> Spans:
        corrected = self.corrected
        found = corrected.analysis.rhythms[found_as or kind]
        if refuted := self.refuted(ALARM_OF[kind]):
            upheld = Spans.of(alarm.claimed for alarm in self.standing(ALARM_OF[kind]))
            found = (found - found.meeting(refuted)) | ((found - refuted).meeting(upheld))
        return ((found - corrected.marked(kind, present=False)) | corrected.marked(kind)).within(
            0, self.duration_s
        )

    def _relabelled_vt(self) -> Spans:
        """Found from the waveform, but most of its beats have since been called something else."""
        corrected, found = self.corrected, self.corrected.analysis.rhythms[Kind.VT]
        chosen = (corrected.chosen[slice(*np.searchsorted(corrected.times, span[:2]))] for span in found)
        denied = [
            2 * np.count_nonzero((labels != AS_FOUND) & (labels != "V")) > len(labels) for labels in chosen
        ]
        return found.where(np.array(denied, bool)) - corrected.marked(Kind.VT)

    def _sort_long_intervals(self) -> tuple[Mask, Spans]:
        """Sets the pauses and the possible ones. Returns the intervals that count, and the time lost."""
        corrected, starts, ends = self.corrected, self.times[:-1], self.times[1:]
        long = self.rr_s >= self.pause_s
        unbroken = ~self._beatless.overlap(starts, ends)
        unbroken &= ~(long & self.rhythms[Kind.VT].holds(starts + self.rr_s / 2))  # its beats went undetected
        vouched_for = corrected.marked(Kind.PAUSE) | corrected.marked(Kind.LOST, present=False)
        vouched_for |= Spans.of(
            alarm.claimed for alarm in self.standing("ASYSTOLE", "PAUSE") if corrected.verdict(alarm)
        )
        open_to_doubt = ~vouched_for.holds(starts + self.rr_s / 2)
        self.doubtful = self._holding(self._still_doubtful()) & open_to_doubt
        rejected = self._holding(corrected.times[corrected.labels == ARTEFACT])
        rejected |= self.refuted("ASYSTOLE", "PAUSE").holds(starts + self.rr_s / 2)
        long &= unbroken
        lost = long & ((rejected & open_to_doubt) | self.doubtful)
        self.pauses: Mask = long & ~lost
        self.possible_pauses: Mask = lost & ~rejected
        return unbroken & ~lost, Spans(starts[lost], ends[lost])

    def _still_doubtful(self) -> Floats:
        """Once the reviewer has added a beat to an interval, what it hid has been found."""
        analysis, corrected = self.corrected.analysis, self.corrected
        added = corrected.times[corrected.found == AS_FOUND]
        filled = np.isin(
            np.searchsorted(analysis.times, analysis.doubtful), np.searchsorted(analysis.times, added)
        )
        return analysis.doubtful[~filled]

    def _holding(self, times: Floats) -> Mask:
        """The intervals in which any of these times lies."""
        holding, places = np.zeros(len(self.rr_s), bool), np.searchsorted(self.times, times) - 1
        holding[places[(places >= 0) & (places < len(holding))]] = True
        return holding

    def _find_other_rhythms(self) -> None:
        unseen = self.lost | self.rhythms[Kind.VF]
        standing = {kind: self._standing_rhythm(kind) for kind in (*BLOCKS, *ATRIAL)}
        for possible, kind in POSSIBLE.items():
            standing[possible] = self._standing_rhythm(kind, possible) - standing[kind]
        for kind, spans in standing.items():
            seen = (spans - unseen).bridged(LOST_WITHIN_S) & spans
            self.rhythms[kind] = seen.where(seen.lengths_s >= SHORTEST_EPISODE_S)
