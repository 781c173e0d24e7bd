"""How one lead's averaged beat differs from an earlier one: in its ST segment, and in its QRS.

The two are aligned on the QRS and read at the same points, so a J point that wavers moves nothing.
"""

from dataclasses import dataclass

import numpy as np

from dsp.average import LENGTH
from dsp.base import FS, Floats
from dsp.compiled import helper, kernel, lean_helper, lean_kernel
from dsp.correlation import add_products, best_shift
from dsp.st_level import EARLY_AFTER_J, StPoints, segment_mv

HALF_RISE = 5  # samples: beats are aligned by their rise over 28 ms, which ignores most of an ST shift
MAX_SHIFT = round(0.07 * FS)  # one beat may be marked on its R, and the other on its S
MAX_EARLY_TO_SHIFT = 2.0  # a difference that is far larger at the J point is the QRS's own


@dataclass(slots=True)
class Change:
    st_mv: float
    early_st_mv: float  # just after the J point, where no T wave reaches
    qrs: float  # what the ST shift does not explain, as a share of the QRS's size
    height_mv: float  # of the QRS, peak to peak
    scaled_st_mv: float  # how far ST would have moved had it only grown or shrunk with the QRS
    lag: int  # samples by which the earlier beat lies later


def change_from(earlier: Floats, beat: Floats, points: StPoints) -> Change:
    """Both are LENGTH samples of one lead. `points` are those of `beat`."""
    return Change(*_compare(earlier, beat, *points))


@lean_kernel
def blend_into(earlier: Floats, beat: Floats, lag: int, share: float) -> None:
    """Moves `earlier` that share of the way to `beat`."""
    for i in range(LENGTH):
        earlier[i] += share * (beat[min(max(i - lag, 0), LENGTH - 1)] - earlier[i])


@lean_helper
def _note_rises(signal: Floats, first: int, rises: Floats) -> None:
    before, after = signal[first - HALF_RISE :], signal[first + HALF_RISE :]
    for i in range(len(rises)):
        rises[i] = after[i] - before[i]


@helper
def _best_lag(earlier: Floats, beat: Floats, onset: int, j_point: int) -> int:
    own, others = np.empty(j_point - onset), np.empty(j_point - onset + 2 * MAX_SHIFT)
    _note_rises(beat, onset, own)
    _note_rises(earlier, onset - MAX_SHIFT, others)
    products = np.zeros(2 * MAX_SHIFT + 1)
    add_products(others, own, products)
    lag, _ = best_shift(products)
    return int(lag)


@kernel
def _compare(
    earlier: Floats, beat: Floats, pr_segment: int, onset: int, j_point: int, st_segment: int
) -> tuple[float, float, float, float, float, int]:
    lag = _best_lag(earlier, beat, onset, j_point)
    zero, earlier_zero = segment_mv(beat, pr_segment), segment_mv(earlier, pr_segment + lag)
    shift = segment_mv(beat, st_segment) - zero - segment_mv(earlier, st_segment + lag) + earlier_zero
    early_segment = j_point + EARLY_AFTER_J
    early = segment_mv(beat, early_segment) - zero - segment_mv(earlier, early_segment + lag) + earlier_zero
    # An injury current sets in somewhere within the QRS, so any difference up to the shift may be its doing.
    injury = shift * min(max(early / shift, 1.0), MAX_EARLY_TO_SHIFT) if shift else 0.0
    lowest, highest = min(0.0, injury), max(0.0, injury)
    unexplained, energy = 0.0, 1e-12
    top = bottom = earlier_top = earlier_bottom = 0.0
    for i in range(onset, j_point):
        now, then = beat[i] - zero, earlier[i + lag] - earlier_zero
        unexplained += max(0.0, now - then - highest, lowest - now + then) ** 2
        energy += (now**2 + then**2) / 2
        top, bottom = max(top, now), min(bottom, now)
        earlier_top, earlier_bottom = max(earlier_top, then), min(earlier_bottom, then)
    growth = (top - bottom) / (earlier_top - earlier_bottom + 1e-6) - 1
    scaled = growth * (segment_mv(earlier, st_segment + lag) - earlier_zero)
    return shift, early, (unexplained / energy) ** 0.5, earlier_top - earlier_bottom, scaled, lag
