"""Rows of numbers kept in a temporary file, so that a long text file needs little memory."""

import weakref
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

import numpy as np

from dsp.base import Floats

IN_MEMORY_BYTES = 4 << 20
BLOCK_VALUES = 1 << 17


class Spool:
    def __init__(self, width: int) -> None:
        self.width, self.length = width, 0
        self._file = SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: Floats) -> None:
        self._file.write(np.asarray(rows, dtype=float).tobytes())
        self.length += len(rows)

    def read(self, start: int, stop: int) -> Floats:
        """Once all rows are in."""
        self._file.seek(8 * self.width * start)
        return np.frombuffer(self._file.read(8 * self.width * max(0, stop - start))).reshape(-1, self.width)

    def blocks(self) -> Iterator[Floats]:
        rows = max(1, BLOCK_VALUES // self.width)
        return (self.read(start, start + rows) for start in range(0, self.length, rows))
