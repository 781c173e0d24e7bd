"""A recording a row, with all its samples in one cell, as in Withings' `signal.csv`. It is read whole."""

import re

from dsp.base import BedsideError
from replay.files.libraries import explained
from replay.files.nested import MIN_RECORDING_SAMPLES, read_nested
from replay.files.text.lines import Text
from replay.files.tracks import Stored

NAME = "a recording a line"
WITHINGS_HEADING = "wearposition"
_CELL = re.compile(rf"""["\[][-+.\deE,; ]{{{2 * MIN_RECORDING_SAMPLES}}}""")
_UNQUOTED = re.compile(rf"[;\t][-+.\deE, ]{{{2 * MIN_RECORDING_SAMPLES}}}")


def recognises(head: list[str]) -> bool:
    return (
        any(_CELL.search(line) or _UNQUOTED.search(line) for line in head[1:])
        and len(head[0]) < MIN_RECORDING_SAMPLES
    )


def read(text: Text, fs: float | None) -> Stored:
    lines = [line.rstrip("\n") for line in text.read(-1) if line.strip(",; \t\n")]
    first = next(number for number, line in enumerate(lines) if len(line) > MIN_RECORDING_SAMPLES)
    heading = max(lines[:first], key=lambda line: len(re.findall(r'[,;\t|][" ]*[^\W\d]', line)), default="")
    delimiter = max(",;\t|", key=heading.count)
    names, rows = _cells(heading, delimiter), []
    for line in lines[first:]:
        cells = _cells(line, delimiter)
        if len(line) > MIN_RECORDING_SAMPLES and any(cells[len(names) :]):
            raise BedsideError(
                f"{text.source} has more cells than headings: put each list of samples in quotes"
            )
        rows.append(dict(zip(names, cells, strict=False)))
    if WITHINGS_HEADING in map(str.lower, names):
        rows = [
            {"I (uV)" if key.lower() == "signal" else key: cell for key, cell in row.items()} for row in rows
        ]
    with explained(text.source, "table"):
        return read_nested(text.source, Stored("", "", []), rows, fs)


def _cells(line: str, delimiter: str) -> list[str]:
    """The csv module refuses so long a cell, and its limit is the whole program's."""
    mark = re.escape(delimiter)
    cells = re.findall(rf' *("[^"]*"|\[[^\]]*\]|[^{mark}]*) *(?:{mark}|$)', line)
    return [cell.strip('" ') for cell in cells]
