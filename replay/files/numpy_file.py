"""NumPy's `.npy`, which is read from any row, and `.npz`, which is read whole. Never a pickle."""

from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.array import Array
from replay.files.arrays import as_stored
from replay.files.libraries import explained
from replay.files.tracks import Stored
from replay.files.variables import is_numeric, sort_variables

KIND = "NumPy file"


def read_npy(path: Path, fs: float | None) -> Stored:
    with explained(path, KIND):
        mapped = np.load(path, mmap_mode="r")
        arrays = [
            _mapped(path, field) for field in mapped.dtype.names or [""] if is_numeric(_field(mapped, field))
        ]
    if not arrays:
        raise BedsideError(f"{path} holds no real numbers: save the ECG as an array of them")
    return as_stored(str(path), Stored(path.stem, "NumPy", []), arrays, {}, fs)


def read_npz(path: Path, fs: float | None) -> Stored:
    with explained(path, KIND), np.load(path) as archive:
        arrays, facts = sort_variables(dict(archive))
    return as_stored(str(path), Stored(path.stem, "NumPy", []), arrays, facts, fs)


def _field(mapped: Any, field: str) -> Any:
    return mapped[field] if field else mapped


def _mapped(path: Path, field: str) -> Array:
    def read(part: tuple[slice, ...]) -> Floats:
        with explained(path, KIND):  # mapped afresh, to let the pages already read go
            return np.array(_field(np.load(path, mmap_mode="r"), field)[part], dtype=float)

    return Array(field, _field(np.load(path, mmap_mode="r"), field).shape, read)
