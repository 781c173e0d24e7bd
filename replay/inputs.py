"""Opens whatever the user names. Each reader is imported only when needed, to keep start-up short."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.base import FS, BedsideError, Floats
from replay.files.channels import checked_rate, mv_per_unit
from replay.files.stored import BLOCK_SAMPLES, Stored, StoredSource, in_memory
from replay.simulator import simulate
from replay.source import Source

_DEMO = Path(__file__).parent / "data" / "mitdb-208.npz"


def open_source(
    spec: str,
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    units: str | None = None,
    device: str | None = None,
    baud: int | None = None,
) -> Source:
    """A WFDB record, an EDF or text file, a serial port, `sim:SCENARIO` or `demo:208`.

    `fs` and `units` (V, mV, uV or counts) override what the input states.
    """
    spec = os.fspath(spec)
    if fs is not None:
        checked_rate(fs, spec)
    if units is not None and units != "counts" and not mv_per_unit(units):
        raise BedsideError(f"{units!r} is no unit: choose V, mV, uV or counts")
    if device or _is_port(spec):
        from replay.devices.serial_port import SerialSource

        return SerialSource(spec, device or "lines", baud=baud, fs=fs, leads=leads, units=units)
    stored = _read(spec, fs)
    return StoredSource(replace(stored, fs=fs or stored.fs), leads, units)


def read_all(source: Source) -> Floats:
    """The rest of a source that ends, as (n, leads)."""
    if source.info.kind == "live":
        raise BedsideError(f"{source.info.name} is live and has no end: record it first")
    chunks = [np.empty((0, len(source.info.leads)))]
    while (chunk := source.read(BLOCK_SAMPLES)) is not None:
        chunks.append(chunk)
    return np.concatenate(chunks)


def _is_port(spec: str) -> bool:
    named_so = re.fullmatch(r"(\\\\\.\\)?COM\d+|/dev/(tty|cu\.|pts/|serial/|rfcomm).*", spec, re.I)
    return bool(named_so) or (os.path.islink(spec) and _is_port(os.path.realpath(spec)))


def _read(spec: str, fs: float | None) -> Stored:
    if spec.startswith("sim:"):
        made = simulate(spec.removeprefix("sim:"), fs=fs or FS)
        units = ["mV"] * len(made.leads)
        return Stored(spec, made.fs, made.leads, units, len(made.signal), in_memory(made.signal), "simulated")
    if spec == "demo:208":
        with np.load(_DEMO) as archive:
            signal = archive["ecg"][:, None]
        return Stored("208", FS, ["MLII"], ["mV"], len(signal), in_memory(signal))
    try:
        return _read_file(Path(spec).expanduser(), fs)
    except OSError as error:
        raise BedsideError(f"cannot read {spec}: {error.strerror}; check the path") from error


def record_of(path: Path) -> Path:
    """The WFDB record that a path names, with or without the extension of one of its files."""
    return path.with_suffix("") if path.suffix.lower() in (".hea", ".dat", ".mat") else path


def _read_file(path: Path, fs: float | None) -> Stored:
    suffix, base = path.suffix.lower(), record_of(path)
    if os.path.isfile(f"{base}.hea") and (base != path or not path.is_file()):
        from replay.files.wfdb_file import read_wfdb

        return read_wfdb(base)
    if path.is_dir():
        raise BedsideError(f"{path} is a folder: name a record or file in it")
    if not path.exists():
        raise BedsideError(f"{path} not found: name a WFDB record, EDF or text file, serial port or sim:NAME")
    if suffix in (".edf", ".bdf"):
        from replay.files.edf_file import read_edf

        return read_edf(path)
    from replay.files.text_file import read_text

    return read_text(path, fs)
