"""The OpenBCI GUI: comments after "%", then a counter, the EXG channels in µV, and much else.

Versions before 5 write no headings.
"""

import re
from dataclasses import replace

from replay.files.text.headings import as_recording, signals_of
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import COUNTER, Signal, Track

NAME = "OpenBCI export"
BOARD_CHANNELS = (16, 8, 4)
ACCELEROMETER_AXES = 3


def recognises(head: list[str]) -> bool:
    return any("%OpenBCI" in line for line in head[:3])


def read(text: Text, fs: float | None) -> list[Track]:
    table = read_table(text.source, text.lines())
    signals = signals_of(table)
    if not any("EXG" in signal.name for signal in signals):
        signals = _unheaded(len(signals), "".join(table.layout.preamble))
    signals = [
        replace(signal, unit="uV") if "EXG" in signal.name else replace(signal, sensor=_beside(signal))
        for signal in signals
    ]
    return [as_recording(table, fs, signals)]


def _beside(signal: Signal) -> str | None:
    return "other" if signal.name.startswith(("Analog", "Not Used")) else None


def _unheaded(width: int, preamble: str) -> list[Signal]:
    stated = re.search(r"Number of channels = (\d{1,2})", preamble)
    fitting = (count for count in BOARD_CHANNELS if 1 + count + ACCELEROMETER_AXES <= width)
    count = min(int(stated[1]) if stated else next(fitting, width), width - 1)
    exg = [Signal(f"EXG Channel {n}") for n in range(count)]
    return [Signal("Sample Index", unfit=COUNTER), *exg, *[Signal("Other")] * (width - 1 - count)]
