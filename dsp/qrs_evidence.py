"""What the waveform network tells the detector: the chance of a QRS in each frame, and each lead's weight."""

from typing import NamedTuple

from dsp.base import FRAME, Floats
from dsp.compiled import lean_helper, sample_helper

EVIDENCE_LAG = 2  # frames: the network needs what follows a wave to judge it
EVIDENCE_KEPT = 32  # frames: longer than a peak may wait
SURELY_QRS = 0.7  # a chance from which the classic rules are overruled
SURELY_NOT = 0.05  # far below, since dropping a real beat is the worse error
UNDECIDED_QRS = 0.5  # between the two, the classic rules decide


class QrsEvidence(NamedTuple):
    """For each frame of a block."""

    qrs: Floats  # the chance of a QRS in the frame EVIDENCE_LAG earlier
    weight: Floats  # (frames, leads), from 0 to 1


@sample_helper
def _frame_before(mark: int) -> int:
    """The last frame whose middle is not after the mark."""
    return (mark - FRAME // 2) // FRAME


@sample_helper
def evidence_known_at(mark: int) -> int:
    """When the evidence on the frames each side of the mark is in."""
    frame_after = _frame_before(mark) + 1
    return (frame_after + EVIDENCE_LAG + 1) * FRAME


@lean_helper
def qrs_probability(chances: Floats, mark: int) -> float:
    frame = _frame_before(mark) + EVIDENCE_LAG
    onward = (mark - FRAME // 2) % FRAME / FRAME
    return float(
        (1 - onward) * chances[frame % EVIDENCE_KEPT] + onward * chances[(frame + 1) % EVIDENCE_KEPT]
    )
