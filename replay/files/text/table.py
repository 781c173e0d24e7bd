"""Finds the table of numbers among lines of text, and spools it."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.columns import check_shape
from replay.files.content import runs_on
from replay.files.spool import Spool
from replay.files.text.cells import find_delimiter, is_comment, number, split

HEAD_READINGS = 400  # lines with digits in them, from which the table's shape is learned
MAX_HEAD_LINES = 50_000  # a board may print "leads off" for minutes first
MAX_HEAD_CHARACTERS = 4 << 20
BLOCK_CELLS = 1 << 14


@dataclass
class Table:
    source: str
    preamble: list[str]  # may name the patient, so it goes into no output
    delimiter: str
    columns: list[int]  # the cells of a line that hold numbers
    unreadable: dict[int, str]  # the cells that only start like numbers, each with an example
    cell_count: int  # in the first line of readings
    values: Spool
    later_preambles: dict[int, list[str]] = field(
        default_factory=dict
    )  # by the row that each block starts at
    warnings: tuple[str, ...] = ()


def read_table(source: str, lines: Iterable[str], delimiter: str | None = None) -> Table:
    rest = iter(lines)
    head = list(_head(rest))
    numbered = [n for n, line in enumerate(head) if re.search(r"\d", line) and not is_comment(line)]
    later = numbered[len(numbered) // 2 :]  # past any preamble
    if not later:
        raise _no_numbers(source)
    sample = [head[n].strip() for n in later]
    try:
        delimiter = delimiter or find_delimiter(source, head[: later[0]], sample)
        return _Reader(source, head, [split(head[n], delimiter) for n in later], delimiter).read(rest)
    except csv.Error as error:
        raise BedsideError(f"{source} is no table ({error}): give one sample a line") from error


def _no_numbers(source: str) -> BedsideError:
    return BedsideError(f"{source} holds no column of numbers: give one sample a line")


def _head(lines: Iterator[str]) -> Iterator[str]:
    readings = characters = 0
    for line in islice(lines, MAX_HEAD_LINES):
        yield line
        readings, characters = readings + bool(re.search(r"\d", line)), characters + len(line)
        if readings == HEAD_READINGS or characters > MAX_HEAD_CHARACTERS:
            return


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _time_s(cell: str) -> float:
    if ":" not in cell or (seconds := number(cell.strip(" '"))) is None:
        raise ValueError(cell)
    return seconds


def _key(line: str) -> str:
    """What a line of a preamble keeps from block to block."""
    return re.sub(r"\d", "", re.split(r"[,;\t=:]", line)[0]).strip()


class _Reader:
    """Among the readings, a line of the preamble starts a new block, and any other line of words is a gap."""

    def __init__(self, source: str, head: list[str], sample: list[list[str]], delimiter: str) -> None:
        self._source, self._head, self._delimiter = source, head, delimiter
        width = max((i + 1 for row in sample for i, cell in enumerate(row) if cell), default=0)
        check_shape(source, width)
        cells = [[_cell(row, i) for row in sample] for i in range(width)]
        values = [[number(cell) for cell in column] for column in cells]
        self._columns = [i for i in range(width) if 2 * values[i].count(None) < len(sample)]
        # Words in a mostly blank column are someone's remarks.
        self._remarks = {i for i in self._columns if 2 * cells[i].count("") > len(sample)}
        self._time_columns = {i: _time_s for i in self._columns if ":" in cells[i][0]}
        self._has_clock = any(runs_on(np.array(values[i], dtype=float)) for i in self._columns)
        self._first = self._first_reading()
        preamble = head[: self._first]
        keys = [_key(line) for line in preamble]
        self._keys = {key for key in keys if re.search(r"[^\W\d]", key) and keys.count(key) == 1}
        self._repeats = {line.strip() for line in preamble if preamble.count(line) == 1}
        cell_count = max(width, len(split(head[self._first], delimiter)))
        worded = {i: cells[i][values[i].index(None)] for i in range(width) if i not in self._columns}
        unreadable = {i: cell for i, cell in worded.items() if re.match(r"\W*\d", cell)}
        spool = Spool(len(self._columns))
        self._table = Table(source, preamble, delimiter, self._columns, unreadable, cell_count, spool)
        self._owed_gaps, self._worded_lines, self._first_worded = 0, 0, 0

    def _first_reading(self) -> int:
        rows = [[] if is_comment(line) else split(line, self._delimiter) for line in self._head]
        needed = [i for i in self._columns if i not in self._remarks]
        starts = (
            n
            for n, row in enumerate(rows)
            if any(_cell(row, i) for i in needed) and all(number(_cell(row, i)) is not None for i in needed)
        )
        if (first := next(starts, None)) is None:
            raise _no_numbers(self._source)
        is_rule = len(needed) > 1 and not "".join(rows[first]).strip("- ")
        if (is_rule or _numbers_its_columns(rows[first])) and any(map(any, rows[first + 1 :])):
            return first + 1
        before = rows[first - 1] if first else []
        if len(before) > needed[-1] > 0 and _is_damaged_reading(before[: needed[-1] + 1]):
            return first - 1  # which must not pass for a heading
        return first

    def read(self, rest: Iterator[str]) -> Table:
        lines, line_number = chain(self._head[self._first :], rest), self._first + 1
        block = list(islice(lines, size := max(1, BLOCK_CELLS // self._table.cell_count)))
        while block:
            following = list(islice(lines, size))
            rows = None if self._owed_gaps else self._plain_numbers(block)
            if rows is None:
                rows = self._line_by_line(block, line_number, is_last=not following)
            self._refuse_grouped_digits(rows)
            self._table.values.append(rows)
            block, line_number = following, line_number + len(block)
        if self._worded_lines:
            self._table.warnings = (
                f"{self._worded_lines} lines of words among the readings, from line {self._first_worded} on, "
                f"are {'left out' if self._has_clock else 'gaps'}",
            )
        return self._table

    def _plain_numbers(self, lines: list[str]) -> Floats | None:
        """NumPy reads a block many times faster, if it holds nothing else."""
        if not any(map(str.strip, lines)) or any('"' in line for line in lines):
            return None
        dotted = lines if self._delimiter == "," else [line.replace(",", ".") for line in lines]
        try:
            return np.loadtxt(
                dotted,
                delimiter=self._delimiter.strip(" ") or None,
                usecols=self._columns,
                ndmin=2,
                comments=None,
                converters=self._time_columns,
            )
        except ValueError:
            return None

    def _line_by_line(self, lines: list[str], first_number: int, *, is_last: bool) -> Floats:
        rows: list[list[float | None]] = []
        filled = [(n, line) for n, line in enumerate(lines, first_number) if line.strip(",; \t\n")]
        for line_number, line in filled:
            cells = split(line, self._delimiter)
            values = [number(_cell(cells, i)) for i in self._columns]
            if line.strip() in self._repeats or (None in values and _key(line) in self._keys):
                row = self._table.values.length + len(rows)
                self._table.later_preambles.setdefault(row, []).append(line)
                continue
            if is_comment(line):
                continue
            if None in values:
                is_total = cells[0].isalpha()
                is_cut = not line.endswith("\n") and len(cells) < self._table.cell_count
                if is_last and line_number == filled[-1][0] and (is_total or is_cut):
                    continue
                if not self._is_reading(line_number, cells, values):
                    continue
            if self._owed_gaps:  # only now, since words that end the file are a footer
                self._worded_lines += self._owed_gaps
                rows += [[None] * len(values)] * (0 if self._has_clock else self._owed_gaps)
                self._owed_gaps = 0
            rows.append(values)
        return np.array(rows, dtype=float).reshape(-1, len(self._columns))

    def _is_reading(self, line_number: int, cells: list[str], values: list[float | None]) -> bool:
        """False for a line of words. One that is part words and part numbers is damaged."""
        bad = [
            cells[i]
            for i, value in zip(self._columns, values, strict=True)
            if value is None and i not in self._remarks
        ]
        if not bad:
            return True
        is_garbled = len(values) == 1 and re.search(r"[^ -~\s]", bad[0])  # as on a noisy serial line
        has_numbers = any(value is not None and not np.isnan(value) for value in values)
        if has_numbers or (re.match(r"\W*\d", bad[0]) and not is_garbled):
            raise BedsideError(
                f"{self._source}, line {line_number}: {bad[0][:20]!r} is no number: correct or remove it"
            )
        self._owed_gaps, self._first_worded = self._owed_gaps + 1, self._first_worded or line_number
        return False

    def _refuse_grouped_digits(self, rows: Floats) -> None:
        """Counts that cross 999 and come back as 1.002 were written with a thousands separator."""
        for column in np.abs(rows.T):
            small = column[np.isfinite(column) & (column < 1000)]
            whole = small % 1 == 0
            if 0.1 * len(small) < whole.sum() < len(small):
                fractions = small[~whole]
                if small[whole].max() > 900 and 1 < fractions.min() < 1.1 and fractions.max() < 100:
                    raise BedsideError(
                        f"{self._source}: {fractions[0]:.3f} has a thousands separator: export without them"
                    )


def _numbers_its_columns(row: list[str]) -> bool:
    """As pandas heads a table that has no names: ",0" or "0,1,2"."""
    labels = row[1:] if row[0] == "" else row
    return labels == [str(n) for n in range(len(labels))] and (row[0] == "" or len(row) > 2)


def _is_damaged_reading(row: list[str]) -> bool:
    if any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in row):
        return True
    return any(map(str.isdigit, row)) and all(re.search(r"\d", cell) for cell in row)
