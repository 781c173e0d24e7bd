"""Reads a table as a recording: which column is time, what the rate is, and the units."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.base import MAX_FS, MIN_FS, BedsideError, Floats
from replay.files.channels import checked_rate, distinct, mv_per_unit
from replay.files.stored import Stored, with_gaps
from replay.files.text_table import Table, read_table

CUT_OUT_BEAT_COLUMNS = 188  # Kaggle's heartbeat sets: 187 samples and a label
ROUNDING_S = 0.001  # exports round times to this
MAX_GAP_S = 3600  # a longer jump is a wrong time, not a dropout
DAY_S = 86_400
MAX_NUMBER = 1e30  # beyond it lies no reading or clock, only overflow
BITALINO_SPAN_MV = 3.0
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "hh:mm:ss.mmm": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_TIME = re.compile(r"time|zeit|temps|tiempo|^(t|sec|seconds|ms)$", re.I)
_COUNTER = re.compile(r"^(samples?( ?#| no\.?)?|index|n|nseq|#)$", re.I)
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.+)[)\]]|[_ ]([mµμu]V|[mun]?s)\W*)", re.I)


def read_text(path: Path, fs: float | None) -> Stored:
    table = read_table(path)
    values = table.values
    if values.width == CUT_OUT_BEAT_COLUMNS:
        raise BedsideError(f"{path} holds cut-out beats, one a row, and is no recording: use a whole record")
    if table.preamble.startswith("# OpenSignals"):
        return _opensignals(path, table)
    names, units = _names_and_units(table)
    clocks = [i for i, name in enumerate(names) if _TIME.search(name) or units[i].lower() in _SECONDS]
    counters = [i for i, name in enumerate(names) if _COUNTER.match(name)]
    steps = np.diff(_finite(next(values.blocks())[:, 0]))
    if len(names) > 1 and not clocks and len(steps) and (steps >= 0).all() and np.mean(steps > 0) > 0.5:
        (clocks if np.median(steps) <= 1 / MIN_FS else counters).append(0)
    filled = np.any([np.isfinite(block).any(axis=0) for block in values.blocks()], axis=0)
    kept = [i for i in range(len(names)) if i not in clocks + counters and filled[i]]
    if not kept:
        raise BedsideError(f"{path} holds no column of readings: export it again with the ECG")
    if stated := _stated(table, r"sampl\w+[ _](?:rate|frequency)\W+(\d+(?:[.,]\d{1,2}\b|\.\d+)?)"):
        fs = fs or float(stated.replace(",", "."))
    if fs is None and not (clocks and values.length > 1):
        raise BedsideError(f"{path} states no sampling rate: give it with --fs")

    def fetch(start: int, stop: int, channels: list[int]) -> Floats:
        return _finite(values.read(start, stop)[:, [kept[c] for c in channels]])

    leads = distinct([names[i] for i in kept])
    stored = Stored(
        path.stem, fs or 0, leads, [units[i] for i in kept], values.length, fetch, check_units=True
    )
    if fs is not None:
        return stored
    clock = clocks[-1]  # a phone's arrival time comes before the sensor's own
    scale = _SECONDS.get(units[clock].lower(), 1)
    return _on_a_grid(path, stored, (_finite(block[:, clock]) * scale for block in values.blocks()))


def _finite(values: Floats) -> Floats:
    return np.where(np.abs(values) < MAX_NUMBER, values, np.nan)


def _stated(table: Table, pattern: str) -> str:
    found = re.search(pattern, table.preamble, re.I | re.M)
    return found[1] if found else ""


def _names_and_units(table: Table) -> tuple[list[str], list[str]]:
    width = table.values.width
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


def _on_a_grid(path: Path, stored: Stored, clock: Iterator[Floats]) -> Stored:
    """Takes the rate from the whole span, and makes gaps of the rows that were dropped."""
    rows, even_s, rough_s, last = 0, 0.0, 0.0, np.empty(0)
    gap_rows, gaps_s = [], []
    for block in clock:
        steps_s, last = np.diff(np.concatenate([last, block])), block[-1:]
        steps_s[np.abs(steps_s + DAY_S) < 1] += DAY_S  # a time of day passes midnight
        if (wrong := (steps_s < 0) | (steps_s > MAX_GAP_S)).any():
            row = rows + wrong.argmax() + 1
            raise BedsideError(f"{path}: time does not run on after sample {row}: correct it, or give --fs")
        if not rough_s and len(known := steps_s[np.isfinite(steps_s)]):
            stride = min(50, len(known))  # averages the rounding away
            rough_s = float(np.median(np.convolve(known, np.ones(stride), "valid"))) / stride
        steps_s[np.isnan(steps_s)] = rough_s  # a row without its time is taken to be on time
        gaps = steps_s > max(1.5 * rough_s, rough_s + 0.99 * ROUNDING_S)
        gap_rows += (rows + 1 + np.flatnonzero(gaps)).tolist()
        gaps_s += steps_s[gaps].tolist()
        rows, even_s = rows + len(steps_s), even_s + float(steps_s[~gaps].sum())
    if not even_s:
        raise BedsideError(f"{path}: its time column is empty or stands still: correct it, or give --fs")
    fs = (rows - len(gaps_s)) / even_s
    if fs <= 2 * MAX_FS and abs(fs - round(fs)) <= fs * ROUNDING_S * (1 + len(gaps_s)) / (
        even_s + sum(gaps_s)
    ):
        fs = round(fs) or fs
    fs, firsts = checked_rate(fs, str(path)), np.array([0, *gap_rows], dtype=float)
    dropped = np.cumsum([0, *(max(0, round(gap_s * fs) - 1) for gap_s in gaps_s)])
    return with_gaps(replace(stored, fs=fs), firsts, firsts + dropped)


def _opensignals(path: Path, table: Table) -> Stored:
    try:
        device = next(iter(json.loads(_stated(table, r"(\{.*\})")).values()))
        labels = [
            label for label, kind in zip(device["label"], device["sensor"], strict=True) if "ECG" in kind
        ]
        columns = [device["column"].index(label) for label in labels]
        levels = 2.0 ** np.array(device["resolution"])[columns]

        def fetch(start: int, stop: int, channels: list[int]) -> Floats:
            return ((table.values.read(start, stop)[:, columns] / levels - 0.5) * BITALINO_SPAN_MV)[
                :, channels
            ]

        fetch(0, 1, [])
        fs = float(device["sampling rate"])
    except (ValueError, LookupError, TypeError, StopIteration) as error:
        raise BedsideError(f"{path} has a damaged OpenSignals header: export it again") from error
    return Stored(path.stem, fs, labels, ["mV"] * len(labels), table.values.length, fetch)
