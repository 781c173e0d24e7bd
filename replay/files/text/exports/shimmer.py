"""Shimmer Consensys: headings such as "Shimmer_820D_ECG_LL-RA_24BIT_CAL" over a row of units.

The user names the device, so that part may say "ECG" or be a person's name. It is dropped.
"""

from dataclasses import replace

from replay.files.text.headings import as_recording, signals_of
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Track

NAME = "Shimmer export"
PREAMBLE_LINES = 10
_CLOCK = "_Timestamp"


def recognises(head: list[str]) -> bool:
    return any(_CLOCK in line and "CAL" in line for line in head[:PREAMBLE_LINES])


def read(text: Text, fs: float | None) -> list[Track]:
    table = read_table(text.source, text.lines())
    signals = signals_of(table)
    device = min((s.name.partition(_CLOCK)[0] for s in signals if _CLOCK in s.name), key=len, default="")
    return [as_recording(table, fs, [replace(s, name=s.name.removeprefix(f"{device}_")) for s in signals])]
