"""Apple Watch: lines of a key and its value, in the phone's language, then one reading a line.

The keys differ by language, so the file is known by its values: a watch's model, and µV alone on a line.
"""

import re
from dataclasses import replace

from replay.files.channels import mv_per_unit
from replay.files.columns import timed
from replay.files.text.headings import as_track
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Signal, Track

NAME = "Apple Watch export"
PREAMBLE_LINES = 20
_KEY_AND_VALUE = re.compile(r"[^,;\t]+[,;\t]\"?(?P<value>.*?)\"?[,;\s]*")
_RATE = re.compile(r"(\d{3}(?:[.,]\d+)?)\s*[^\W\d]+")  # 512 hertz, in any script


def _values(lines: list[str]) -> list[str]:
    return [found["value"] for line in lines[:PREAMBLE_LINES] if (found := _KEY_AND_VALUE.fullmatch(line))]


def recognises(head: list[str]) -> bool:
    values = _values(head)
    return any(map(mv_per_unit, values)) and any(re.match(r"Watch\d", value) for value in values)


def read(text: Text, fs: float | None) -> list[Track]:
    values = _values(text.head)
    unit = [value for value in values if mv_per_unit(value)][-1]
    rates = [float(found[1].replace(",", ".")) for value in values if (found := _RATE.fullmatch(value))]
    lines = (line.rstrip(",\t\n") + "\n" for line in text.lines())  # a spreadsheet pads them
    table = read_table(text.source, lines, ";")  # a comma in a reading is a decimal one
    track = as_track(table, [Signal("I", unit)])
    return [timed(replace(track, fs=track.fs or next(iter(rates), None)), fs)]
