"""A reading in equal bins of time, for the window's timeline and the report's trends."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.base import Floats
from monitor.review.clock import DAY_S, Clock
from monitor.review.reading import Reading


@dataclass(frozen=True)
class Binned:
    edges_s: Floats
    lowest_bpm: Floats  # NaN in a bin with no rate, as in the next two
    mean_bpm: Floats
    highest_bpm: Floats
    ventricular_per_min: Floats
    supraventricular_per_min: Floats

    @property
    def middles_s(self) -> Floats:
        return (self.edges_s[:-1] + self.edges_s[1:]) / 2


def binned(reading: Reading, start_s: float, end_s: float, bins: int) -> Binned:
    edges_s, times, bpm = np.linspace(start_s, end_s, bins + 1), reading.rates.times, reading.rates.bpm
    bounds = np.searchsorted(times, edges_s)
    filled = np.diff(bounds) > 0
    lowest, mean, highest = np.full((3, bins), np.nan)
    if filled.any():
        firsts, inside = bounds[:-1][filled], bpm[: bounds[-1]]
        lowest[filled] = np.minimum.reduceat(inside, firsts)
        highest[filled] = np.maximum.reduceat(inside, firsts)
        mean[filled] = np.diff(bounds)[filled] / np.add.reduceat(1 / inside, firsts)
    minutes = (end_s - start_s) / bins / 60
    ectopy = (np.histogram(reading.times[reading.classes == aami], edges_s)[0] / minutes for aami in "VS")
    return Binned(edges_s, lowest, mean, highest, *ectopy)


def ticks(clock: Clock, start_s: float, end_s: float, most: float) -> dict[float, str]:
    """Round times for an axis, by the clock where it is known, with their words."""
    steps_s = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 21_600, 43_200)
    least_s, began_s = (end_s - start_s) / max(most, 1), clock.began_s
    step_s = next((step for step in steps_s if step >= least_s), DAY_S * math.ceil(least_s / DAY_S))
    rounds_s = range(math.ceil((began_s + start_s) / step_s) * step_s, int(began_s + end_s) + 1, step_s)
    times = (round_s - began_s for round_s in rounds_s)
    ending = ":00" if clock.began and step_s >= 60 else ""
    return {t: clock.short(t + 0.5).removesuffix(ending) for t in times}
