"""Parquet tables. One with a sample a row is read in batches; one with lists of samples, whole."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import BedsideError, Floats
from replay.files.columns import check_shape, timed
from replay.files.libraries import explained, optional, quietly
from replay.files.names import signal_called
from replay.files.nested import as_number, read_nested
from replay.files.rate_wording import stated_rate
from replay.files.spool import Spool
from replay.files.tracks import CLOCK, Signal, Stored, Track

BATCH_ROWS = 1 << 14
PANDAS_INDEX = "__index_level_0__"


def read_parquet(path: Path, fs: float | None) -> Stored:
    types = optional("pyarrow", "reading Parquet").types
    from pyarrow.parquet import ParquetFile

    with explained(path, "Parquet file"), quietly(), ParquetFile(path) as file:
        schema = file.schema_arrow
        if any(types.is_nested(field.type) for field in schema):
            return read_nested(str(path), Stored(path.stem, "Parquet", []), file.read().to_pylist(), fs)
        batches = file.iter_batches(BATCH_ROWS)
        first = next(file.iter_batches(1), None)
        cells = first.to_pylist()[0] if first else {}
        fields = [
            f for f in schema if types.is_decimal(f.type) or as_number(cells.get(f.name, "?")) is not None
        ]
        if not fields:
            raise BedsideError(f"{path} holds no column of numbers: export it again with the ECG")
        check_shape(str(path), len(fields))
        values = Spool(len(fields))
        for batch in batches:
            values.append(
                np.column_stack([_numbers(batch[f.name].to_numpy(zero_copy_only=False)) for f in fields])
            )
        notes = [
            b": ".join(pair).decode("utf-8", "replace")
            for pair in (schema.metadata or {}).items()
            if pair[0] != b"pandas"
        ]
    signals = [
        Signal(f.name, "s", unfit=CLOCK)
        if types.is_temporal(f.type)
        else signal_called("" if f.name == PANDAS_INDEX else f.name)
        for f in fields
    ]
    return Stored(
        path.stem, "Parquet", [timed(Track(signals, stated_rate(notes), values.length, values.fetch), fs)]
    )


def _numbers(column: NDArray[np.generic]) -> Floats:
    """Times become seconds."""
    if column.dtype.kind in "mM":
        return (column - np.zeros((), column.dtype)) / np.timedelta64(1, "s")
    if column.dtype.kind == "O":
        return np.array([as_number(cell if cell is None else str(cell)) for cell in column], float)
    return column.astype(float)
