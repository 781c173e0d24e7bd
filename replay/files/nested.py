"""Makes named arrays of the lists and mappings that JSON, Parquet or a table's cells hold.

- A list of like mappings is a table, and each key a column.
- A short list in each row is a packet of samples. The packets are joined, and the row's other cells repeated.
- A long list in each row is a lead, if the row names one, and else a recording of its own.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, time, timedelta
from math import nan

import numpy as np

from replay.files.array import MIN_SAMPLES
from replay.files.arrays import as_stored
from replay.files.cells import number
from replay.files.names import LEADS, Named, named, spaced
from replay.files.tracks import Signal, Stored, numbered
from replay.files.variables import sort_variables

MIN_RECORDING_SAMPLES = 1200  # fewer in a row are a packet: 10 s at 120 Hz
MAX_UNREADABLE_SHARE = 0.5  # of a column's cells; with more, it is one of words
_NAME_KEYS = ("lead", "lead name", "lead id", "channel", "label", "name", "display", "type", "id")
_NUMBERS = re.compile(r"[\[\s]*[-+.\d][-+.\deE,;\s]*\]?\s*")
_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?")
_RATE = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:hz)?", re.I)

Row = dict[str, object]


def read_nested(source: str, stored: Stored, content: object, fs: float | None) -> Stored:
    """`stored` gives the name and the format."""
    recordings: list[tuple[str, list[Row]]] = []  # each list of them, by where it lies
    variables = _variables("", content, recordings)
    if not recordings:
        return as_stored(source, stored, *sort_variables(variables), fs)
    rows = [(place, row) for place, found in recordings for row in found]

    def read(index: int) -> Stored:
        own = variables | _variables(*rows[index], [])
        return as_stored(source, stored, *sort_variables(own), fs)

    if len(rows) == 1:
        return read(0)
    return Stored(stored.name, stored.format, [], several=numbered([_date_in(row) for _, row in rows], read))


def _variables(name: str, value: object, recordings: list[tuple[str, list[Row]]]) -> Row:
    """By their names, whose parts are joined by dots."""
    value = _unpacked(value)
    if isinstance(value, Mapping):
        found: Row = {}
        for key, inner in value.items():
            found |= _variables(_joined(name, key), inner, recordings)
        return found
    if not isinstance(value, list):
        is_number = isinstance(value, str) and (stated := _RATE.fullmatch(value))
        return {name: number(stated[1]) if is_number and stated else value}
    if value and all(isinstance(item, Mapping) for item in value):
        return _table(name, [_flat("", row) for row in value], recordings)
    return {name: _array(name, value)}


def _unpacked(value: object) -> object:
    """The ways in which pandas writes a table, and a list of numbers written as one text."""
    if isinstance(value, str) and len(value) > MIN_SAMPLES and _NUMBERS.fullmatch(value):
        return re.split(r"\s*[,;]\s*|\s+", value.strip("[],; \t\r\n"))
    if not isinstance(value, Mapping):
        return value
    columns, rows = value.get("columns"), value.get("data")
    if isinstance(columns, list) and isinstance(rows, list) and rows and isinstance(rows[0], list):
        rest = {key: inner for key, inner in value.items() if key not in ("columns", "data", "index")}
        table = dict(zip(map(str, columns), map(list, zip(*rows, strict=True)), strict=True))
        return rest | table | _index(value.get("index") or [])
    if len(value) >= MIN_SAMPLES and all(number(key) is not None for key in value):
        if all(isinstance(row, Mapping) for row in value.values()):
            return (
                [{**row, "time": key} for key, row in value.items()]
                if _index(list(value))
                else list(value.values())
            )
        return list(value.values())
    first = next(iter(value.values()), None)
    if isinstance(first, Mapping) and isinstance(_unpacked(first), list):
        return _index(list(first)) | dict(value)
    return value


def _index(keys: Sequence[object]) -> Row:
    """pandas' index is worth keeping if it is more than the rows' numbers."""
    return {"time": list(keys)} if [str(key) for key in keys[:2]] not in ([], ["0", "1"]) else {}


def _flat(name: str, value: object) -> Row:
    if not isinstance(value, Mapping):
        return {name: _unpacked(value)}
    return {
        key: cell for own, inner in value.items() for key, cell in _flat(_joined(name, own), inner).items()
    }


def _table(name: str, rows: list[Row], recordings: list[tuple[str, list[Row]]]) -> Row:
    sizes = [_size(row) for row in rows]
    filled = [row for row, size in zip(rows, sizes, strict=True) if size >= MIN_SAMPLES]
    labels = [_label(row) for row in filled]
    if filled and len(set(labels)) == len(labels) and any(named(Signal(each)) in LEADS for each in labels):
        return _variables(name, dict(map(_as_lead, labels, filled)), recordings)
    if len(rows) == 1:
        return _variables(name, rows[0], recordings)
    if filled and min(map(_size, filled)) >= MIN_RECORDING_SAMPLES:
        recordings.append((name, filled))
        return {}
    kinds: dict[tuple[str, ...], list[Row]] = {}  # each sensor's packets, where several share the list
    for row in rows:
        label = _label(row)
        for sample in _samples(row):
            lists = (key for key, cell in row.items() if isinstance(cell, list))
            kinds.setdefault((label, *lists), []).append(sample)
    return {
        (column := _joined(name, label, key)): _array(column, [sample.get(key) for sample in samples])
        for (label, *_), samples in kinds.items()
        for key in dict.fromkeys(key for sample in samples for key in sample)
    }


def _size(row: Row) -> int:
    """The length of its longest list, however deep."""
    lists = [cell for cell in row.values() if isinstance(cell, list) and cell]
    inner = [_size(_flat("", cell[0])) for cell in lists if isinstance(cell[0], Mapping | list)]
    return max([0, *map(len, lists), *inner])


def _label(row: Row) -> str:
    """What the row says that its samples are. Other words may be a patient's name, and are not used."""
    texts = (cell for key, cell in row.items() if isinstance(cell, str) and _is_name_key(key))
    return next((text for text in texts if named(Signal(text)) in (*LEADS, Named.OTHER)), "")


def _is_name_key(key: str) -> bool:
    return spaced(key.rpartition(".")[2]) in _NAME_KEYS


def _as_lead(label: str, row: Row) -> tuple[str, Row]:
    """The samples take the lead's name, and the row's other cells describe them."""
    longest = max(row, key=lambda key: _size({key: row[key]}))
    return label, {label if key == longest else key: cell for key, cell in row.items()}


def _samples(packet: Row) -> list[Row]:
    lists = {key: cell for key, cell in packet.items() if isinstance(cell, list)}
    if not lists:
        return [packet]
    count = max(map(len, lists.values()))
    shared = {key: cell for key, cell in packet.items() if key not in lists}
    samples = [shared.copy() for _ in range(count)]
    for key, cells in lists.items():
        for sample, cell in zip(samples, cells if len(cells) == count else (), strict=False):
            sample.update(_flat(key, cell))
    return samples


def _array(name: str, cells: list[object]) -> object:
    """Numbers where the cells mostly are, else their words."""
    if cells and all(isinstance(cell, list) for cell in cells):
        try:
            return np.array(cells, float)
        except (TypeError, ValueError):
            return []
    values = list(map(as_number, cells))
    if (unreadable := values.count(None)) > MAX_UNREADABLE_SHARE * (len(cells) - cells.count(None)):
        words = [cell for cell in cells if isinstance(cell, str)]
        return words[:1] if len(set(words)) == 1 else words
    if unreadable and len(cells) >= MIN_SAMPLES:
        raise ValueError(f"value {values.index(None) + 1} of a list is no number")
    return np.array(values, float)


def as_number(cell: object) -> float | None:
    """Times are in seconds. NaN is a missing value, and None no number at all."""
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=cell.tzinfo or UTC).timestamp()
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, str | time):
        return number(str(cell))
    return nan if cell is None else float(cell) if isinstance(cell, int | float) else None


def _date_in(row: Row) -> str:
    """When it was recorded. A birth date has no time of day, or says what it is."""
    cells = (
        str(cell)
        for key, cell in row.items()
        if isinstance(cell, str | datetime) and not re.search("birth|dob", key, re.I)
    )
    return next((found[0] for cell in cells if (found := _DATE.match(cell))), "")


def _joined(*parts: object) -> str:
    return ".".join(str(part) for part in parts if part != "")
