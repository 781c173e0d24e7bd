"""A named array of a file, which is read only as far as it is needed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.base import Floats

MIN_SAMPLES = 100  # a shorter array is a list of settings or of beats


@dataclass(frozen=True)
class Array:
    name: str  # its parts joined by dots, as in "patient.ecg"
    shape: tuple[int, ...]
    read: Callable[[tuple[slice, ...]], Floats]

    @property
    def length(self) -> int:
        return max(self.shape, default=0)

    @property
    def width(self) -> int:
        return int(np.prod(self.shape)) // self.length

    @property
    def is_signal(self) -> bool:
        return self.length >= MIN_SAMPLES and self.width > 0 and sum(size > 1 for size in self.shape) <= 2

    def rows(self, start: int, stop: int) -> Floats:
        """The longest side is time."""
        axis = self.shape.index(self.length)
        part = self.read(
            tuple(slice(start, stop) if i == axis else slice(None) for i in range(len(self.shape)))
        )
        return np.moveaxis(np.asarray(part, dtype=float), axis, 0).reshape(stop - start, self.width)
