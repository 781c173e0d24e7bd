"""A preallocated ring buffer, addressed by each sample's index in the stream."""

import numpy as np

from dsp.base import Floats


class RingBuffer:
    """Keeps the newest `capacity` samples. Each is stored twice, so any span reads as one view."""

    def __init__(self, capacity: int, channels: int) -> None:
        self.capacity = capacity
        self.end = 0
        self._data = np.zeros((2 * capacity, channels))

    @property
    def start(self) -> int:
        return max(0, self.end - self.capacity)

    def write(self, samples: Floats) -> None:
        size, kept = self.capacity, samples[-self.capacity :]
        self.end += len(samples)
        first = (self.end - len(kept)) % size
        head = min(len(kept), size - first)
        self._data[first : first + len(kept)] = kept
        self._data[first + size : first + size + head] = kept[:head]
        self._data[: len(kept) - head] = kept[head:]

    def read(self, start: int, stop: int) -> Floats:
        """A view that later writes overwrite. Samples before the stream began are zero."""
        if not self.end - self.capacity <= start <= stop <= self.end:
            raise IndexError(f"samples {start} to {stop} are outside {self.start} to {self.end}")
        first = start % self.capacity
        return self._data[first : first + stop - start]
