"""Sorts a file's variables, however nested, into arrays of samples and small facts about them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from replay.files.array import Array
from replay.files.arrays import Facts
from replay.files.channels import MAX_SIGNALS


def is_numeric(array: Any) -> bool:
    return array.dtype.kind in "iuf"


def sort_variables(variables: Mapping[str, Any]) -> tuple[list[Array], Facts]:
    arrays, facts = [], dict[str, float | list[str]]()
    for name, value in _flattened("", variables):
        values = np.asarray(value)
        if values.dtype.kind in "US" and 0 < values.size <= MAX_SIGNALS:
            texts = np.char.decode(values, "utf-8", "replace") if values.dtype.kind == "S" else values
            facts[name] = [text.strip() for text in texts.ravel().tolist()]
        elif is_numeric(values) and 0 < values.size <= MAX_SIGNALS and not np.ptp(values):
            facts[name] = float(values.flat[0])  # a rate may be repeated for each channel
        elif is_numeric(values) and values.size:
            arrays.append(Array(name, values.shape, values.__getitem__))
    return arrays, facts


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    if isinstance(value, Mapping):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _flattened(f"{name}.{key}" if name else key, inner)
    elif not isinstance(value, list) or all(isinstance(item, str) for item in value):
        yield name, value
    elif all(isinstance(item, Mapping) and isinstance(item.get("labels"), str) for item in value):
        yield f"{name}.labels", [item["labels"] for item in value]  # as EEGLAB lists its channels
    else:
        for number, item in enumerate(value[:MAX_SIGNALS], 1):
            yield from _flattened(f"{name}{number}", item)
