"""Cuts a strip from a recording, with its corrected labels."""

from datetime import datetime

import numpy as np

from dsp.base import Floats
from monitor.events import Alarm, Beat
from monitor.live.history import Strip
from monitor.review.case import Case
from monitor.review.kinds import ATRIAL, Kind
from monitor.review.reading import Reading
from replay.annotations import AAMI_CLASS, Span


def cut_strip(
    case: Case, reading: Reading, span: Span, highpass_hz: float, alarm: Alarm | None = None
) -> Strip:
    samples = case.trace.read(span.start, span.end, highpass_hz)
    clock = case.clock
    when = clock.in_full(span.start) if clock.began else f"{clock.short(span.start)}–{clock.short(span.end)}"
    beats = tuple(Beat(t, t, label, AAMI_CLASS.get(label, "Q")) for t, label in reading.between(*span[:2]))
    spikes, p_waves = (
        _inside(times, span) for times in (reading.findings.pacer_spikes, reading.findings.p_waves)
    )
    p_waves = p_waves[~(reading.during(*ATRIAL, Kind.VF) | reading.lost).within(*span[:2]).holds(p_waves)]
    marks = tuple(spikes.tolist()), tuple(p_waves.tolist())
    return Strip(case.info, span.start, samples, beats, highpass_hz, datetime.now(), alarm, *marks, when=when)


def _inside(times: Floats, span: Span) -> Floats:
    return times[slice(*np.searchsorted(times, (span.start, span.end)))]
