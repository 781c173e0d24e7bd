"""HDF5: OpenSignals' `.h5`, MATLAB 7.3, and any other that holds arrays. They are read from any row."""

from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import Floats
from replay.files.array import Array
from replay.files.arrays import as_stored
from replay.files.channels import MAX_SIGNALS
from replay.files.columns import timed
from replay.files.libraries import explained, optional, quietly
from replay.files.plux import plux_track
from replay.files.tracks import Stored, Track
from replay.files.variables import is_numeric, sort_variables

KIND = "HDF5 file"


def read_hdf5(path: Path, fs: float | None) -> Stored:
    h5py = optional("h5py", "reading HDF5 and MATLAB 7.3")
    with explained(path, KIND), quietly(), h5py.File(path, "r") as file:
        items = dict[str, Any]()
        file.visititems(items.__setitem__)  # which follows no link to another file
        devices = [
            item for name, item in items.items() if "sampling rate" in item.attrs and f"{name}/raw" in items
        ]
        if devices:
            return Stored(
                path.stem, "OpenSignals HDF5", [timed(_device(path, device), fs) for device in devices]
            )
        arrays, small = [], dict(file.attrs)
        for name, item in items.items():
            dotted = name.replace("/", ".")
            small |= {f"{dotted}.{key}": value for key, value in item.attrs.items()}
            if not isinstance(item, h5py.Dataset) or name.startswith("#"):
                continue
            if item.attrs.get("MATLAB_class") in (b"char", b"cell"):
                small[dotted] = _matlab_texts(file, item)
            elif item.size and item.size <= MAX_SIGNALS:
                small[dotted] = (
                    item.asstr(errors="replace")[()] if h5py.check_string_dtype(item.dtype) else item[()]
                )
            elif item.size and is_numeric(item):
                arrays.append(_array(path, item))
    return as_stored(str(path), Stored(path.stem, "HDF5", []), arrays, sort_variables(small)[1], fs)


def _array(path: Path, dataset: Any) -> Array:
    import h5py

    name = dataset.name

    def read(part: tuple[slice, ...]) -> Floats:
        with explained(path, KIND), h5py.File(path, "r") as file:
            return np.asarray(file[name][part], dtype=float)

    return Array(name.strip("/").replace("/", "."), dataset.shape, read)


def _matlab_texts(file: Any, dataset: Any) -> list[str]:
    """MATLAB stores text as columns of character codes, and a cell as references to such."""
    if dataset.size > MAX_SIGNALS**2 or dataset.attrs.get("MATLAB_empty"):
        return []
    if dataset.attrs["MATLAB_class"] == b"char":
        return ["".join(map(chr, column)) for column in np.atleast_2d(dataset[()]).T]
    cells = [file[reference] for reference in np.ravel(dataset[()])]
    return [
        text
        for cell in cells
        if cell.attrs.get("MATLAB_class") == b"char"
        for text in _matlab_texts(file, cell)
    ]


def _device(path: Path, device: Any) -> Track:
    channels = [device[f"raw/channel_{number}"] for number in device.attrs["channels"]]
    bits = [int(each) for each in np.atleast_1d(device.attrs["resolution"])[-len(channels) :]]
    names, sensors = (
        [_text(channel.attrs.get(key, "")) for channel in channels] for key in ("label", "sensor")
    )
    arrays = [_array(path, channel) for channel in channels]

    def fetch(start: int, stop: int, columns: list[int]) -> Floats:
        return np.hstack([arrays[column].rows(start, stop) for column in columns])

    length = min(array.length for array in arrays)
    return plux_track(names, sensors, bits, float(device.attrs["sampling rate"]), length, fetch)


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
