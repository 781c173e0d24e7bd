"""Sorts beats by the shape of their QRS, and aligns each with the others of its shape.

A shape is the QRS's rise over 28 ms at each sample, which ignores wander and most of an ST shift.
"""

import numpy as np

from dsp.base import FS, Floats
from dsp.compiled import kernel, lean_helper
from dsp.correlation import add_products, best_shift, dot

SLOTS = 8  # a patient has two or three shapes, and noise needs room beside them
HALF_RISE = 5  # samples
SHAPE_BEFORE = round(0.10 * FS)
SHAPE_AFTER = round(0.11 * FS)
SHAPE_LENGTH = SHAPE_BEFORE + SHAPE_AFTER
MAX_SHIFT = round(0.07 * FS)  # the detector may take R for the peak of one beat and S for that of the next
USUAL_SHIFT = 4  # samples by which the peak of one shape wavers
READ_BEFORE = SHAPE_BEFORE + MAX_SHIFT + HALF_RISE
READ_AFTER = SHAPE_AFTER + MAX_SHIFT + HALF_RISE

SAME_SHAPE = 0.07  # distance: a correlation of 0.93, or heights of 2 to 3
SURELY_SAME = 0.03  # as the last beat's, which spares the search
MEMORY_BEATS = 12  # short enough to follow what ischemia does to a QRS
UNLIKE = 9.0  # further than any two shapes can be


class QrsShapes:
    def __init__(self, n_leads: int) -> None:
        self._shapes = np.zeros((SLOTS, n_leads, SHAPE_LENGTH))
        self._counts = np.zeros((SLOTS, n_leads))
        self._last_slot = 0

    def place(self, beat: Floats, usable_leads: int, spare_slot: int) -> tuple[int, int, bool]:
        """Takes READ_BEFORE + READ_AFTER samples and a bit for each lead to heed.

        Returns the beat's slot, the shift that aligns it, and whether it is new and so took `spare_slot`.
        """
        self._last_slot, shift, is_new = _place(
            beat, usable_leads, self._last_slot, spare_slot, self._shapes, self._counts
        )
        return self._last_slot, shift, is_new


@lean_helper
def _best_fit(
    rises: Floats, usable_leads: int, shape: Floats, counts: Floats, products: Floats
) -> tuple[float, int]:
    """The distance and the shift at which it fits best, over the leads that both have.

    `products` has room for each shift to try.
    """
    shared = 0
    for lead in range(len(rises)):
        shared |= usable_leads & int(counts[lead] > 0) << lead
    if not shared:
        return UNLIKE, 0
    products[:], reach = 0.0, len(products) // 2
    for lead in range(len(rises)):
        if shared >> lead & 1:
            add_products(rises[lead, MAX_SHIFT - reach :], shape[lead], products)
    shift, best_product = best_shift(products)
    energy = 0.0
    for lead in range(len(rises)):
        if shared >> lead & 1:
            aligned = rises[lead, MAX_SHIFT + shift :][:SHAPE_LENGTH]
            energy += dot(aligned, aligned) + dot(shape[lead], shape[lead])
    return (1 - 2 * best_product / energy if energy else UNLIKE), shift


@kernel
def _place(
    beat: Floats,
    usable_leads: int,
    last_slot: int,
    spare_slot: int,
    shapes: Floats,
    counts: Floats,
) -> tuple[int, int, bool]:
    rises = np.empty((beat.shape[1], len(beat) - 2 * HALF_RISE))
    for lead in range(len(rises)):
        for i in range(rises.shape[1]):
            rises[lead, i] = beat[i + 2 * HALF_RISE, lead] - beat[i, lead]
    slot, products = last_slot, np.empty(2 * MAX_SHIFT + 1)
    nearest, shift = _best_fit(
        rises, usable_leads, shapes[slot], counts[slot], products[: 2 * USUAL_SHIFT + 1]
    )
    if nearest > SURELY_SAME or abs(shift) == USUAL_SHIFT:
        slot, shift, nearest = spare_slot, 0, SAME_SHAPE
        for other in range(SLOTS):
            distance, fit = _best_fit(rises, usable_leads, shapes[other], counts[other], products)
            if distance < nearest:
                slot, shift, nearest = other, fit, distance
    is_new = nearest == SAME_SHAPE
    for lead in range(len(rises)):
        if is_new:
            counts[slot, lead] = 0
        if usable_leads >> lead & 1:
            counts[slot, lead] = min(counts[slot, lead] + 1, MEMORY_BEATS)
            shape, aligned, share = (
                shapes[slot, lead],
                rises[lead, MAX_SHIFT + shift :],
                1 / counts[slot, lead],
            )
            for i in range(SHAPE_LENGTH):
                shape[i] += share * (aligned[i] - shape[i])
    return slot, shift, is_new
