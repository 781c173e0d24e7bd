"""Opens whatever the user names. Each reader is imported only when needed, to keep start-up short."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import FS, BedsideError, Floats
from replay.files.channels import checked_rate, mv_per_unit
from replay.files.formats import read_file
from replay.files.leads import Channel, Leads
from replay.files.several import pick, split_path
from replay.files.stored import BLOCK_SAMPLES, StoredSource
from replay.files.tracks import COUNTS, GIVEN_RATE, Signal, Stored, Track, in_memory
from replay.simulator import simulate
from replay.source import Source, SourceInfo

_DEMO = Path(__file__).parent / "data" / "mitdb-208.npz"
_WFDB_ENDINGS = (".hea", ".dat", ".mat")


def open_source(
    spec: str,
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    units: str | None = None,
    device: str | None = None,
    baud: int | None = None,
    every_lead: bool = False,
) -> Source:
    """A recording in any known format, a serial port, `lsl:NAME`, `sim:SCENARIO` or `demo:208`.

    One of several recordings in a file is named as if that were a folder: `export.zip/ecg.csv`, `many.h5/17`.
    `fs` and `units` (V, mV, uV or counts) override what the input states. The source has the one or two
    leads to analyse; with `every_lead`, the input's other ECG leads follow them.
    """
    spec = os.fspath(spec)
    _check_overrides(spec, fs, units)
    if spec.startswith("lsl:"):
        from replay.devices.lsl import LslSource

        return LslSource(spec.removeprefix("lsl:"), fs=fs, leads=leads, units=units, every_lead=every_lead)
    if device or _is_port(spec):
        from replay.devices.serial_port import SerialSource

        return SerialSource(
            spec, device or "lines", baud=baud, fs=fs, leads=leads, units=units, every_lead=every_lead
        )
    return StoredSource(Leads(_read(spec, fs)), leads, fs, units, every_lead)


def open_every_lead(spec: str, **options: Any) -> Source:
    """As the commands open an input."""
    return open_source(spec, **options, every_lead=True)


@dataclass(frozen=True)
class Examined:
    format: str
    channels: list[Channel]  # each with why it is or is not a lead
    info: SourceInfo | None
    refusal: BedsideError | None = None


def examine(spec: str, **options: Any) -> Examined:
    """What `open_source` finds in an input, also if it would refuse it for its leads, rate or units."""
    spec = os.fspath(spec)
    fs, units, leads = options.get("fs"), options.get("units"), options.get("leads")
    _check_overrides(spec, fs, units)
    if spec.startswith("lsl:"):
        from replay.devices.lsl_stream import Stream

        with closing(Stream(spec.removeprefix("lsl:"))) as stream:
            stored, _ = stream.sample(fs)
    elif options.get("device") or _is_port(spec):
        with closing(open_source(spec, **options)) as device:
            return Examined("serial device", [], device.info)
    else:
        stored = _read(spec, fs)
    found = Leads(stored)
    try:
        source = StoredSource(found, leads, fs, units, options.get("every_lead", False))
        return Examined(stored.format, found.channels, source.info)
    except BedsideError as refusal:
        return Examined(stored.format, found.channels, None, refusal)


def read_all(source: Source) -> Floats:
    """The rest of a source that ends, as (n, leads)."""
    if source.info.kind == "live":
        raise BedsideError(f"{source.info.name} is live and has no end: record it first")
    chunks = [np.empty((0, len(source.info.leads)))]
    while (chunk := source.read(BLOCK_SAMPLES)) is not None:
        chunks.append(chunk)
    return np.concatenate(chunks)


def _check_overrides(spec: str, fs: float | None, units: str | None) -> None:
    if fs is not None:
        checked_rate(fs, spec)
    if units is not None and units != COUNTS and not mv_per_unit(units):
        raise BedsideError(f"{units!r} is no unit: choose V, mV, uV or counts")


def is_device(spec: str, options: Mapping[str, Any]) -> bool:
    """Whether `open_source` would wait for a board or a stream."""
    return spec.startswith("lsl:") or bool(options.get("device")) or _is_port(spec)


def _is_port(spec: str) -> bool:
    named_so = re.fullmatch(r"(\\\\\.\\)?COM\d+|/dev/(tty|cu\.|pts/|serial/|rfcomm).*", spec, re.I)
    return bool(named_so) or (os.path.islink(spec) and _is_port(os.path.realpath(spec)))


def record_of(path: Path) -> Path:
    """The WFDB record that a path names, with or without the extension of one of its files."""
    return path.with_suffix("") if path.suffix.lower() in _WFDB_ENDINGS else path


def _read(spec: str, fs: float | None) -> Stored:
    """Every signal of an input that is not live."""
    if spec.startswith("sim:"):
        made = simulate(spec.removeprefix("sim:"), fs=fs or FS)
        return replace(_in_mv(spec, "scenario", made.leads, made.fs, made.signal), kind="simulated")
    if spec == "demo:208":
        with np.load(_DEMO) as archive:
            stored = _in_mv("208", "demo", ["MLII"], FS, archive["ecg"][:, None])
    else:
        try:
            stored = _read_path(Path(spec).expanduser(), fs)
        except OSError as error:
            raise BedsideError(f"cannot read {spec}: {error.strerror}; check the path") from error
    if fs and len(stored.tracks) == 1:
        return replace(stored, tracks=[replace(stored.tracks[0], fs=fs, about_rate=GIVEN_RATE)])
    return stored


def _in_mv(name: str, what: str, leads: Sequence[str], fs: float, samples: Floats) -> Stored:
    track = Track([Signal(lead, "mV") for lead in leads], float(fs), len(samples), in_memory(samples))
    return Stored(name, what, [track], sure_units=True, chosen=True)


def _read_path(path: Path, fs: float | None) -> Stored:
    file, words = split_path(path)
    if words:
        return pick(read_file(file, fs), file, words)
    base = record_of(path)
    if os.path.isfile(f"{base}.hea") and (base != path or not path.is_file()):
        from replay.files.wfdb_file import read_wfdb

        return read_wfdb(base)
    if path.is_dir():
        raise BedsideError(f"{path} is a folder: name a record or file in it")
    if not path.exists():
        raise BedsideError(f"{path} not found: name a recording, a serial port, lsl:NAME or sim:NAME")
    if not path.is_file():
        raise BedsideError(f"{path} is a pipe or device, and a file is read more than once: save it first")
    if os.path.isfile(header := path.with_suffix(".hea")) and path.suffix in (".atr", ".mon", ".rev", ".qrs"):
        raise BedsideError(f"{path} holds annotations: name their record, {header}")
    return pick(read_file(path, fs), path, ())
