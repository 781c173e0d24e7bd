"""Loggers that give a row to each packet, with its readings in one cell: 1704103200.5,"[-59, -90, ...]"."""

import re
from collections.abc import Iterator

from replay.files.cells import split
from replay.files.nested import MIN_RECORDING_SAMPLES
from replay.files.text.headings import as_recording
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Track

NAME = "a packet a line"
_LIST = re.compile(
    r"\"?\[\s*((?:[+-]?[\d.]+(?:[eE][+-]?\d+)?[,; ]+){3,}[+-]?[\d.]+(?:[eE][+-]?\d+)?)\s*\]\"?"
)
_PLACE = "\0"  # where the list stood; no line of text holds it


def recognises(head: list[str]) -> bool:
    filled = [line for line in head if line.strip()]
    if any(line.count(",") > MIN_RECORDING_SAMPLES for line in filled):
        return False
    return len(filled) > 1 and 2 * sum(len(_LIST.findall(line)) == 1 for line in filled) >= len(filled)


def read(text: Text, fs: float | None) -> list[Track]:
    around = next(_LIST.sub("", line) for line in text.head if _LIST.search(line))
    delimiter = next((mark for mark in "\t;" if mark in around), ",")
    return [as_recording(read_table(text.source, _unpacked(text, delimiter), "\t"), fs)]


def _unpacked(text: Text, delimiter: str) -> Iterator[str]:
    """A row for each reading, with the packet's other cells beside it."""
    for line in text.lines():
        found = _LIST.search(line)
        row = "\t".join(split(_LIST.sub(_PLACE, line, count=1), delimiter)) + "\n"
        for reading in re.split(r"[,; ]+", found[1]) if found else [""]:
            yield row.replace(_PLACE, reading)
