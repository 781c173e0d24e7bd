"""EDF, EDF+ and BDF files. The interruptions of a discontinuous one become gaps."""

import warnings
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import distinct, ecg_channels
from replay.files.stored import Stored, with_gaps


def _open(path: Path) -> Any:
    """An EDF's samples stay on the disk."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # edfio only warns of a file cut short
        return (edfio.read_bdf if _is_bdf(path) else edfio.read_edf)(path, header_encoding="latin-1")


def _is_bdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(1) == b"\xff"


def _record_onsets(path: Path, edf: Any) -> Floats:
    """When each data record of an interrupted file begins. edfio does not say."""
    sample_bytes = 3 if _is_bdf(path) else 2
    with path.open("rb") as file:
        count = int(file.read(256)[252:])
        fields = file.read(256 * count)
        sizes = [sample_bytes * int(fields[216 * count + 8 * i :][:8]) for i in range(count)]
        clock = next(i for i in range(count) if b"DF Annotations" in fields[16 * i :][:16])
        onsets = np.empty(edf.num_data_records)
        for record in range(len(onsets)):
            file.seek(256 * (count + 1) + record * sum(sizes) + sum(sizes[:clock]))
            onsets[record] = float(file.read(sizes[clock]).partition(b"\x14")[0])
    if not (np.diff(onsets) > 0.999 * edf.data_record_duration).all():
        raise ValueError("its data records overlap")
    return onsets - onsets[0]


def read_edf(path: Path) -> Stored:
    try:
        edf = _open(path)
        signals, duration_s, record_s = edf.signals, edf.duration, edf.data_record_duration
        onsets = _record_onsets(path, edf) if signals and edf.reserved.endswith("+D") else None
    except Exception as error:  # edfio raises every kind on a damaged file
        cause = " ".join(str(error).split())
        raise BedsideError(f"{path} is no readable EDF file ({cause}): export it again") from error
    if not signals:
        raise BedsideError(f"{path} holds no signal: choose a file with an ECG")
    names, units = distinct([s.label for s in signals]), [s.physical_dimension or "counts" for s in signals]
    fs = max(signals[i].sampling_frequency for i in ecg_channels(names, units) or range(len(names)))
    mapped = not _is_bdf(path)

    def fetch(start: int, stop: int, channels: list[int]) -> Floats:
        columns, opened = [], _open(path).signals if mapped else signals  # afresh, to let read pages go
        for signal in (opened[c] for c in channels):
            values = signal.get_data_slice(start / fs, min(stop / fs, duration_s))
            rows = np.arange(stop - start) * signal.sampling_frequency / fs
            columns.append(np.interp(rows, np.arange(len(values)), values))
        return np.column_stack(columns)

    stored = Stored(path.stem, fs, names, units, round(duration_s * fs), fetch, check_units=True)
    if onsets is None:
        return stored
    firsts = np.rint(np.arange(len(onsets)) * record_s * fs)
    return with_gaps(stored, firsts, np.rint(onsets * fs))
