"""Compares the shapes of beats, and keeps each one coarsely, to superimpose and split: about 35 MB a day."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from monitor.review.spans import Mask, nearest

BEFORE, AFTER = 90, 162  # samples of the beat that is shown: 0.25 s and 0.45 s about its R peak
KEPT = np.arange(-BEFORE, AFTER, 3)  # samples about the R peak
QRS = (KEPT >= -36) & (KEPT < 60)  # of those, the QRS and what follows at once
COMPARED = np.arange(-36, 60, 2)  # the same, more finely
SHIFTS = np.arange(-12, 13, 3)  # samples; the peak of a notched QRS is found now here, now there
MOST_SAMPLED = 2000  # beats that stand for a group
MOST_ROUNDS = 20
Beats = NDArray[np.float32]  # a row for each


@dataclass(frozen=True, eq=False)
class Waveforms:
    times: Floats
    samples: NDArray[np.float16]  # (beats, KEPT, leads), in mV

    def of(self, times: Floats) -> Beats:
        """Each less its own level, so that a wandering baseline does not set it apart."""
        beats = self.samples[nearest(self.times, times)].astype(np.float32)
        return beats - beats.mean(axis=1, keepdims=True)

    def mean(self, times: Floats) -> Floats:
        """(samples, leads), with R at BEFORE."""
        leads = self.of(sampled(times, MOST_SAMPLED)).mean(axis=0).T
        return np.column_stack([np.interp(np.arange(-BEFORE, AFTER), KEPT, lead) for lead in leads])

    def representatives(self, times: Floats, most: int) -> Floats:
        """Some from all over, and as many of those that are most unlike the rest."""
        if len(times) <= most:
            return self.of(times).astype(float)
        usual = self.of(sampled(times, most // 2))
        unlike = self._each(times, lambda beats: np.abs(beats - usual.mean(axis=0)).max(axis=(1, 2)))
        return np.concatenate([usual, self.of(times[np.argsort(unlike)[-most // 2 :]])], dtype=float)

    def crossing(
        self, times: Floats, lead: int, samples: tuple[float, float], mv: tuple[float, float]
    ) -> Mask:
        """The beats whose trace passes through a box, given in samples about the R peak and in mV."""
        first, last = np.searchsorted(KEPT, sorted(samples))
        inside = slice(max(0, min(first, last - 1)), max(last, first + 1))
        highest = self._each(times, lambda beats: beats[:, inside, lead].max(axis=1))
        lowest = self._each(times, lambda beats: beats[:, inside, lead].min(axis=1))
        return (highest >= min(mv)) & (lowest <= max(mv))

    def odd_ones(self, times: Floats) -> Mask:
        """The smaller of the two parts into which the beats fall best by the shape of their QRS."""
        shapes = self._each(times, lambda beats: beats[:, QRS].reshape(len(beats), -1))
        shapes -= shapes.mean(axis=0)
        direction = np.linalg.svd(sampled(shapes, MOST_SAMPLED), full_matrices=False)[2][0]
        apart = shapes @ direction > 0
        for _ in range(MOST_ROUNDS):  # of k-means
            if apart.all() or not apart.any():
                break
            one, other = shapes[apart].mean(axis=0), shapes[~apart].mean(axis=0)
            apart = shapes @ (one - other) > (one @ one - other @ other) / 2
        return apart if 2 * np.count_nonzero(apart) <= len(apart) else ~apart

    def _each(self, times: Floats, measure: Callable[[Beats], Beats]) -> Beats:
        """Some at a time, so that a day's beats are never all unpacked."""
        parts = np.array_split(times, len(times) // MOST_SAMPLED + 1)
        return np.concatenate([measure(self.of(part)) for part in parts])


def qrs_views(samples: Floats, peaks: NDArray[np.intp]) -> Floats:
    """The part that is compared, at each shift and less its level: (beats, shifts, values)."""
    parts = samples[peaks[:, None, None] + SHIFTS[:, None] + COMPARED]
    return (parts - parts.mean(axis=2, keepdims=True)).reshape(len(peaks), len(SHIFTS), -1)


def distances(views: Floats, shapes: Floats) -> Floats:
    """(beats, shifts, shapes), from 0 for the same shape to 2 for its mirror image."""
    energy = (views**2).sum(axis=2, keepdims=True) + (shapes**2).sum(axis=1)
    return (energy - 2 * views @ shapes.T) / np.maximum(energy, 1e-9)


def sampled(rows: NDArray[np.floating], most: int) -> Floats:
    """Evenly, from first to last."""
    return rows[:: -(-len(rows) // most) or 1].astype(float)
