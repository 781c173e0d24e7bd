"""Loggers that give each reading a row, with a cell that says whose it is: "10:00:00.008,ECG,-440"."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from replay.files.cells import number, split
from replay.files.names import LEADS, Named, named, signal_called
from replay.files.text.headings import as_recording
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Signal, Track

NAME = "long table"
MIN_ROWS = 20  # of a lead, among the first lines
MAX_LEADS = 12


def _kinds(head: list[str]) -> tuple[str, int, list[str]] | None:
    """The delimiter, the place of the cell, and what it calls the leads."""
    for delimiter in "\t;,":
        rows = [split(line, delimiter) for line in head if delimiter in line]
        has_ecg_column = any(named(signal_called(cell)) in LEADS for row in rows[:1] for cell in row)
        for place in range(min(map(len, rows[len(rows) // 2 :]), default=0)):
            words = Counter(row[place] for row in rows[1:] if place < len(row) and number(row[place]) is None)
            kinds = {word: named(Signal(word)) for word in words}
            usual = [word for word, count in words.most_common(MAX_LEADS) if count >= MIN_ROWS]
            leads = [word for word in usual if kinds[word] in LEADS]
            if any(len(lead) > 1 for lead in leads):  # a lone V is the label of a beat
                return delimiter, place, leads
            unnamed = [word for word in usual if kinds[word] is Named.NOTHING]
            if len(unnamed) == 1 and Named.OTHER in kinds.values() and not has_ecg_column:
                return delimiter, place, unnamed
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
        signals = [replace(s, name=lead) if _is_the_value(s, track) else s for s in track.signals]
        tracks.append(replace(track, signals=signals))
    return tracks


def _is_the_value(signal: Signal, track: Track) -> bool:
    return [signal] == [s for s in track.signals if not s.unfit and named(s) in (Named.NOTHING, *LEADS)]


def _rows_of(text: Text, delimiter: str, place: int, lead: str) -> Iterator[str]:
    """Blanks the other sensors' rows."""
    for line in text.lines():
        cells = split(line, delimiter)
        is_reading = place < len(cells) and any(
            cell and number(cell) is not None for cell in cells[:place] + cells[place + 1 :]
        )
        yield "\n" if is_reading and _bare(cells[place]) != _bare(lead) else line


def _bare(word: str) -> str:
    return word.casefold().strip(".:")
