"""Keeps the last half minute on a 0.05 Hz path, and averages and delineates one kind of beat from it."""

import numpy as np

from dsp.average import AFTER, BEFORE, Average, average_beats
from dsp.base import FS, Floats
from dsp.conditioner import Cleaner
from dsp.ring import RingBuffer
from dsp.st_level import HIGHPASS_HZ
from models.stream import MAX_BLOCK
from models.waves.delineator import Delineator
from monitor.rhythm.intervals import mark_waves, steady_marks
from monitor.rhythm.morphologies import OLDEST, Morphology
from monitor.settings import Settings

SETTLED_BEATS = 8  # what was read from fewer is replaced, not blended, by the next reading
LEAST_LEAD_MV = 0.05  # peak to peak: a smaller lead is dead, however calm


class BeatReader:
    def __init__(self, n_leads: int, settings: Settings, delineator: Delineator) -> None:
        self._delineator = delineator
        self._cleaner = Cleaner(n_leads, settings.mains, settings.notch_q, HIGHPASS_HZ)
        self._trace = RingBuffer(MAX_BLOCK + OLDEST + 2 * FS, n_leads)
        self._unfiltered: list[Floats] = []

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
        """Brings the kind's marks up to date."""
        if kind.delineated_count < SETTLED_BEATS:
            kind.history.clear()
        kind.delineated_at, kind.delineated_count = now, kind.count
        if not (leads := live_leads(average)):
            return
        bounds = self._delineator.delineate(average.signal_mv[leads])
        kind.lead_bounds = dict(zip(leads, bounds, strict=True))
        kind.history.append(mark_waves(bounds, average.seen_until))
        kind.marks = steady_marks(kind.history)


def live_leads(average: Average) -> list[int]:
    """Those that show a signal, and were usable for half of the beats or more."""
    most = max(average.beats)
    return [
        lead
        for lead, beats in enumerate(average.beats)
        if 2 * beats >= most and average.height_mv[lead] >= LEAST_LEAD_MV
    ]
