"""Learns a table's shape from its first lines: where the readings begin, and which cells hold them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from dsp.base import BedsideError
from replay.files.cells import cell_at, find_delimiter, is_comment, number, split
from replay.files.columns import check_shape
from replay.files.content import runs_on

HEAD_READINGS = 400  # lines with digits in them
MAX_HEAD_LINES = 50_000  # a board may print "leads off" for minutes first
MAX_HEAD_CHARACTERS = 4 << 20


@dataclass(frozen=True)
class Layout:
    """Cells are counted from the start of a line."""

    source: str
    preamble: list[str]  # may name the patient, so it goes into no output
    delimiter: str
    cell_count: int
    columns: list[int]  # the cells that hold numbers
    times: list[int]  # those of them that hold times of day
    remarks: list[int]  # those that are mostly blank, so that words in them are someone's remarks
    unreadable: dict[int, str]  # the cells that only start like numbers, each with an example
    has_clock: bool  # or a counter


def take_head(lines: Iterator[str]) -> Iterator[str]:
    readings = characters = 0
    for line in islice(lines, MAX_HEAD_LINES):
        yield line
        readings, characters = readings + bool(re.search(r"\d", line)), characters + len(line)
        if readings == HEAD_READINGS or characters > MAX_HEAD_CHARACTERS:
            return


def find_layout(source: str, head: list[str], delimiter: str | None) -> Layout:
    no_numbers = BedsideError(f"{source} holds no column of numbers: give one sample a line")
    numbered = [n for n, line in enumerate(head) if re.search(r"\d", line) and not is_comment(line)]
    if not (later := numbered[len(numbered) // 2 :]):  # past any preamble
        raise no_numbers
    delimiter = delimiter or find_delimiter(source, head[: later[0]], [head[n].strip() for n in later])
    rows = [[] if is_comment(line) else split(line, delimiter) for line in head]
    width = max((i + 1 for n in later for i, cell in enumerate(rows[n]) if cell), default=0)
    check_shape(source, width)
    cells = [[cell_at(rows[n], i) for n in later] for i in range(width)]
    values = [[number(cell) for cell in column] for column in cells]
    columns = [i for i in range(width) if 2 * values[i].count(None) < len(later)]
    remarks = [i for i in columns if 2 * cells[i].count("") > len(later)]
    if (first := _first_reading(rows, [i for i in columns if i not in remarks])) is None:
        raise no_numbers
    worded = {i: cells[i][values[i].index(None)] for i in range(width) if i not in columns}
    return Layout(
        source,
        head[:first],
        delimiter,
        cell_count=max(width, len(rows[first])),
        columns=columns,
        times=[i for i in columns if ":" in cells[i][0]],
        remarks=remarks,
        unreadable={i: cell for i, cell in worded.items() if re.match(r"\W*\d", cell)},
        has_clock=any(runs_on(np.array(values[i], dtype=float)) for i in columns),
    )


def _first_reading(rows: list[list[str]], needed: list[int]) -> int | None:
    def is_reading(row: list[str]) -> bool:
        cells = [cell_at(row, i) for i in needed]
        return any(cells) and all(number(cell) is not None for cell in cells)

    if (first := next((n for n, row in enumerate(rows) if is_reading(row)), None)) is None:
        return None
    is_rule = len(needed) > 1 and not "".join(rows[first]).strip("- ")
    if (is_rule or _numbers_its_columns(rows[first])) and any(map(any, rows[first + 1 :])):
        return first + 1
    before = rows[first - 1] if first else []
    if len(before) > needed[-1] > 0 and _is_damaged_reading(before[: needed[-1] + 1]):
        return first - 1  # which must not pass for a heading
    return first


def _numbers_its_columns(row: list[str]) -> bool:
    """As pandas heads a table that has no names: ",0" or "0,1,2"."""
    labels = row[1:] if row[0] == "" else row
    return labels == [str(n) for n in range(len(labels))] and (row[0] == "" or len(row) > 2)


def _is_damaged_reading(row: list[str]) -> bool:
    if any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in row):
        return True
    return any(map(str.isdigit, row)) and all(re.search(r"\d", cell) for cell in row)
