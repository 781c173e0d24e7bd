"""Cuts a strip from a recording, with its corrected labels."""

from datetime import datetime

import numpy as np

from monitor.events import Alarm, Beat
from monitor.live.history import Strip
from monitor.review.case import Case
from monitor.review.corrections import Corrected
from replay.annotations import AAMI_CLASS, Span


def cut_strip(
    case: Case, corrected: Corrected, span: Span, highpass_hz: float, alarm: Alarm | None = None
) -> Strip:
    samples, spikes = case.trace.read(span.start, span.end, highpass_hz), corrected.findings.pacer_spikes
    marks = corrected.between(span.start, span.end)
    beats = tuple(Beat(t, t, label, AAMI_CLASS.get(label, "Q")) for t, label in marks)
    inside = tuple(spikes[slice(*np.searchsorted(spikes, (span.start, span.end)))].tolist())
    return Strip(case.info, span.start, samples, beats, highpass_hz, datetime.now(), alarm, inside)
