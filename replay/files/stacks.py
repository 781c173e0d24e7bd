"""Finds many ECGs in a file of arrays: stacked along a side of one array, or each in an array of its own."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from dsp.base import Floats
from replay.files.array import MIN_SAMPLES, Array
from replay.files.channels import MAX_SIGNALS
from replay.files.columns import CUT_OUT_BEAT_COLUMNS
from replay.files.heartbeats import WINDOW_S, beat_height

MAX_LEADS_OF_ONE = 18  # more signals than this may be many patients'
PROBED = 64  # along each side, to see which is time
PROBED_SIGNALS = 4
QRS_S = 0.1
IN_STEP = 0.5  # the correlation of two signals' slopes, if they show one heart

Recordings = dict[str, Callable[[], list[Array]]]  # by name


def many_ecgs(arrays: Sequence[Array], fs: float | None) -> Recordings:
    """Empty if the arrays are one recording."""
    if not arrays:
        return {}
    largest = max(arrays, key=lambda array: np.prod(array.shape, dtype=float))
    if (side := _stacking_side(largest, fs)) is not None:
        return {str(index): partial(_taken, largest, side, index) for index in range(largest.shape[side])}
    fellows = [array for array in arrays if array.is_signal and _kind(array) == _kind(largest)]
    if len(fellows) > (1 if largest.width > 1 else MAX_LEADS_OF_ONE) and (
        largest.width > 1 or _are_strangers(fellows, fs)
    ):
        return {array.name.replace(".", "/"): partial(list, [array]) for array in fellows}
    return {}


def _kind(array: Array) -> tuple[str, int]:
    return re.sub(r"\d+", "", array.name), array.width


def _stacking_side(array: Array, fs: float | None) -> int | None:
    sides = [side for side, size in enumerate(array.shape) if size > 1]
    if array.length < MIN_SAMPLES or len(sides) not in (2, 3):
        return None
    if len(sides) == 2 and (array.width <= PROBED_SIGNALS or array.width == CUT_OUT_BEAT_COLUMNS):
        return None
    sides.remove(_time_side(array))
    if len(sides) == 2:  # the other holds the leads; MATLAB's users put the ECGs last
        first, last = (array.shape[side] for side in sides)
        return sides[first <= MAX_LEADS_OF_ONE < last]
    signals = [_taken(array, sides[0], index)[0] for index in range(PROBED_SIGNALS)]
    return sides[0] if array.shape[sides[0]] > MAX_SIGNALS or _are_strangers(signals, fs) else None


def _time_side(array: Array) -> int:
    """Of the long sides, the one along which neighbours differ least."""
    long = [side for side, size in enumerate(array.shape) if size >= MIN_SAMPLES]
    middle = array.read(
        tuple(slice(max(0, (size - PROBED) // 2), (size + PROBED) // 2) for size in array.shape)
    )
    return min(
        long, key=lambda side: np.nan_to_num(np.abs(np.diff(np.asarray(middle, float), axis=side))).mean()
    )


def _are_strangers(signals: Sequence[Array], fs: float | None) -> bool:
    """Whether they show hearts that beat apart. With no rate, nothing can be told."""
    if not fs:
        return False
    size = min(round(WINDOW_S * fs), *(signal.length for signal in signals))
    windows = [np.nan_to_num(signal.rows(0, size)[:, 0]) for signal in signals[:PROBED_SIGNALS]]
    slopes = [
        np.convolve(np.diff(each) ** 2, np.ones(round(QRS_S * fs)))
        for each in windows
        if beat_height(each, fs)
    ]
    likeness = [np.corrcoef(one, other)[0, 1] for one, other in combinations(slopes, 2)]
    return bool(likeness) and bool(np.median(likeness) < IN_STEP)


def _taken(stack: Array, side: int, index: int) -> list[Array]:
    def read(part: tuple[slice, ...]) -> Floats:
        return stack.read((*part[:side], slice(index, index + 1), *part[side:])).squeeze(side)

    return [Array(stack.name, (*stack.shape[:side], *stack.shape[side + 1 :]), read)]
