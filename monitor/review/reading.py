"""What a recording comes to once it is corrected. The window and the report both show this.

- Time is lost where no lead was on, none was clean, the device was silent, or nothing was analysed.
- Beats in lost time or in VF are not counted, and no interval reaches across either.
- A rate is the mean of 8 intervals. A run is 3 or more beats of one class.
- A pause is a long interval outside VT and VF, or an ASYSTOLE alarm that no beat ended.
- AF is the time under an AF alarm, less a recurring one's lapses, and any 30 s that the rhythm line named.
- An alarm that was marked false takes what it claimed with it: its run, pause, rate, AF or lost time.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from monitor.review.corrections import ARTEFACT, SAME_BEAT_S, Corrected
from monitor.review.findings import Labels, PastAlarm
from replay.annotations import AAMI_CLASS, Span

Mask = NDArray[np.bool_]

RATE_INTERVALS = 8  # even, so that bigeminy reads steady
RUN_BEATS = 3
AF_WORDS = "Atrial fibrillation"  # on the rhythm line
AF_EPISODE_S = 30  # the clinical definition
STRIP_MOST_S = 65  # a watch or hand-held strip; too short to ask 30 s of AF of it
WINDOW_TAIL_S = 2  # from the second that holds a window's middle to the window's end
_RUN_ALARMS = {"V": ("VT", "NSVT", "VENT_RHYTHM", "COUPLET"), "S": ("SVT",)}
_RATE_ALARMS = ("ASYSTOLE", "PAUSE", "EXTREME_BRADY", "EXTREME_TACHY", "BRADY", "TACHY", "VT", "SVT")


class Run(NamedTuple):
    t: float
    end_s: float
    beats: int

    @property
    def bpm(self) -> float:
        return 60 * (self.beats - 1) / (self.end_s - self.t)


class Series(NamedTuple):
    times: Floats
    values: Floats


class Reading:
    """A mask has one value for each second, unless it says otherwise."""

    def __init__(self, corrected: Corrected, pause_s: float) -> None:
        self.corrected, self.findings, self.pause_s = corrected, corrected.findings, pause_s
        self.duration_s = self.findings.duration_s
        self.is_strip = self.duration_s <= STRIP_MOST_S
        self._seconds = self.findings.seconds
        self._lethal = self._seconds["lethal"] & self.alarmed("VT", "VF")
        self.lost_by_cause = self._find_lost()
        self.lost: Mask = np.any(list(self.lost_by_cause.values()), axis=0)
        self.fibrillation = self.mask(map(self.lethal_span, self.standing("VF")))
        beatless = self.lost | self.fibrillation
        real = (corrected.labels != ARTEFACT) & (corrected.times < self.duration_s)
        times, labels = corrected.times[real], corrected.labels[real]
        counted = ~beatless[times.astype(int)]
        self.times, self.labels, self.uncounted = times[counted], labels[counted], int((~counted).sum())
        self.classes = _classes(self.labels)
        self.rr_s = np.diff(self.times)
        self.unbroken = ~touching(beatless, self.times[:-1], self.times[1:])  # a mask of `rr_s`

    def standing(self, *names: str) -> list[PastAlarm]:
        """The alarms of these names that were not marked false."""
        alarms = self.findings.alarms
        return [
            alarm for alarm in alarms if alarm.name in names and self.corrected.verdict(alarm) is not False
        ]

    def refuted(self, *names: str) -> Mask:
        """Claimed by a false alarm of these names, and by none that is graver or marked true."""
        refuted, verdict = self.mask(()), self.corrected.verdict
        alarms = (alarm for alarm in self.findings.alarms if alarm.name in names)
        for alarm in sorted(alarms, key=lambda alarm: (verdict(alarm) is True, -alarm.rank)):
            refuted[_seconds_of(_claimed(alarm))] = verdict(alarm) is False
        return refuted

    def alarmed(self, *names: str) -> Mask:
        return self.mask(map(span_of, self.standing(*names)))

    def mask(self, spans: Iterable[Span]) -> Mask:
        mask = np.zeros(len(self._seconds), bool)
        for span in spans:
            mask[_seconds_of(span)] = True
        return mask

    def spans(self, mask: Mask) -> list[Span]:
        return [Span(float(first), min(float(end), self.duration_s)) for first, end in _stretches(mask)]

    def total_s(self, mask: Mask, start_s: int = 0, end_s: int | None = None) -> float:
        unused_s = len(mask) - self.duration_s if mask[-1] and (end_s or len(mask)) >= len(mask) else 0
        return round(float(mask[start_s:end_s].sum() - unused_s), 3)

    def lethal_span(self, alarm: PastAlarm) -> Span:
        """An alarm for VT or VF outlasts its rhythm, so it is cut back to its last lethal window."""
        span = span_of(alarm)
        first = max(0, int(span.start))
        lethal = np.flatnonzero(self._seconds["lethal"][first : math.ceil(span.end)])
        last_s = first + int(lethal[-1]) + WINDOW_TAIL_S if len(lethal) else 0
        return span._replace(end=min(span.end, max(last_s, alarm.raised.at)))

    def measured(self, name: str, *alarms: str) -> Floats:
        """A field of the vitals, each second; NaN in lost time and under false `alarms`."""
        values: Floats = self._seconds[name].astype(float)
        values[self.lost | self.refuted(*alarms)] = np.nan
        return values

    @cached_property
    def high_alarms(self) -> list[PastAlarm]:
        """Those that stand."""
        return self.standing(
            *{alarm.name for alarm in self.findings.alarms if alarm.raised.priority == "high"}
        )

    @cached_property
    def af(self) -> Mask:
        words = [place for place, words in enumerate(self.findings.rhythms) if words == AF_WORDS]
        named = np.isin(self._seconds["rhythm"], words)
        alarmed = self.mask(map(_claimed, self.standing("AF"))) | (self.alarmed("AF") & named)
        refuted, least_s = self.refuted("AF"), 0 if self.is_strip else AF_EPISODE_S
        long = (span for span in self.spans(named) if span.end - span.start >= least_s)
        standing = (span for span in long if not refuted[_seconds_of(span)].any())
        return (alarmed | self.mask(standing)) & ~self.fibrillation

    @cached_property
    def trusted(self) -> Mask:
        """The intervals that a rate is made of."""
        return self._intervals_despite(*_RATE_ALARMS)

    @cached_property
    def rate(self) -> Series:
        """Per minute, dated at the middle of its intervals. A short strip makes do with fewer."""
        longest = max((end - first for first, end in _stretches(self.trusted)), default=0)
        if not (count := min(RATE_INTERVALS, longest)):
            return Series(np.empty(0), np.empty(0))
        whole = np.convolve(self.trusted, np.ones(count), "valid") == count
        starts, ends = self.times[:-count][whole], self.times[count:][whole]
        return Series((starts + ends) / 2, 60 * count / (ends - starts))

    @cached_property
    def pauses(self) -> list[Span]:
        """One that no beat ended is labelled "open"."""
        long = self._intervals_despite("ASYSTOLE", "PAUSE") & (self.rr_s >= self.pause_s)
        pauses = [Span(*self.times[first : first + 2].tolist()) for first in np.flatnonzero(long)]
        for alarm in self.standing("ASYSTOLE"):
            following = self.times[np.searchsorted(self.times, alarm.raised.t + SAME_BEAT_S) :][:1]
            span = Span(alarm.raised.t, float(min([alarm.end_s, *following])), "open")
            counted = any(span.overlap_s(pause) > SAME_BEAT_S for pause in pauses)
            if span.end - span.start >= self.pause_s and not counted:
                pauses.append(span)
        return sorted(pauses)

    def runs(self, aami: str) -> list[Run]:
        """Two or more beats of class V or S in a row."""
        member = self.classes == aami
        refuted = self.refuted(*_RUN_ALARMS[aami])
        return [
            Run(float(self.times[first]), float(self.times[end]), end - first + 1)
            for first, end in _stretches(member[:-1] & member[1:] & self.unbroken)
            if not refuted[int(self.times[first] + self.times[end]) // 2]
        ]

    def _intervals_despite(self, *alarms: str) -> Mask:
        """Not under a false one of `alarms`, and no stretch of VT whose beats went undetected."""
        middles = ((self.times[:-1] + self.times[1:]) / 2).astype(int)
        undetected = (self.rr_s >= self.pause_s) & self._lethal[middles]
        return self.unbroken & ~undetected & ~self.refuted(*alarms)[middles]

    def _find_lost(self) -> dict[str, Mask]:
        """Each second has one cause, the first that applies."""
        off = self.standing("LEAD_OFF")
        leads = {alarm.raised.lead for alarm in off}
        off_count = sum(self.mask(span_of(a) for a in off if a.raised.lead == lead) for lead in leads)
        causes = {
            "no_signal": self.alarmed("NO_SIGNAL"),
            "leads_off": self.mask(()) | (off_count >= self.findings.lead_count),
            "noise": self.alarmed("NOISE"),
            "not_analysed": ~self._seconds["analysed"],
        }
        taken = self._lethal.copy()  # a lethal rhythm that was seen is not lost
        for mask in causes.values():
            mask &= ~taken
            taken |= mask
        return causes


def span_of(alarm: PastAlarm) -> Span:
    return Span(alarm.raised.t, alarm.end_s, alarm.name)


def _claimed(alarm: PastAlarm) -> Span:
    """A recurring alarm stays on through its lapses, so it stands only for the spell that raised it."""
    span = span_of(alarm)
    return span._replace(end=min(span.end, alarm.raised.at)) if alarm.raised.returns else span


def _seconds_of(span: Span) -> slice:
    first = max(0, int(span.start))
    return slice(first, max(first + 1, math.ceil(span.end)))


def touching(mask: Mask, starts: Floats, ends: Floats) -> Mask:
    """Whether any second from each start to its end is set."""
    before = np.concatenate([[0], np.cumsum(mask)])
    return before[(ends.astype(int) + 1).clip(0, len(mask))] > before[starts.astype(int).clip(0, len(mask))]


def _stretches(mask: Mask) -> list[list[int]]:
    """The first place of each stretch that is set, and the place after its last."""
    stretches: list[list[int]] = (
        np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return stretches


def _classes(labels: Labels) -> Labels:
    classes = np.full(len(labels), "Q")
    for label, aami in AAMI_CLASS.items():
        classes[labels == label] = aami
    return classes
