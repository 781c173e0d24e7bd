"""How long after the beat before each beat came, to pick beats by."""

import numpy as np
from scipy.ndimage import median_filter

from dsp.base import Floats
from monitor.review.kinds import ATRIAL
from monitor.review.reading import Reading

NEIGHBOURS = 9  # intervals, whose median is the usual one


def interval_before_ms(reading: Reading) -> Floats:
    """For each counted beat; NaN after a break."""
    return np.append(np.nan, np.where(reading.unbroken, 1000 * reading.rr_s, np.nan))[: len(reading.times)]


def percent_of_usual(reading: Reading) -> Floats:
    """Likewise, against the intervals round it. NaN in AF and flutter, where no beat is early or late."""
    percents = interval_before_ms(reading)
    percents[reading.during(*ATRIAL).holds(reading.times)] = np.nan
    if (known := np.isfinite(percents)).any():
        percents[known] *= 100 / median_filter(percents[known], NEIGHBOURS, mode="mirror")
    return percents
