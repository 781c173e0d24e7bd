"""BIOPAC AcqKnowledge and Student Lab: the period, then each channel's name and unit on a line apiece.

The headings are only CH1, CH2 and so on, and the line under them counts the samples.
"""

import re
from collections.abc import Iterator

from dsp.base import BedsideError
from replay.files.text.headings import as_recording
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Signal, Track

NAME = "BIOPAC text export"
_COUNT = re.compile(r"\"?(\d+) channels?\b")
_HEADINGS = re.compile(r"(?:(?P<time_unit>\w+)[\t,; ]+)??CH\d+\b")


def recognises(head: list[str]) -> bool:
    has_header = any("sec/sample" in line for line in head) and any(map(_COUNT.match, head))
    return has_header or (len(head) > 1 and bool(_HEADINGS.match(head[0]) and head[1].startswith("\t")))


def read(text: Text, fs: float | None) -> list[Track]:
    table = read_table(text.source, _without_counts(text.lines()))
    counts = [(n, int(found[1])) for n, line in enumerate(text.head) if (found := _COUNT.match(line))]
    if not counts:  # saved without its header
        return [as_recording(table, fs)]
    at, count = counts[0]
    described = [line.strip(',;" \t\n') for line in text.head[at + 1 : at + 1 + 2 * count]]
    signals = [Signal(name, unit) for name, unit in zip(described[::2], described[1::2], strict=False)]
    if len(table.layout.columns) == count + 1:
        unit = next(
            (found["time_unit"] for line in table.layout.preamble if (found := _HEADINGS.match(line))), ""
        )
        signals.insert(0, Signal("time", unit or ""))
    if len(table.layout.columns) != len(signals):
        raise BedsideError(f"{text.source} has other columns than its header lists: export it again")
    return [as_recording(table, fs, signals)]


def _without_counts(lines: Iterator[str]) -> Iterator[str]:
    under_headings = False
    for line in lines:
        is_count = under_headings and re.fullmatch(r"[\t,; ]*(?:[1-9]\d+(?: samples)?[\t,;\s]*)+", line)
        under_headings = bool(_HEADINGS.match(line))
        yield "\n" if is_count else line
