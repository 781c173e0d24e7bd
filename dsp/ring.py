"""A preallocated ring buffer, addressed by each sample's index in the stream."""

import numpy as np

from dsp.base import Floats


class RingBuffer:
    """Keeps the newest `capacity` samples. Each is stored twice, so any span reads as one view."""

    def __init__(self, capacity: int, channels: int) -> None:
        self.capacity = capacity
        self.end = 0
        self._data = np.zeros((2 * capacity, channels))
        self._copies = self._data.reshape(2, capacity, channels)

    @property
    def start(self) -> int:
        return max(0, self.end - self.capacity)

    def write(self, samples: Floats) -> None:
        first = self.end % self.capacity
        self.end += len(samples)
        while len(samples) > (room := self.capacity - first):
            self._copies[:, first:], samples, first = samples[:room], samples[room:], 0
        self._copies[:, first : first + len(samples)] = samples

    def read(self, start: int, stop: int) -> Floats:
        """A view that later writes overwrite. Samples before the stream began are zero."""
        if not self.end - self.capacity <= start <= stop <= self.end:
            raise IndexError(f"samples {start} to {stop} are outside {self.start} to {self.end}")
        first = start % self.capacity
        return self._data[first : first + stop - start]
