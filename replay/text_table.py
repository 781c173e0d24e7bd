"""Finds the table of numbers in a text file, whatever its encoding, delimiter and decimal mark."""

import codecs
import csv
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain, islice
from math import nan
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats

HEAD_LINES = 400  # enough to get past any preamble
_MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none", "!"}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:\.\d+)?)")


@dataclass(frozen=True)
class Table:
    preamble: str  # may name the patient, so it goes into no output
    headings: list[list[str]]  # the rows above the numbers that are as wide as they are
    values: Floats


def read_table(path: Path) -> Table:
    with path.open(encoding=_encoding(path), errors="replace") as file:
        head = list(islice(file, HEAD_LINES))
        if any("\0" in line for line in head):
            raise BedsideError(f"{path} is not text: name a WFDB header, an EDF file or a CSV file")
        delimiter = _delimiter(path, head)
        try:
            return _parse(path, head, _rows(chain(head, file), delimiter))
        except csv.Error as error:
            raise BedsideError(f"{path} is no table ({error}): give one sample a line") from error


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _delimiter(path: Path, head: list[str]) -> str:
    filled = [line.strip() for line in head if line.strip()]
    sample = filled[len(filled) // 2 :]
    found = next((d for d in "\t;|, " if 2 * sum(d in line for line in sample) > len(sample)), ";")
    if found == "," and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in sample):
        above = [line for line in filled if re.search(r"[^\d,-]", line)]
        if not above:
            raise BedsideError(
                f"{path}: {sample[0]} may be one decimal number or two columns: add a line of column names"
            )
        if "," not in above[-1] or above[-1].lower().startswith("unit,"):
            return ";"  # one column with decimal commas
    return found


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    for line in lines:
        if line.lstrip().startswith("#") and not line.upper().startswith("#N/A"):
            yield []
        elif delimiter == " ":
            yield line.split()
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            yield [cell.strip().strip("'") for cell in cells]


def _number(cell: str) -> float | None:
    """A reading, or a clock time or date in seconds; None for words."""
    cell = cell.replace(",", ".").replace("−", "-").strip("[]")
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _MISSING:
            return nan
    if clock := _CLOCK.fullmatch(cell):
        return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3])
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _parse(path: Path, head: list[str], rows: Iterator[list[str]]) -> Table:
    top = list(islice(rows, len(head)))
    filled = [row for row in top if any(row)]
    sample = filled[len(filled) // 2 :]
    width = max((i + 1 for row in sample for i, cell in enumerate(row) if cell), default=0)

    def numeric(row: list[str], column: int) -> bool:
        return column < len(row) and _number(row[column]) is not None

    columns = [i for i in range(width) if 2 * sum(numeric(row, i) for row in sample) > len(sample)]
    starts = (n for n, row in enumerate(top) if any(row) and all(numeric(row, i) for i in columns))
    first = next(starts, None)
    if not columns or first is None:
        raise BedsideError(f"{path} holds no column of numbers: give one sample a line")
    before = top[first - 1] if first else []
    if len(before) == width > 1 and any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in before):
        first -= 1  # a damaged first row, which must not pass for a heading
    values = array("d")
    for line, row in enumerate(chain(top[first:], rows), first + 1):
        if not any(row) or row in top[max(0, first - 2) : first]:  # blank, or the heading again
            continue
        for cell in (row[i] if i < len(row) else "" for i in columns):
            if (value := _number(cell)) is None:
                raise BedsideError(f"{path}, line {line}: {cell[:20]!r} is no number: correct or remove it")
            values.append(value)
    above = [row for row in top[:first] if any(row) and len(row) > columns[-1] and not any(row[width:])]
    headings = [[row[i] for i in columns] for row in above[-2:]]
    return Table("".join(head[:first]), headings, np.frombuffer(values).reshape(-1, len(columns)))
