"""Names a lethal rhythm. VT repeats itself from cycle to cycle, at a rate that a ventricle can follow.

The network has a view too, but annotators differ so much on the two names that it only leans one way.
"""

import math
from collections.abc import Sequence

from dsp.base import Floats
from models.waveform.window_features import FEATURE_NAMES, PADDED, RATE

NETWORK_NEUTRAL = 0.6  # most lethal windows that it learned from were VF
REPEATS = 0.16  # the mismatch under which each cycle is like the last
REPEATS_WEIGHT = 2.0  # log odds, for each factor e that the mismatch is off that
SINE_LIKE = 0.3  # leakage
FLUTTER_BPM = 235  # the textbook's 250 is well on the side of VF
FLUTTER_WEIGHT = 0.15  # log odds, for each beat a minute faster
TINY = 1e-3  # keeps logarithms finite
MIN_TRUST = 0.2  # for a lead to be heard
_MISMATCH = FEATURE_NAMES.index("cycle.mismatch")
_PERIOD = FEATURE_NAMES.index("cycle.period")
_LEAKAGE = FEATURE_NAMES.index("cycle.leakage")
_PEAK_BIN = FEATURE_NAMES.index("spectrum.peak_bin")


def _log_odds(chance: float) -> float:
    return math.log((chance + TINY) / (1 - chance + TINY))


def vf_share(by_network: float, windows: Floats, trust: Sequence[float]) -> float:
    """The chance of VF rather than VT, given each lead's window features and its share of the trust."""
    heard = [row for row, share in zip(windows, trust, strict=True) if share >= MIN_TRUST]
    steadiest = min(heard, key=lambda row: row[_MISMATCH])
    bpm = 60 * RATE / math.exp(steadiest[_PERIOD])
    if steadiest[_LEAKAGE] < SINE_LIKE:  # the period may span two cycles, and the spectrum has no harmonics
        bpm = 60 * RATE / PADDED * math.exp(steadiest[_PEAK_BIN])
    odds = _log_odds(by_network) - _log_odds(NETWORK_NEUTRAL)
    odds += REPEATS_WEIGHT * math.log((steadiest[_MISMATCH] + TINY) / REPEATS)
    odds += FLUTTER_WEIGHT * max(0.0, bpm - FLUTTER_BPM)
    return 1 / (1 + math.exp(-odds))
