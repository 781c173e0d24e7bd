"""Reads the table of numbers among lines of text into a spool.

Among the readings, a line of the preamble starts a new block, and any other line of words is a gap.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.cells import cell_at, is_comment, number, split
from replay.files.spool import Spool
from replay.files.text.layout import Layout, find_layout, take_head

BATCH_CELLS = 1 << 14


@dataclass(frozen=True)
class Table:
    layout: Layout
    values: Spool
    later_preambles: dict[int, list[str]]  # by the row that each block starts at
    warnings: tuple[str, ...]


def read_table(source: str, lines: Iterable[str], delimiter: str | None = None) -> Table:
    rest = iter(lines)
    head = list(take_head(rest))
    try:
        layout = find_layout(source, head, delimiter)
        return _Reader(layout).read(chain(head[len(layout.preamble) :], rest))
    except csv.Error as error:
        raise BedsideError(f"{source} is no table ({error}): give one sample a line") from error


class _Reader:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._values = layout, Spool(len(layout.columns))
        self._repeats = _those_seen_once(line.strip() for line in layout.preamble)
        self._keys = {key for key in _those_seen_once(map(_key, layout.preamble)) if re.search(r"\w", key)}
        self._later_preambles: dict[int, list[str]] = {}
        self._owed_gaps = self._worded_lines = self._first_worded = 0

    def read(self, lines: Iterator[str]) -> Table:
        size, line_number = max(1, BATCH_CELLS // self._layout.cell_count), len(self._layout.preamble) + 1
        batch = list(islice(lines, size))
        while batch:
            following = list(islice(lines, size))
            rows = None if self._owed_gaps else _plain_numbers(self._layout, batch)
            if rows is None:
                rows = self._line_by_line(batch, line_number, is_last=not following)
            _refuse_grouped_digits(self._layout.source, rows)
            self._values.append(rows)
            batch, line_number = following, line_number + len(batch)
        fate = "left out" if self._layout.has_clock else "gaps"
        warning = f"{self._worded_lines} lines of words, from line {self._first_worded} on, are {fate}"
        return Table(
            self._layout, self._values, self._later_preambles, (warning,) if self._worded_lines else ()
        )

    def _line_by_line(self, lines: list[str], first_number: int, *, is_last: bool) -> Floats:
        layout, rows = self._layout, list[list[float | None]]()
        filled = [(n, line) for n, line in enumerate(lines, first_number) if line.strip(",; \t\n")]
        for line_number, line in filled:
            cells = split(line, layout.delimiter)
            values = [number(cell_at(cells, i)) for i in layout.columns]
            if line.strip() in self._repeats or (None in values and _key(line) in self._keys):
                self._later_preambles.setdefault(self._values.length + len(rows), []).append(line)
                continue
            if is_comment(line):
                continue
            if None in values:
                is_total = cells[0].isalpha()
                is_cut = not line.endswith("\n") and len(cells) < layout.cell_count
                if is_last and line_number == filled[-1][0] and (is_total or is_cut):
                    continue
                if _is_words(layout, line_number, cells, values):
                    self._owed_gaps, self._first_worded = (
                        self._owed_gaps + 1,
                        self._first_worded or line_number,
                    )
                    continue
            if self._owed_gaps:  # only now, since words that end the file are a footer
                self._worded_lines += self._owed_gaps
                rows += [[None] * len(values)] * (0 if layout.has_clock else self._owed_gaps)
                self._owed_gaps = 0
            rows.append(values)
        return np.array(rows, dtype=float).reshape(-1, len(layout.columns))


def _those_seen_once(texts: Iterable[str]) -> set[str]:
    """What a preamble says more often is a board's message, and no heading."""
    return {text for text, count in Counter(texts).items() if count == 1}


def _key(line: str) -> str:
    """What a line of a preamble keeps from block to block."""
    return re.sub(r"\d", "", re.split(r"[,;\t=:]", line)[0]).strip()


def _plain_numbers(layout: Layout, lines: list[str]) -> Floats | None:
    """NumPy reads a batch many times faster, if it holds nothing else."""
    if not any(map(str.strip, lines)) or any('"' in line for line in lines):
        return None
    dotted = lines if layout.delimiter == "," else [line.replace(",", ".") for line in lines]
    converters: Any = dict.fromkeys(layout.times, _time_s)
    delimiter = layout.delimiter.strip(" ") or None
    try:
        return np.loadtxt(
            dotted, delimiter=delimiter, usecols=layout.columns, ndmin=2, comments=None, converters=converters
        )
    except ValueError:
        return None


def _time_s(cell: str) -> float:
    if ":" not in cell or (seconds := number(cell.strip(" '"))) is None:
        raise ValueError(cell)
    return seconds


def _is_words(layout: Layout, line_number: int, cells: list[str], values: list[float | None]) -> bool:
    """False for a reading with a remark. A line that is part words and part numbers is damaged."""
    pairs = zip(layout.columns, values, strict=True)
    if not (bad := [cells[i] for i, value in pairs if value is None and i not in layout.remarks]):
        return False
    is_garbled = len(values) == 1 and re.search(r"[^ -~\s]", bad[0])  # as on a noisy serial line
    has_numbers = any(value is not None and not np.isnan(value) for value in values)
    if has_numbers or (re.match(r"\W*\d", bad[0]) and not is_garbled):
        raise BedsideError(
            f"{layout.source}, line {line_number}: {bad[0][:20]!r} is no number: correct or remove it"
        )
    return True


def _refuse_grouped_digits(source: str, rows: Floats) -> None:
    """Counts that cross 999 and come back as 1.002 were written with a thousands separator."""
    for column in np.abs(rows.T):
        small = column[np.isfinite(column) & (column < 1000)]
        whole = small % 1 == 0
        if 0.1 * len(small) < whole.sum() < len(small):
            fractions = small[~whole]
            if small[whole].max() > 900 and 1 < fractions.min() < 1.1 and fractions.max() < 100:
                raise BedsideError(
                    f"{source}: {fractions[0]:.3f} has a thousands separator: export without them"
                )
