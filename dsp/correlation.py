"""How well a shape fits a signal, at each of many shifts. Both are one unbroken row of samples."""

import numpy as np

from dsp.base import Floats
from dsp.compiled import interpreted_as, lean_helper
from dsp.lanes import LANES, load, multiply_add, store


@interpreted_as(lambda signal, shape: float(signal[: len(shape)] @ shape))
@lean_helper
def dot(signal: Floats, shape: Floats) -> float:
    total = 0.0
    for i in range(len(shape)):
        total += signal[i] * shape[i]
    return total


def _by_numpy(signal: Floats, shape: Floats, products: Floats) -> None:
    if len(shape):  # NumPy refuses an empty one
        products += np.correlate(signal[: len(products) + len(shape) - 1], shape)


@interpreted_as(_by_numpy)
@lean_helper
def add_products(signal: Floats, shape: Floats, products: Floats) -> None:
    """Adds the `dot` of the shape with the signal from its first sample on, from its second, and so on."""
    whole = len(products) // LANES * LANES
    for first in range(0, whole, LANES):
        sums, shifted = load(products[first:]), signal[first:]
        for i in range(len(shape)):
            sums = multiply_add(shape[i], load(shifted[i:]), sums)
        store(sums, products[first:])
    for shift in range(whole, len(products)):
        products[shift] += dot(signal[shift:], shape)


@lean_helper
def best_shift(products: Floats) -> tuple[int, float]:
    """The largest product's place from the middle one, and its size. Both are 0 if none is positive."""
    shift, largest = 0, 0.0
    for i in range(len(products)):
        if products[i] > largest:
            shift, largest = i - len(products) // 2, products[i]
    return shift, largest
