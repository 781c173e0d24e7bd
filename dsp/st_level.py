"""The ST level of an averaged beat: its height 80 ms after the J point, over the end of the PR segment."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dsp.average import BEFORE
from dsp.base import FS, Floats
from dsp.compiled import lean_helper, lean_kernel

HIGHPASS_HZ = 0.05  # any higher, and the filter itself shifts the ST segment
SEGMENT = 7  # samples, 20 ms, which averages a mains cycle away
CLEAR_OF_QRS = 1  # sample between the PR segment and the QRS onset
EARLY_AFTER_J = 3  # samples, clear of a J point that was marked too soon
ST_AFTER_J_S = 0.08
FAST_ST_AFTER_J_S = 0.06  # where the T wave comes early
FAST_BPM = 120
MAX_FROM_R = round(0.25 * FS)  # no QRS reaches further, and compiled code checks no bounds


class StPoints(NamedTuple):
    """Samples of the averaged beat. Each segment is given by its first."""

    pr_segment: int
    qrs_onset: int
    j_point: int
    st_segment: int


def st_points(qrs_onset: float, j_point: float, bpm: float) -> StPoints:
    return _st_points(qrs_onset, j_point, bpm > FAST_BPM)


@lru_cache  # the marks move once a minute
def _st_points(qrs_onset: float, j_point: float, fast: bool) -> StPoints:
    onset, end = (
        min(max(round(at), BEFORE - MAX_FROM_R), BEFORE + MAX_FROM_R) for at in (qrs_onset, j_point)
    )
    after_j = round(FS * (FAST_ST_AFTER_J_S if fast else ST_AFTER_J_S))
    return StPoints(pr_segment(onset), onset, max(onset, end), end + after_j - SEGMENT // 2)


def pr_segment(qrs_onset: float) -> int:
    return max(0, round(qrs_onset) - CLEAR_OF_QRS - SEGMENT)


@lean_helper
def segment_mv(lead: Floats, segment: int) -> float:
    total = 0.0
    for i in range(SEGMENT):
        total += lead[segment + i]
    return total / SEGMENT


@lean_kernel
def level_mv(lead: Floats, segment: int) -> float:
    """The mean of one lead of a beat over a segment."""
    return segment_mv(lead, segment)


@lean_kernel
def _subtract_level(beat: Floats, segment: int, out: Floats) -> None:
    for lead in range(len(beat)):
        zero_mv = segment_mv(beat[lead], segment)
        for i in range(beat.shape[1]):
            out[lead, i] = beat[lead, i] - zero_mv


def zeroed_on(beat: Floats, segment: int) -> Floats:
    """A copy of a (leads, samples) beat in which that segment lies at zero."""
    zeroed = np.empty(beat.shape)
    _subtract_level(beat, segment, zeroed)
    return zeroed
