"""ADInstruments LabChart: blocks of readings, each under lines such as "ChannelTitle=" and "Range=".

Values are in the unit of the range, unless "UnitName=" gives another. The pause between blocks is a gap.
"""

import re
from dataclasses import replace

import numpy as np

from dsp.base import BedsideError
from replay.files.cells import number, split
from replay.files.channels import mv_per_unit
from replay.files.clock import DAY_S, MAX_GAP_S
from replay.files.columns import timed
from replay.files.rate_wording import stated_rate
from replay.files.spool import Spool
from replay.files.text.headings import blocks_differ
from replay.files.text.lines import Text
from replay.files.text.table import Table, read_table
from replay.files.tracks import Signal, Track, spans, with_gaps

NAME = "LabChart text export"


def recognises(head: list[str]) -> bool:
    return any(line.lstrip('"').startswith("ChannelTitle=") for line in head)


def read(text: Text, fs: float | None) -> list[Track]:
    # Commented out, so that a "TopValue=" line is never taken for a damaged reading.
    table = read_table(text.source, (re.sub(r'^(?="?\w+=)', "#", line) for line in text.lines()))
    blocks = {0: table.layout.preamble, **table.later_preambles}
    signals, stated_fs = _signals(table, table.layout.preamble), stated_rate(table.layout.preamble)
    if not 0 < len(signals) <= len(table.layout.columns):
        raise BedsideError(f"{text.source} has other columns than its header lists: export it again")
    columns = list(range(len(table.layout.columns)))[-len(signals) :]  # after the time, and perhaps the date
    values, gaps = Spool(len(signals)), {}
    for start, stop in zip(blocks, [*table.later_preambles, table.values.length], strict=True):
        gains = _gains(signals, _signals(table, blocks[start]))
        if gains is None or stated_rate(blocks[start]) != stated_fs:
            raise blocks_differ(table, start)
        for first, last in spans(start, stop, len(columns)):
            values.append(table.values.fetch(first, last, columns) * gains)
        if stop in blocks and stated_fs:
            pause_s = (_start_s(blocks[stop]) - _start_s(blocks[start])) % DAY_S - (stop - start) / stated_fs
            if pause_s > 0:
                gaps[stop] = round(min(pause_s, MAX_GAP_S) * stated_fs)
    track = Track(signals, stated_fs, values.length, values.fetch, warnings=table.warnings)
    return [with_gaps(timed(track, fs), gaps)]


def _stated(table: Table, preamble: list[str], key: str) -> list[str]:
    line = next((line for line in preamble if line.lstrip('#"').startswith(f"{key}=")), "")
    return split(
        line.rstrip(f"\n{table.layout.delimiter}"), "\t" if "\t" in line else table.layout.delimiter
    )[1:]


def _signals(table: Table, preamble: list[str]) -> list[Signal]:
    signals = [Signal(title) for title in _stated(table, preamble, "ChannelTitle")]
    ranges = [cell.rpartition(" ")[2] for cell in _stated(table, preamble, "Range")]
    for units in (ranges, _stated(table, preamble, "UnitName")):
        for i, unit in enumerate(units[: len(signals)]):
            signals[i] = signals[i] if unit in ("*", "") else replace(signals[i], unit=unit)
    return signals


def _gains(first: list[Signal], block: list[Signal]) -> list[float] | None:
    """What brings a block to the units of the first; None if it has other channels."""
    if [signal.name for signal in first] != [signal.name for signal in block]:
        return None
    return [
        (mv_per_unit(b.unit) or 1) / (mv_per_unit(a.unit) or 1) for a, b in zip(first, block, strict=True)
    ]


def _start_s(preamble: list[str]) -> float:
    """The time of day; NaN if the block does not say."""
    found = re.search(r"ExcelDateTime=.*?(\d+:\d\d:\d\d(?:[.,]\d+)?)", "".join(preamble))
    start_s = number(found[1]) if found else None
    return np.nan if start_s is None else start_s
