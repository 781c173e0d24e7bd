"""Fits a live lead to its lane. A steady picture matters more than the best fit."""

from dataclasses import replace

from dsp.base import Floats
from monitor.gui.paper import Lane, extent_mv

DWARFED_SHARE = 0.35  # of its lane: a smaller trace is given more gain
DRIFT_SHARE = 0.1  # of its lane: a trace that is less off centre is not moved


def steadied(best: Lane, old: Lane, samples: Floats, height_mm: float) -> Lane:
    """Keeps as much of `old` as still shows the lead's newest `samples` well."""
    low_mv, high_mv = extent_mv(samples)
    height_mv = height_mm / old.mm_per_mv
    inside = old.middle_mv - height_mv / 2 <= low_mv and high_mv <= old.middle_mv + height_mv / 2
    dwarfed = best.mm_per_mv > old.mm_per_mv and high_mv - low_mv < DWARFED_SHARE * height_mv
    if inside and not dwarfed:
        return old
    if best.mm_per_mv == old.mm_per_mv and abs(best.middle_mv - old.middle_mv) < DRIFT_SHARE * height_mv:
        return replace(best, middle_mv=old.middle_mv)
    return best
