"""Names a lethal rhythm. VT repeats itself from cycle to cycle, at a rate that a ventricle can follow.

The network has a view too, but annotators differ so much on the two names that it only leans one way.
"""

import math
from collections.abc import Sequence

from dsp.base import Floats
from models.window_features import FEATURE_NAMES, RATE

NETWORK_NEUTRAL = 0.6  # most lethal windows that it learned from were VF
REPEATS = 0.16  # the mismatch under which each cycle is like the last
REPEATS_WEIGHT = 2.0  # log odds, for each factor e that the mismatch is off that
FLUTTER_BPM = 250
FLUTTER_WEIGHT = 0.1  # log odds, for each beat a minute faster
TINY = 1e-3  # keeps logarithms finite
MIN_TRUST = 0.2  # for a lead to be heard
_MISMATCH, _PERIOD = (FEATURE_NAMES.index(f"cycle.{name}") for name in ("mismatch", "period"))


def _log_odds(chance: float) -> float:
    return math.log((chance + TINY) / (1 - chance + TINY))


def vf_share(by_network: float, windows: Floats, trust: Sequence[float]) -> float:
    """The chance of VF rather than VT, given each lead's window features and its share of the trust."""
    heard = [row for row, share in zip(windows, trust, strict=True) if share >= MIN_TRUST]
    steadiest = min(heard, key=lambda row: row[_MISMATCH])
    bpm = 60 * RATE / math.exp(steadiest[_PERIOD])
    odds = _log_odds(by_network) - _log_odds(NETWORK_NEUTRAL)
    odds += REPEATS_WEIGHT * math.log((steadiest[_MISMATCH] + TINY) / REPEATS)
    odds += FLUTTER_WEIGHT * max(0.0, bpm - FLUTTER_BPM)
    return 1 / (1 + math.exp(-odds))
