"""From a network's log odds to a chance, for compiled code."""

import numpy as np

from dsp.compiled import lean_helper


@lean_helper
def chance(log_odds: float) -> float:
    return float(1 / (1 + np.exp(-np.float64(log_odds))))
