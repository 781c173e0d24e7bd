"""Apple Watch: lines of a key and its value, in the phone's language, then one reading a line.

The keys differ by language, so the file is known by its values: a watch's model, and µV alone on a line.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from replay.files.channels import mv_per_unit
from replay.files.columns import timed
from replay.files.text.headings import as_track
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Signal, Track

NAME = "Apple Watch export"
PREAMBLE_LINES = 20
_RATE = re.compile(r"[,;\t\" ](\d{3}(?:[.,]\d+)?)\s*[^\W\d]")  # 512 hertz, in any script
# A spreadsheet takes a decimal comma for a delimiter, and saves the two halves as two cells.
_READING = re.compile(r"\"?(-?\d+)(?:(?:\.|\"?[,;\t] ?\"?)(\d+(?:[eE][+-]?\d+)?))?[\",;\s]*")


def _units(head: list[str]) -> list[str]:
    cells = (cell.strip('" \n') for line in head[:PREAMBLE_LINES] for cell in re.split(r"[,;\t]", line))
    return list(filter(mv_per_unit, cells))


def recognises(head: list[str]) -> bool:
    return bool(_units(head)) and any(re.search(r"Watch\d+,\d", line) for line in head[:PREAMBLE_LINES])


def read(text: Text, fs: float | None) -> list[Track]:
    table = read_table(text.source, _with_points(text.lines()), "|")
    track = as_track(table, [Signal("I", _units(text.head)[-1])])
    rates = [float(found[1].replace(",", ".")) for found in map(_RATE.search, table.layout.preamble) if found]
    return [timed(replace(track, fs=track.fs or (rates[-1] if rates else None)), fs)]


def _with_points(lines: Iterator[str]) -> Iterator[str]:
    for line in lines:
        found = _READING.fullmatch(line)
        yield f"{found[1]}.{found[2] or 0}\n" if found else line if line.strip('",; \t\n') else "\n"
