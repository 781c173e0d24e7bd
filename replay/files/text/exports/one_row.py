"""A whole signal on one line, as MATLAB and NumPy write a row vector. Each line is read whole."""

import re
from itertools import islice

import numpy as np

from dsp.base import BedsideError
from replay.files.cells import number
from replay.files.columns import timed
from replay.files.names import signal_called
from replay.files.text.lines import Text
from replay.files.tracks import Signal, Track, in_memory

NAME = "a signal a line"
MIN_READINGS = 1000  # far more than any table has columns
MAX_LINES = 16


def _cells(line: str) -> list[str]:
    delimiter = next((mark for mark in "\t;," if line.count(mark) >= MIN_READINGS), None)
    return line.strip().strip("[]").split(delimiter)


def recognises(head: list[str]) -> bool:
    return bool(head) and len(_cells(head[0])) >= MIN_READINGS and '"[' not in head[0]


def read(text: Text, fs: float | None) -> list[Track]:
    lines = list(islice(filter(str.strip, text.read(-1)), MAX_LINES + 1))
    if len(lines) > MAX_LINES:
        raise BedsideError(f"{text.source} holds many signals, one a line: export the ECG alone")
    signals, rows = [], []
    for line_number, line in enumerate(lines, 1):
        cells = _cells(line)
        is_named = number(cells[0]) is None and not re.match(r"\W*\d", cells[0])
        signals.append(signal_called(cells.pop(0).strip('"')) if is_named else Signal(""))
        rows.append([number(cell) for cell in cells])
        if None in rows[-1] or len(rows[-1]) != len(rows[0]):
            raise BedsideError(
                f"{text.source}, line {line_number} is no row of numbers like the first: correct it"
            )
    return [timed(Track(signals, None, len(rows[0]), in_memory(np.array(rows).T)), fs)]
