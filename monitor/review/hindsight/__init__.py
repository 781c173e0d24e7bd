"""Puts the monitor's findings right from what came later, and from the leads that it did not analyse."""

from dataclasses import dataclass

import numpy as np

from dsp.base import Floats
from monitor.review.findings import Findings, Labels
from monitor.review.hindsight.doubtful_intervals import doubtful_intervals
from monitor.review.hindsight.early_beats import with_beats_on_time, with_early_beats
from monitor.review.hindsight.first_beats import with_first_beats
from monitor.review.hindsight.lethal_spans import lethal_as_alarmed, lethal_in_hindsight
from monitor.review.hindsight.like_shapes import with_like_shapes
from monitor.review.hindsight.rhythm_spans import rhythms_as_named, rhythms_in_hindsight
from monitor.review.kinds import Kind
from monitor.review.spans import Spans
from monitor.review.stored_trace import StoredTrace
from monitor.settings import Settings


@dataclass(frozen=True, eq=False)
class Analysis:
    """What the machine makes of a recording, before anyone corrects it."""

    findings: Findings  # as the monitor had them at the time
    times: Floats
    labels: Labels
    rhythms: dict[Kind, Spans]  # each of RHYTHMS and POSSIBLE
    doubtful: Floats  # the middle of each interval that may hide a missed beat, or come of a false one


def as_monitored(findings: Findings) -> Analysis:
    rhythms = rhythms_as_named(findings) | lethal_as_alarmed(findings)
    return Analysis(findings, findings.beat_times, findings.beat_labels, rhythms, np.empty(0))


def in_hindsight(findings: Findings, trace: StoredTrace, settings: Settings) -> Analysis:
    times, labels = with_first_beats(findings, trace, settings)
    lethal, labels = lethal_in_hindsight(findings, times, labels)
    labels = with_like_shapes(trace, times, labels)
    rhythms = rhythms_in_hindsight(findings, times, labels) | lethal
    labels = with_early_beats(findings, times, with_beats_on_time(times, labels, rhythms), rhythms)
    return Analysis(
        findings, times, labels, rhythms, doubtful_intervals(trace, times, labels, findings.pacer_spikes)
    )
