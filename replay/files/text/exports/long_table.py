"""Loggers that give each reading a row, with a cell that says whose it is: "10:00:00.008,ECG,-440"."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from replay.files.names import LEADS, Named, named
from replay.files.text.cells import number, split
from replay.files.text.headings import as_recording
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Signal, Track

NAME = "long table"
MIN_ROWS = 20  # of a lead, among the first lines
MAX_LEADS = 12


def _kinds(head: list[str]) -> tuple[str, int, list[str]] | None:
    """The delimiter, the place of the cell, and the leads that it names."""
    for delimiter in "\t;,":
        rows = [split(line, delimiter) for line in head if delimiter in line]
        for place in range(min(map(len, rows[len(rows) // 2 :]), default=0)):
            words = Counter(row[place] for row in rows[1:] if place < len(row) and number(row[place]) is None)
            leads = [
                word for word, count in words.items() if count >= MIN_ROWS and named(Signal(word)) in LEADS
            ]
            if leads:
                return delimiter, place, leads[:MAX_LEADS]
    return None


def recognises(head: list[str]) -> bool:
    return _kinds(head) is not None


def read(text: Text, fs: float | None) -> list[Track]:
    kinds = _kinds(text.head)
    assert kinds
    delimiter, place, leads = kinds
    tracks = []
    for lead in leads:
        table = read_table(text.source, _rows_of(text, delimiter, place, lead), delimiter)
        track = as_recording(table, fs)
        readings = [s for s in track.signals if not s.unfit and named(s) is Named.NOTHING]
        signals = [replace(s, name=lead) if readings == [s] else s for s in track.signals]
        tracks.append(replace(track, signals=signals))
    return tracks


def _rows_of(text: Text, delimiter: str, place: int, lead: str) -> Iterator[str]:
    """Blanks the other sensors' rows."""
    for line in text.lines():
        cells = split(line, delimiter)
        is_reading = place < len(cells) and any(
            cell and number(cell) is not None for cell in cells[:place] + cells[place + 1 :]
        )
        yield "\n" if is_reading and cells[place] != lead else line
