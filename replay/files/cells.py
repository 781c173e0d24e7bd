"""Splits lines into cells and reads each as a number, whatever the delimiter and the decimal mark."""

import csv
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from math import nan

import numpy as np

from dsp.base import BedsideError
from replay.files.content import runs_on

_MISSING = {"", "-", "--", "na", "n/a", "null", "none", "!"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
_DATE = r"(?:\d{1,4}[-/. ](?:\d\d?|[A-Za-z]{3})[-/. ]\d{2,4})"
_TIME_OF_DAY = re.compile(
    rf"(?:{_DATE}[ T_.-]+|\d+ days?,? )?(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d?)(?:[.:](?P<part>\d+))?"
    rf" ?(?:[ap]\.?m\.?|Z|UTC|[+-]\d\d:?\d\d)?(?: {_DATE})?",
    re.I,
)
_DECIMAL_COMMA = r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?"


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.match(line)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip("\"'") for cell in re.findall(r"\"[^\"]*\"|'[^']*'|\S+", line)]
    if '"' in line:
        cells = next(csv.reader([line.strip("\n")], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("'") for cell in cells]


def cell_at(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def number(cell: str) -> float | None:
    """A reading, or a clock time or date in seconds; NaN for a missing one; None for words."""
    cell = cell.replace(",", ".").strip("[] ")
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell):
            return nan
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return _time_of_day_s(cell)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _time_of_day_s(cell: str) -> float | None:
    """The date is left out, since 01/02 may be either month. A clock may pass midnight."""
    if not (clock := _TIME_OF_DAY.fullmatch(cell)):
        return None
    return int(clock["h"] or 0) * 3600 + int(clock["m"]) * 60 + float(f"{clock['s']}.{clock['part'] or 0}")


def find_delimiter(source: str, above: Sequence[str], sample: Sequence[str]) -> str:
    """`sample` holds lines of readings, and `above` all that come before them."""
    found = next((d for d in "\t;|, " if 2 * sum(d in line for line in sample) > len(sample)), ";")
    if found != ",":
        return found
    if all(re.fullmatch(rf"{_DECIMAL_COMMA}(?: +{_DECIMAL_COMMA})+", line) for line in sample):
        return " "
    if not all(re.fullmatch(_DECIMAL_COMMA, line) for line in sample):
        return ","
    return ";" if _is_one_column(source, above, sample) else ","


def _is_one_column(source: str, above: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether lines such as 12,5 hold a decimal comma."""
    if any(re.search(r"^-0,|,0\d", line) for line in sample):  # no whole number is written so
        return True
    if runs_on(np.array([float(line.partition(",")[0].partition("e")[0]) for line in sample])):
        return False
    words = [line for line in above if re.search(r"[^\W\d]", line)]
    if not words:
        raise BedsideError(
            f"{source}: {sample[0]} may be one decimal number or two columns: add a line of column names"
        )
    return "," not in words[-1] or words[-1].lower().startswith("unit,")
