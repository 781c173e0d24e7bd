"""Finds the table of numbers in a text file, whatever its encoding, delimiter and decimal mark."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import chain, islice
from math import nan
from pathlib import Path
from typing import TextIO

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import check_width
from replay.files.spool import Spool

HEAD_LINES = 400  # enough to get past any preamble
MAX_LINE = 65_536  # characters
BLOCK_CELLS = 1 << 15
_MISSING = {"", "-", "na", "n/a", "null", "none", "!"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:\.\d+)?)")


@dataclass(frozen=True)
class Table:
    preamble: str  # may name the patient, so it goes into no output
    headings: list[list[str]]  # the rows above the numbers that are as wide as they are
    values: Spool


def read_table(path: Path) -> Table:
    with path.open(encoding=_encoding(path), errors="replace") as file:
        lines = _lines(path, file)
        head = list(islice(lines, HEAD_LINES))
        try:
            return _parse(path, head, lines, _delimiter(path, head))
        except csv.Error as error:
            raise BedsideError(f"{path} is no table ({error}): give one sample a line") from error


def _lines(path: Path, file: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(partial(file.readline, MAX_LINE + 1), ""), 1):
        if number <= HEAD_LINES and "\0" in line:
            raise BedsideError(f"{path} is not text: name a WFDB header, an EDF file or a CSV file")
        if len(line) > MAX_LINE:
            raise BedsideError(f"{path}, line {number} is over {MAX_LINE} characters: give one sample a line")
        yield line


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    broken = text.count("\ufffd")
    return "cp1252" if 2 * broken > sum(not letter.isascii() for letter in text) else "utf-8-sig"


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
        if not line.strip(",; \t\n") or (
            line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line)
        ):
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
        if cell.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell):
            return nan
    if clock := _CLOCK.fullmatch(cell):
        return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3])
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _parse(path: Path, head: list[str], lines: Iterator[str], delimiter: str) -> Table:
    top = list(_rows(head, delimiter))
    filled = [row for row in top if any(row)]
    sample = filled[len(filled) // 2 :]
    width = max((i + 1 for row in sample for i, cell in enumerate(row) if cell), default=0)
    check_width(str(path), width)

    def numeric(row: list[str], column: int) -> bool:
        return column < len(row) and _number(row[column]) is not None

    columns = [i for i in range(width) if 2 * sum(numeric(row, i) for row in sample) > len(sample)]
    starts = (n for n, row in enumerate(top) if any(row) and all(numeric(row, i) for i in columns))
    first = next(starts, None)
    if not columns or first is None:
        raise BedsideError(f"{path} holds no column of numbers: give one sample a line")
    before = top[first - 1] if first else []
    if len(before) >= width > 1 and _is_damaged_reading(before[:width]):
        first -= 1  # which must not pass for a heading
    values, headings_again = Spool(len(columns)), top[max(0, first - 2) : first]
    rest, number = chain(head[first:], lines), first + 1
    while block := list(islice(rest, max(1, BLOCK_CELLS // width))):
        rows = _plain_numbers(block, delimiter, columns)
        if rows is None:
            numbered = enumerate(_rows(block, delimiter), number)
            readings = [
                _readings(path, n, row, columns)
                for n, row in numbered
                if any(row) and row not in headings_again
            ]
            rows = np.array(readings).reshape(-1, len(columns))
        _refuse_grouped_digits(path, rows)
        values.append(rows)
        number += len(block)
    cells = max(width, len(top[first]))
    above = [row for row in top[:first] if any(row) and len(row) > columns[-1] and not any(row[cells:])]
    headings = [[row[i] for i in columns] for row in above[-2:]]
    return Table("".join(head[:first]), headings, values)


def _is_damaged_reading(row: list[str]) -> bool:
    if any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in row):
        return True
    return any(map(str.isdigit, row)) and all(re.search(r"\d", cell) for cell in row)


def _refuse_grouped_digits(path: Path, rows: Floats) -> None:
    """Counts that cross 999 and come back as 1.002 were written with a thousands separator."""
    for column in np.abs(rows.T):
        small = column[np.isfinite(column) & (column < 1000)]
        whole = small % 1 == 0
        if 0.1 * len(small) < whole.sum() < len(small):
            fractions = small[~whole]
            if small[whole].max() > 900 and 1 < fractions.min() < 1.1 and fractions.max() < 100:
                raise BedsideError(
                    f"{path}: {fractions[0]:.3f} has a thousands separator: export without them"
                )


def _plain_numbers(lines: list[str], delimiter: str, columns: list[int]) -> Floats | None:
    """NumPy reads a block many times faster, if it holds nothing else."""
    if not any(map(str.strip, lines)) or any('"' in line for line in lines):
        return None
    dotted = lines if delimiter == "," else [line.replace(",", ".") for line in lines]
    try:
        return np.loadtxt(
            dotted, delimiter=delimiter.strip(" ") or None, usecols=columns, ndmin=2, comments=None
        )
    except ValueError:
        return None


def _readings(path: Path, line: int, row: list[str], columns: list[int]) -> list[float]:
    readings = []
    for cell in (row[i] if i < len(row) else "" for i in columns):
        if (value := _number(cell)) is None:
            raise BedsideError(f"{path}, line {line}: {cell[:20]!r} is no number: correct or remove it")
        readings.append(value)
    return readings
