"""Rows of numbers kept in a temporary file, for formats that cannot be read from the middle."""

import weakref
from tempfile import SpooledTemporaryFile, gettempdir

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.tracks import by_rows

IN_MEMORY_BYTES = 2 << 20
VALUE_BYTES = 8


class Spool:
    def __init__(self, width: int) -> None:
        self.width, self.length = width, 0
        self._file = SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: Floats) -> None:
        try:
            self._file.write(np.asarray(rows, dtype=float).tobytes())
        except OSError as error:
            raise BedsideError(
                f"cannot unpack the input in {gettempdir()}: {error.strerror}; make room, or set TMPDIR"
            ) from error
        self.length += len(rows)

    def fetch(self, start: int, stop: int, columns: list[int]) -> Floats:
        """Once all rows are in."""
        return by_rows(self._read, self.width)(start, stop, columns)

    def _read(self, start: int, stop: int) -> Floats:
        row_bytes = VALUE_BYTES * self.width
        self._file.seek(row_bytes * start)
        return np.frombuffer(self._file.read(row_bytes * (stop - start))).reshape(-1, self.width)
