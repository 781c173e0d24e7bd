"""What the waveform network tells the detector: the chance of a QRS in each frame, and each lead's weight.

It judges each frame twice: soon, from the QRS and what came before, and again once the T wave is in.
"""

import numpy as np

from dsp.base import FRAME, Floats
from dsp.compiled import lean_helper, sample_helper

QRS_LAG = 2  # frames: the network needs what follows a wave to judge it
WHOLE_BEAT_LAG = 5  # by then it has seen the T wave too
EVIDENCE_KEPT = 32  # frames: longer than a peak may wait
LIKELY_QRS = 0.5  # a chance from which the classic rules are overruled
UNLIKELY_QRS = 0.1  # and under which they are, the other way
UNDECIDED_QRS = 0.3  # between the two, they decide


QRS_EVIDENCE = np.dtype(  # of one frame
    [
        ("qrs", "f8"),  # the chance of a QRS in the frame QRS_LAG earlier
        ("whole_beat", "f8"),  # and in that WHOLE_BEAT_LAG earlier
        ("beating", "f8"),  # the chance that an ordered rhythm can be seen
        ("weights", "f8", 2),  # of the leads, from 0 to 1
    ]
)
NO_EVIDENCE = np.array((UNDECIDED_QRS, UNDECIDED_QRS, UNDECIDED_QRS, 1.0), QRS_EVIDENCE)


@sample_helper
def _frame_before(mark: int) -> int:
    """The last frame whose middle is not after the mark."""
    return (mark - FRAME // 2) // FRAME


@sample_helper
def evidence_known_at(mark: int, lag: int) -> int:
    """When the evidence on the frames each side of the mark is in."""
    frame_after = _frame_before(mark) + 1
    return (frame_after + lag + 1) * FRAME


@lean_helper
def qrs_probability(chances: Floats, mark: int, lag: int) -> float:
    frame = _frame_before(mark) + lag
    onward = (mark - FRAME // 2) % FRAME / FRAME
    before, after = chances[frame % EVIDENCE_KEPT], chances[(frame + 1) % EVIDENCE_KEPT]
    return float((1 - onward) * before + onward * after)
