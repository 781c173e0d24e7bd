"""Reads a table as a recording: which column is time, what the rate is, and the units."""

import json
import re
from pathlib import Path

import numpy as np

from dsp.base import MIN_FS, BedsideError, Floats
from replay.channels import distinct, mv_per_unit
from replay.stored import Stored, in_memory
from replay.text_table import Table, read_table

CUT_OUT_BEAT_COLUMNS = 188  # Kaggle's heartbeat sets: 187 samples and a label
ROUNDING_S = 0.001  # exports round times to this
MAX_GAP_S = 3600  # a longer jump is a wrong time, not a dropout
BITALINO_SPAN_MV = 3.0
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "hh:mm:ss.mmm": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_TIME = re.compile(r"time|zeit|temps|tiempo|^(t|sec|seconds|ms)$", re.I)
_COUNTER = re.compile(r"^(samples?( ?#| no\.?)?|index|n|nseq|#)$", re.I)
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.+)[)\]]|[_ ]([mµμu]V|[mun]?s))", re.I)


def read_text(path: Path, fs: float | None) -> Stored:
    table = read_table(path)
    values = table.values
    if values.shape[1] == CUT_OUT_BEAT_COLUMNS:
        raise BedsideError(f"{path} holds cut-out beats, one a row, and is no recording: use a whole record")
    if table.preamble.startswith("# OpenSignals"):
        return _opensignals(path, table)
    names, units = _names_and_units(table)
    clocks = [i for i, name in enumerate(names) if _TIME.search(name) or units[i].lower() in _SECONDS]
    counters = [i for i, name in enumerate(names) if _COUNTER.match(name)]
    steps = np.diff(values[:, 0])
    if len(names) > 1 and not clocks and len(steps) and (steps >= 0).all() and np.mean(steps > 0) > 0.5:
        (clocks if np.median(steps) <= 1 / MIN_FS else counters).append(0)
    kept = [i for i in range(len(names)) if i not in clocks + counters and np.isfinite(values[:, i]).any()]
    if not kept:
        raise BedsideError(f"{path} holds no column of readings: export it again with the ECG")
    signal = values[:, kept]
    if stated := _stated(table, r"sampl\w+[ _](?:rate|frequency)\W+(\d+(?:\.\d+)?)"):
        fs = fs or float(stated)
    if fs is None and clocks and len(values) > 1:
        clock = clocks[-1]  # a phone's arrival time comes before the sensor's own
        fs, signal = _on_a_grid(path, values[:, clock] * _SECONDS.get(units[clock].lower(), 1), signal)
    if fs is None:
        raise BedsideError(f"{path} states no sampling rate: give it with --fs")
    leads, units = distinct([names[i] for i in kept]), [units[i] for i in kept]
    return Stored(path.stem, fs, leads, units, len(signal), in_memory(signal), check_units=True)


def _stated(table: Table, pattern: str) -> str:
    found = re.search(pattern, table.preamble, re.I | re.M)
    return found[1] if found else ""


def _names_and_units(table: Table) -> tuple[list[str], list[str]]:
    width = table.values.shape[1]
    if unit := _stated(table, r'^"?unit\b\W+(\w+)'):  # key and value lines, as a watch writes
        return [_stated(table, r"^\W?lead\W+(?:lead )?(\w+)")] * width, [unit] * width
    if not table.headings:
        return [""] * width, [""] * width
    last = table.headings[-1]
    bare = [cell.strip("()[]") for cell in last]
    if any(mv_per_unit(cell) for cell in bare):
        return table.headings[0] if len(table.headings) > 1 and width > 1 else [""] * width, bare
    parts = [_NAME_AND_UNIT.fullmatch(cell) for cell in last]
    names = [part[1] if part else cell for part, cell in zip(parts, last, strict=True)]
    if width == 1 and re.search("[,:]", names[0]):  # a line of the preamble, which may be personal
        names = [""]
    return names, [part[2] or part[3] if part else "" for part in parts]


def _on_a_grid(path: Path, times_s: Floats, signal: Floats) -> tuple[float, Floats]:
    """The rate over the whole span, and the signal with NaN for rows that were dropped."""
    steps_s = np.diff(times_s)
    stride = min(50, len(steps_s))  # averages the rounding away
    rough_s = np.median(times_s[stride:] - times_s[:-stride]) / stride
    wrong = ~((steps_s >= 0) & (steps_s <= MAX_GAP_S))
    gaps = steps_s > 1.5 * rough_s + ROUNDING_S
    if wrong.any() or not steps_s[~gaps].any():
        raise BedsideError(
            f"{path}: time does not run on after sample {wrong.argmax() + 1}: correct it, or give --fs"
        )
    fs = float(1 / steps_s[~gaps].mean())
    if abs(fs - round(fs)) <= fs * ROUNDING_S * (1 + gaps.sum()) / (times_s[-1] - times_s[0]):
        fs = round(fs) or fs
    rows = np.concatenate([[0], np.cumsum(np.where(gaps, np.rint(steps_s * fs), 1))]).astype(int)
    filled = np.full((rows[-1] + 1, signal.shape[1]), np.nan)
    filled[rows] = signal
    return fs, filled


def _opensignals(path: Path, table: Table) -> Stored:
    try:
        device = next(iter(json.loads(_stated(table, r"(\{.*\})")).values()))
        labels = [
            label for label, kind in zip(device["label"], device["sensor"], strict=True) if "ECG" in kind
        ]
        columns = [device["column"].index(label) for label in labels]
        levels = 2.0 ** np.array(device["resolution"])[columns]
        signal = (table.values[:, columns] / levels - 0.5) * BITALINO_SPAN_MV
        fs = float(device["sampling rate"])
    except (ValueError, LookupError, TypeError, StopIteration) as error:
        raise BedsideError(f"{path} has a damaged OpenSignals header: export it again") from error
    return Stored(path.stem, fs, labels, ["mV"] * len(labels), len(signal), in_memory(signal))
