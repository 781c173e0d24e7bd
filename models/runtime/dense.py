"""The layers of the networks, in single precision. A row holds the numbers of one beat or one moment.

A matrix library rounds differently for one row and for many. These loops do not, so the size of a chunk
changes no verdict.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.compiled import interpreted_as, lean_helper, sample_helper
from dsp.lanes import LANES, load, lowest_bit, multiply_add, nonzero_bits, store

ROWS_AT_ONCE = 4  # share each reading of the weights
GROUPS_AT_ONCE = 3  # of outputs, which share each reading of an input; more would not fit the registers
INPUTS_AT_ONCE = 64  # a bit each, in one integer

Singles = NDArray[np.float32]


def padded(width: int) -> int:
    """A layer's outputs come LANES at a time."""
    return -(-width // LANES) * LANES


def pack(weights: Floats, bias: Floats, width: int) -> Singles:
    """From (taps, inputs, outputs) weights to a layer that reads rows of `width` numbers.

    For each group of LANES outputs, it has a line of weights for each tap and input, and then their biases.
    """
    taps, inputs, outputs = weights.shape
    spread = np.pad(weights, [(0, 0), (0, width - inputs), (0, 0)]).reshape(taps * width, outputs)
    lines = np.pad(np.vstack([spread, bias]), [(0, 0), (0, padded(outputs) - outputs)])
    return np.concatenate(np.hsplit(lines, padded(outputs) // LANES), dtype=np.float32)


def stack(layers: Sequence[Singles]) -> Singles:
    """A network's layers in one array, each line of which fills one line of the processor's cache."""
    lines = np.concatenate(layers)
    room = np.empty(lines.size + LANES, np.float32)
    skipped = -(room.ctypes.data // room.itemsize) % LANES
    stacked = room[skipped : skipped + lines.size].reshape(lines.shape)
    stacked[:] = lines
    return stacked


def _apply_by_numpy(layers: Singles, inputs: Singles, taps: int, spacing: int, out: Singles) -> int:
    tapped = np.hstack([inputs[tap * spacing :][: len(out)] for tap in range(taps)])
    groups = out.shape[1] // LANES
    size = groups * (tapped.shape[1] + 1)
    lines = layers[:size].reshape(groups, -1, LANES)
    out[:] = np.hstack([*tapped @ lines[:, :-1] + lines[:, -1:]])
    return size


@interpreted_as(_apply_by_numpy)
@lean_helper
def apply_layer(layers: Singles, inputs: Singles, taps: int, spacing: int, out: Singles) -> int:
    """Applies the first of the layers, and returns the line at which the next begins.

    Each row of `out` reads the same row of `inputs`, and for each further tap the one `spacing` rows on.
    Give a constant as `np.int64(taps)`, or Numba compiles the layer anew for each value.
    """
    width, last, groups = inputs.shape[1], len(out) - 1, out.shape[1] // LANES
    size = taps * width + 1
    # Eight sums at once, for four rows and two groups of outputs, keep the processor's multipliers busy.
    for left in range(0, groups, 2):
        right = min(left + 1, groups - 1)
        lefts, rights = layers[left * size :], layers[right * size :]
        for a in range(0, len(out), ROWS_AT_ONCE):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            a_left = b_left = c_left = d_left = load(lefts[size - 1])
            a_right = b_right = c_right = d_right = load(rights[size - 1])
            for tap in range(taps):
                tapped, left_lines, right_lines = (
                    inputs[tap * spacing :],
                    lefts[tap * width :],
                    rights[tap * width :],
                )
                for i in range(width):
                    on_left, on_right = load(left_lines[i]), load(right_lines[i])
                    a_left = multiply_add(tapped[a, i], on_left, a_left)
                    a_right = multiply_add(tapped[a, i], on_right, a_right)
                    b_left = multiply_add(tapped[b, i], on_left, b_left)
                    b_right = multiply_add(tapped[b, i], on_right, b_right)
                    c_left = multiply_add(tapped[c, i], on_left, c_left)
                    c_right = multiply_add(tapped[c, i], on_right, c_right)
                    d_left = multiply_add(tapped[d, i], on_left, d_left)
                    d_right = multiply_add(tapped[d, i], on_right, d_right)
            for row, on_left, on_right in (
                (a, a_left, a_right),
                (b, b_left, b_right),
                (c, c_left, c_right),
                (d, d_left, d_right),
            ):
                store(on_left, out[row, left * LANES :])
                store(on_right, out[row, right * LANES :])
    return groups * size


@interpreted_as(_apply_by_numpy)
@lean_helper
def apply_sparse_layer(layers: Singles, inputs: Singles, taps: int, spacing: int, out: Singles) -> int:
    """As `apply_layer`, but passes over the inputs that are zero, as half are once they have been rectified.

    It takes one row at a time, whose width is a multiple of LANES.
    """
    width, groups = inputs.shape[1], out.shape[1] // LANES
    size = taps * width + 1
    for first in range(0, groups, GROUPS_AT_ONCE):
        second, third = min(first + 1, groups - 1), min(first + 2, groups - 1)
        firsts, seconds, thirds = layers[first * size :], layers[second * size :], layers[third * size :]
        for row in range(len(out)):
            first_sum, second_sum = load(firsts[size - 1]), load(seconds[size - 1])
            third_sum = load(thirds[size - 1])
            for tap in range(taps):
                for start in range(0, width, INPUTS_AT_ONCE):
                    values = inputs[row + tap * spacing, start : start + INPUTS_AT_ONCE]
                    bits, offset = _nonzero(values), np.uint64(tap * width + start)
                    while bits:
                        i = lowest_bit(bits)
                        bits &= bits - 1
                        first_sum = multiply_add(values[i], load(firsts[offset + i]), first_sum)
                        second_sum = multiply_add(values[i], load(seconds[offset + i]), second_sum)
                        third_sum = multiply_add(values[i], load(thirds[offset + i]), third_sum)
            store(first_sum, out[row, first * LANES :])
            store(second_sum, out[row, second * LANES :])
            store(third_sum, out[row, third * LANES :])
    return groups * size


@sample_helper
def _nonzero(values: Singles) -> int:
    bits = 0
    for start in range(0, len(values), LANES):
        bits |= nonzero_bits(load(values[start:])) << start
    return bits


@interpreted_as(lambda source, target: np.copyto(target[: len(source)], source))
@lean_helper
def copy_rows(source: Singles, target: Singles) -> None:
    """To the start of `target`. The rows' width is a multiple of LANES."""
    for row in range(len(source)):
        for column in range(0, source.shape[1], LANES):
            store(load(source[row, column:]), target[row, column:])


@interpreted_as(lambda values: np.maximum(values, 0, out=values))
@lean_helper
def rectify(values: Singles) -> None:
    for row in range(len(values)):
        for column in range(values.shape[1]):
            values[row, column] = max(values[row, column], np.float32(0))


@interpreted_as(lambda change, state: np.add(state, np.maximum(change, 0), out=state))
@lean_helper
def add_rectified(change: Singles, state: Singles) -> None:
    for row in range(len(state)):
        for column in range(state.shape[1]):
            state[row, column] += max(change[row, column], np.float32(0))
