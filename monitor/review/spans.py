"""Stretches of a recording as a set, to join, intersect and subtract."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.base import Floats
from replay.annotations import Span

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Spans:
    """In order, and apart. A span does not hold its own ends, so one from beat to beat holds neither."""

    starts: Floats = field(default_factory=lambda: np.empty(0))
    ends: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def between(cls, starts: ArrayLike, ends: ArrayLike, *, bridging_s: float = 0.0) -> "Spans":
        """They may come in any order. Those that overlap, or are no further apart than this, join."""
        starts, ends = np.array(starts, float, ndmin=1), np.array(ends, float, ndmin=1)
        real = starts < ends
        if not real.any():
            return cls()
        starts, ends = np.sort(starts[real]), np.sort(ends[real])
        apart = starts[1:] - ends[:-1] > bridging_s
        return cls(starts[np.append(True, apart)], ends[np.append(apart, True)])

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "Spans":
        listed = list(spans)
        return cls.between([span.start for span in listed], [span.end for span in listed])

    @classmethod
    def of_seconds(cls, each_second: Mask) -> "Spans":
        firsts, ends = stretches(each_second)
        return cls(firsts.astype(float), ends.astype(float))

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Span]:
        return map(Span, self.starts.tolist(), self.ends.tolist())

    def __invert__(self) -> "Spans":
        return Spans.between(np.append(-np.inf, self.ends), np.append(self.starts, np.inf))

    def __or__(self, other: "Spans") -> "Spans":
        if not (self and other):
            return self or other
        return Spans.between(np.append(self.starts, other.starts), np.append(self.ends, other.ends))

    def __and__(self, other: "Spans") -> "Spans":
        return ~(~self | ~other) if self and other else Spans()

    def __sub__(self, other: "Spans") -> "Spans":
        return ~(~self | other) if self and other else self

    @property
    def lengths_s(self) -> Floats:
        return self.ends - self.starts

    @property
    def total_s(self) -> float:
        return round(float(self.lengths_s.sum()), 3)

    def where(self, chosen: Mask) -> "Spans":
        return Spans(self.starts[chosen], self.ends[chosen])

    def within(self, start_s: float, end_s: float) -> "Spans":
        starts, ends = self.starts.clip(start_s, end_s), self.ends.clip(start_s, end_s)
        return Spans(starts, ends).where(starts < ends)

    def bridged(self, gap_s: float) -> "Spans":
        return Spans.between(self.starts, self.ends, bridging_s=gap_s)

    def widened(self, by_s: float) -> "Spans":
        return Spans.between(self.starts - by_s, self.ends + by_s)

    def meeting(self, other: "Spans") -> "Spans":
        """Those that overlap any of the others, each whole."""
        return self.where(other.overlap(self.starts, self.ends))

    def holds(self, times: Floats) -> Mask:
        """Of rising times."""
        return self.overlap(times, times)

    def overlap(self, starts: Floats, ends: Floats) -> Mask:
        """Whether each stretch overlaps any span. Both arrays rise."""
        overlapping = np.zeros(len(starts), bool)
        firsts, lasts = np.searchsorted(ends, self.starts, "right"), np.searchsorted(starts, self.ends)
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
            overlapping[first:last] = True
        return overlapping


def stretches(mask: Mask) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first place of each stretch that is set, and the place after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def nearest(times: Floats, wanted: Floats) -> NDArray[np.intp]:
    """The place in the rising, non-empty `times` that is closest to each wanted time."""
    after = np.searchsorted(times, wanted).clip(0, len(times) - 1)
    before = (after - 1).clip(0)
    return np.where(wanted - times[before] <= times[after] - wanted, before, after)
