"""One layer of a network, for one row of inputs, in single precision.

A matrix library rounds differently for one row and for many. This loop does not, so the size of a chunk
changes no verdict, and one row costs no more than its arithmetic.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.compiled import interpreted_as, lean_helper

AT_ONCE = 8  # outputs that share each reading of the inputs; a layer's width is a multiple of this

Singles = NDArray[np.float32]


def padded(width: int) -> int:
    return -(-width // AT_ONCE) * AT_ONCE


def pack(weights: Floats, bias: Floats, inputs: int) -> Singles:
    """From (inputs, outputs) weights to a layer: each output's weights in turn, and then the biases."""
    rows, biases = np.zeros((padded(len(bias)), inputs)), np.zeros(padded(len(bias)))
    rows[: len(bias), : len(weights)], biases[: len(bias)] = weights.T, bias
    return np.concatenate([rows.ravel(), biases], dtype=np.float32)


def _by_numpy(layer: Singles, inputs: Singles, out: Singles) -> None:
    size = len(out) * len(inputs)
    out[:] = layer[:size].reshape(len(out), -1) @ inputs + layer[size : size + len(out)]


@interpreted_as(_by_numpy)
@lean_helper
def apply_layer(layer: Singles, inputs: Singles, out: Singles) -> None:
    count = len(inputs)
    bias = layer[len(out) * count :]
    for first in range(0, len(out), AT_ONCE):
        rows = layer[first * count :]
        a = b = c = d = e = f = g = h = np.float32(0)
        for i in range(count):
            value = inputs[i]
            a += value * rows[np.uintp(i)]  # an unsigned index is not checked for being negative
            b += value * rows[np.uintp(i + count)]
            c += value * rows[np.uintp(i + 2 * count)]
            d += value * rows[np.uintp(i + 3 * count)]
            e += value * rows[np.uintp(i + 4 * count)]
            f += value * rows[np.uintp(i + 5 * count)]
            g += value * rows[np.uintp(i + 6 * count)]
            h += value * rows[np.uintp(i + 7 * count)]
        for place, total in enumerate((a, b, c, d, e, f, g, h)):
            out[first + place] = total + bias[first + place]


@lean_helper
def rectify(values: Singles) -> None:
    for i in range(len(values)):
        values[i] = max(values[i], np.float32(0))
