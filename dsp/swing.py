"""The size of a stretch of one lead, for compiled code."""

from dsp.base import Floats
from dsp.compiled import lean_helper


@lean_helper
def swing(samples: Floats) -> float:
    """Peak to peak. There must be a sample."""
    low = high = samples[0]
    for i in range(len(samples)):
        low, high = min(low, samples[i]), max(high, samples[i])
    return float(high - low)
