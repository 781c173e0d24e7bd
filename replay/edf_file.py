"""EDF and BDF files."""

import warnings
from pathlib import Path

import edfio
import numpy as np

from dsp.base import BedsideError, Floats
from replay.channels import distinct, ecg_channels
from replay.stored import Stored


def read_edf(path: Path) -> Stored:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # edfio only warns of a file cut short
            read = edfio.read_bdf if path.suffix.lower() == ".bdf" else edfio.read_edf
            edf = read(path, header_encoding="latin-1")
        signals = edf.signals
        broken = bool(signals) and edf.reserved.endswith("+D") and not edf.is_continuous
    except Exception as error:  # edfio raises every kind on a damaged file
        cause = " ".join(str(error).split())
        raise BedsideError(f"{path} is no readable EDF file ({cause}): export it again") from error
    if not signals:
        raise BedsideError(f"{path} holds no signal: choose a file with an ECG")
    if broken:
        raise BedsideError(f"{path} is discontinuous (EDF+D): export it as continuous EDF")
    names, units = distinct([s.label for s in signals]), [s.physical_dimension or "counts" for s in signals]
    fs = max(signals[i].sampling_frequency for i in ecg_channels(names, units) or range(len(names)))

    def fetch(start: int, stop: int, channels: list[int]) -> Floats:
        columns = []
        for signal in (signals[c] for c in channels):
            values = signal.get_data_slice(start / fs, min(stop / fs, edf.duration))
            rows = np.arange(stop - start) * signal.sampling_frequency / fs
            columns.append(np.interp(rows, np.arange(len(values)), values))
        return np.column_stack(columns)

    return Stored(path.stem, fs, names, units, round(edf.duration * fs), fetch, check_units=True)
