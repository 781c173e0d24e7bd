"""Reads the names, units and rate of a table's columns from the lines above it."""

import re
from dataclasses import replace

from dsp.base import BedsideError
from replay.files.cells import cell_at, is_comment, number, split
from replay.files.channels import mv_per_unit
from replay.files.columns import timed
from replay.files.names import LEADS, Named, is_plain, is_unit, named, signal_called
from replay.files.rate_wording import stated_rate
from replay.files.text.table import Table
from replay.files.tracks import Signal, Track

_PERSONAL = re.compile(
    r"\b(name|nom|nombre|nome|naam|patient|paciente|subject|dob|born)\b|birth|geburt|naissance|nacimiento",
    re.I,
)
_LABELS = re.compile(r"\W*(?:labels?|leads?|channels?|signals?)\s*[:=,;\t]+\s*(.+)", re.I)
_UNITS = re.compile(r"\W*(?:y_)?(?:units?|einheit|unit[éà]|unidade?|eenheid)\w*\s*[:=,;\t]+\s*(.+)", re.I)


def as_track(table: Table, signals: list[Signal] | None = None) -> Track:
    """The table's columns as they stand, at the rate that it states."""
    signals = signals or signals_of(table)
    periods = [
        f"{s.name} {s.unit}" for s in signals if s.unit[:1].isdigit()
    ]  # "sample interval", "0.004 sec"
    fs = stated_rate([*table.layout.preamble, *periods])
    return Track(signals, fs, table.values.length, table.values.fetch, warnings=table.warnings)


def as_recording(table: Table, fs: float | None, signals: list[Signal] | None = None) -> Track:
    _check_blocks_agree(table)
    return timed(as_track(table, signals), fs, list(table.later_preambles))


def _check_blocks_agree(table: Table) -> None:
    """A later block must not move the ECG to another column, or state another rate."""
    names, fs = [signal.name for signal in signals_of(table)], stated_rate(table.layout.preamble)
    for preamble, row in {tuple(lines): row for row, lines in table.later_preambles.items()}.items():
        signals = signals_of(replace(table, layout=replace(table.layout, preamble=list(preamble))))
        is_moved = any(named(s) in LEADS and s.name != name for s, name in zip(signals, names, strict=True))
        if is_moved or stated_rate(preamble) not in (None, fs):
            raise blocks_differ(table, row)


def blocks_differ(table: Table, row: int) -> BedsideError:
    return BedsideError(
        f"{table.layout.source}: its channels or rate change after sample {row}: export each block alone"
    )


def signals_of(table: Table) -> list[Signal]:
    width, rows = len(table.layout.columns), _heading_rows(table)
    if rows and _are_units(rows[-1]) and (len(rows) > 1 or width == 1):
        names = rows[-2] if len(rows) > 1 else [""]
        signals = [
            replace(signal, unit=unit.strip("()[]- ") or signal.unit)
            for signal, unit in zip(map(signal_called, names), rows[-1], strict=True)
        ]
    else:
        signals = [signal_called(cell) for cell in (rows[-1] if rows else [""] * width)]
    if [signal.name for signal in signals] == [f"V{n}" for n in range(1, width + 1)]:
        signals = [replace(signal, sensor="") for signal in signals]  # as R heads a table that has no names
    if width == 1:
        signals = [_without_a_persons_name(signals[0])]
    return _with_stated(table, signals)


def _are_units(row: list[str]) -> bool:
    filled = [bare for cell in row if (bare := cell.strip("()[]- "))]
    others = [cell for cell in filled if not is_unit(cell)]
    if 2 * len(others) < len(filled):
        return True
    has_voltage = any(mv_per_unit(cell) for cell in filled if cell != "V")  # which may be a chest lead
    return has_voltage and not any(named(Signal(cell)) in (*LEADS, Named.CLOCK) for cell in others)


def _heading_rows(table: Table) -> list[list[str]]:
    """The lines above the readings that may name the columns or give their units."""
    rows = []
    for line in table.layout.preamble:
        row = _cells(table, re.sub(r"^[#%/]+ *(?![,;\t])", "", line))
        if len(row) == table.layout.cell_count - 1 > 0 and _has_row_names(table):
            row = ["", *row]
        if table.layout.delimiter == " " and len(row) != table.layout.cell_count:
            continue  # its names hold spaces, so which is whose is unknown
        fits = len(row) > table.layout.columns[-1] and not any(row[table.layout.cell_count :])
        is_sure = fits and not is_comment(line) and table.layout.delimiter != " "
        if any(row) and not _is_personal(row) and (is_sure or _is_recognised(row)):
            _check_leads_are_numbers(table, row)
            rows.append([cell_at(row, i) for i in table.layout.columns])
    known = [i for i, row in enumerate(rows) if _is_recognised(row)]
    return rows[: known[-1] + 1] if known and not _are_units(rows[-1]) and _is_rule(rows[-1]) else rows


def _check_leads_are_numbers(table: Table, row: list[str]) -> None:
    """Else the ECG's column would be passed over as words, and another taken in its place."""
    leads = [i for i, cell in enumerate(row) if named(signal_called(cell)) in LEADS]
    if leads and all(i in table.layout.unreadable for i in leads) and _is_recognised(row):
        cell = table.layout.unreadable[leads[0]]
        raise BedsideError(
            f"{table.layout.source}: {cell[:20]!r} in the ECG's column is no number: export plain numbers"
        )


def _is_rule(row: list[str]) -> bool:
    """A row of dashes, or a remark in its first cell."""
    return not any(re.search(r"\w", cell) for cell in row[len(row) > 1 :])


def _cells(table: Table, line: str) -> list[str]:
    if table.layout.delimiter != " ":
        return split(line, table.layout.delimiter)
    spaced_out = re.split(r"\s{2,}|\t", line.strip())
    return (
        spaced_out
        if len(spaced_out) == table.layout.cell_count
        else re.findall(r'[^\s"]+(?: [(\[]\S+)?', line)
    )


def _has_row_names(table: Table) -> bool:
    """R numbers its rows, and writes no heading over the numbers."""
    first_column = table.values.fetch(0, min(3, table.values.length), [0])[:, 0]
    return table.layout.columns[0] == 0 and first_column.tolist() == [1, 2, 3]


def _is_recognised(row: list[str]) -> bool:
    """Names some signal or unit, and is no title, nor a key with its value."""
    filled = [cell for cell in row if re.search(r"\w", cell)]
    if (len(row) > 1 and not any(row[1:])) or any(map(_is_value, filled)):
        return False
    return any(
        is_unit(cell.strip("()[]")) or is_plain(cell) or named(signal_called(cell)) is not Named.NOTHING
        for cell in filled
    )


def _is_value(cell: str) -> bool:
    return number(cell) is not None or bool(re.search(r"=|:\s*\d|: |:$", cell))


def _is_personal(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) <= 2 and any(map(_PERSONAL.search, filled))


def _without_a_persons_name(signal: Signal) -> Signal:
    """The line above a lone column may be any line of a preamble."""
    if re.search("[,;:=]", signal.name):  # a key and its value
        return Signal("")
    if is_plain(signal.name):
        return signal
    return Signal("ECG" if named(signal) in LEADS else "", signal.unit if is_unit(signal.unit) else "")


def _with_stated(table: Table, signals: list[Signal]) -> list[Signal]:
    """Fills blanks from lines such as "Labels:= ECG" and "Unit,µV"."""
    for line in table.layout.preamble:
        if found := _UNITS.match(line):
            units = [unit for unit in re.findall(r"[^\s,;\"]+", found[1]) if is_unit(unit)]
            units = units * len(signals) if len(units) == 1 and mv_per_unit(units[0]) else units
            if len(units) == len(signals):
                signals = [
                    signal if signal.unit or named(signal) is Named.CLOCK else replace(signal, unit=unit)
                    for signal, unit in zip(signals, units, strict=True)
                ]
        elif found := _LABELS.match(line):
            labels = [label for label in re.split(r"\s*[,;\t]\s*", found[1].strip().strip('"')) if label]
            if len(labels) == len(signals) and all(map(is_plain, labels)):
                signals = [
                    signal if signal.name else replace(signal, name=label)
                    for signal, label in zip(signals, labels, strict=True)
                ]
    return signals
