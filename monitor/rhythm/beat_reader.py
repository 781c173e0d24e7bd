"""Keeps the last half minute on a 0.05 Hz path, and averages and delineates one kind of beat from it."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.average import AFTER, BEFORE, Average, average_beats, difference_mv
from dsp.base import FS, Floats
from dsp.conditioner import Cleaner
from dsp.ring import RingBuffer
from dsp.st_level import HIGHPASS_HZ, pr_segment, zeroed_on
from models.stream import MAX_BLOCK
from models.waves.delineator import Delineator
from monitor.rhythm.conduction import Conduction, judge_conduction, view_of
from monitor.rhythm.intervals import mark_waves, sample_at, steady_marks
from monitor.rhythm.morphologies import OLDEST, Morphology
from monitor.settings import Settings

SETTLED_BEATS = 8  # what was read from fewer is replaced, not blended, by the next reading
LEAST_CHANGE_MV = 0.025  # root mean square
ERRORS_OF_CHANGE = 2  # standard errors: two averages of one beat differ by less
LEAST_LEAD_MV = 0.05  # peak to peak: a smaller lead is dead, however calm


class BeatReader:
    def __init__(self, leads: Sequence[str], settings: Settings, delineator: Delineator) -> None:
        self.name_leads(leads)
        self._delineator = delineator
        self._cleaner = Cleaner(len(leads), settings.mains, settings.notch_q, HIGHPASS_HZ)
        self._trace = RingBuffer(MAX_BLOCK + OLDEST + 2 * FS, len(leads))
        self._unfiltered: list[Floats] = []

    def name_leads(self, leads: Sequence[str]) -> None:
        self._views = [view_of(lead) for lead in leads]

    def write(self, raw: Floats) -> None:
        self._unfiltered.append(raw)  # until needed: one filter call costs as much as seconds of samples

    def catch_up(self) -> None:
        if self._unfiltered:
            self._trace.write(self._cleaner.push(np.concatenate(self._unfiltered)))
            self._unfiltered.clear()

    def read(self, start: int, stop: int) -> Floats:
        if stop > self._trace.end:
            self.catch_up()
        return self._trace.read(start, stop)

    def average(self, kind: Morphology, now: int, least_beats: int) -> Average | None:
        beats = kind.beats_since(now - OLDEST)
        if len(beats) < least_beats:
            return None
        start = beats[0].r_peak - BEFORE
        return average_beats(self.read(start, min(now, beats[-1].r_peak + AFTER)), start, beats)

    def delineate(self, kind: Morphology, average: Average, now: int) -> None:
        """Brings the kind's marks and conduction up to date."""
        if kind.delineated_count < SETTLED_BEATS:
            kind.history.clear()
        before = kind.conduction if kind.history else None
        kind.delineated_at, kind.delineated_count, kind.delineated_mv = now, kind.count, average.signal_mv
        if not (leads := live_leads(average)):
            return
        bounds = self._delineator.delineate(average.signal_mv[leads])
        kind.lead_bounds = dict(zip(leads, bounds, strict=True))
        kind.history.append(mark_waves(bounds, average.seen_until))
        marks = kind.marks = steady_marks(kind.history)
        if marks.qrs_onset_ms is None or marks.j_point_ms is None:
            return
        onset, j_point = sample_at(marks.qrs_onset_ms), sample_at(marks.j_point_ms)
        complexes = zeroed_on(average.signal_mv, pr_segment(onset))[:, round(onset) : round(j_point) + 1]
        kind.conduction = judge_conduction(
            [(self._views[lead], complexes[lead]) for lead in leads],
            marks.j_point_ms - marks.qrs_onset_ms,
            before or Conduction(),
        )


def live_leads(average: Average) -> list[int]:
    """Those that show a signal, and were usable for half of the beats or more."""
    most = max(average.beats)
    return [
        lead
        for lead, beats in enumerate(average.beats)
        if 2 * beats >= most and average.height_mv[lead] >= LEAST_LEAD_MV
    ]


def has_changed(kind: Morphology, average: Average) -> bool:
    """Since it was last delineated, by more than noise."""
    if kind.delineated_mv is None:
        return True
    noise_mv = ERRORS_OF_CHANGE * math.hypot(*average.error_mv)
    return bool(difference_mv(average.signal_mv, kind.delineated_mv) > LEAST_CHANGE_MV + noise_mv)
