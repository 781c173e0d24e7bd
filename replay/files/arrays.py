"""Makes tracks of the named arrays in a MATLAB, NumPy or HDF5 file.

Arrays of one length are the columns of one table, so a vector of times is found as in a text file. Small
variables give the rate (`fs`, `srate`, `isi`...), the names (`labels`...) and the units.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dsp.base import Floats
from replay.files.channels import MAX_SIGNALS
from replay.files.columns import check_shape, timed
from replay.files.names import SECONDS_PER_UNIT, signal_called, spaced
from replay.files.rate_wording import is_rate_name
from replay.files.tracks import Signal, Track, by_rows

MIN_SAMPLES = 100  # a shorter array is a list of settings or of beats
_LABELS = (
    "labels",
    "label",
    "titles",
    "channels",
    "channel names",
    "ch names",
    "leads",
    "lead names",
    "sig name",
)
_UNITS = ("units", "unit")
_PERIODS = ("isi", "dt", "interval", "sample period", "sampling interval")

Facts = Mapping[str, float | list[str]]  # the small variables, by their full names


@dataclass(frozen=True)
class Array:
    name: str  # its parts joined by dots, as in "patient.ecg"
    shape: tuple[int, ...]
    read: Callable[[tuple[slice, ...]], Floats]

    @property
    def length(self) -> int:
        return max(self.shape, default=0)

    @property
    def width(self) -> int:
        return int(np.prod(self.shape)) // self.length

    @property
    def is_signal(self) -> bool:
        return self.length >= MIN_SAMPLES and self.width > 0 and sum(size > 1 for size in self.shape) <= 2

    def rows(self, start: int, stop: int) -> Floats:
        """The longest side is time."""
        axis = self.shape.index(self.length)
        part = self.read(
            tuple(slice(start, stop) if i == axis else slice(None) for i in range(len(self.shape)))
        )
        return np.moveaxis(np.asarray(part, dtype=float), axis, 0).reshape(stop - start, self.width)


def as_tracks(source: str, arrays: Sequence[Array], facts: Facts, fs: float | None) -> list[Track]:
    """The longest first."""
    signals = [array for array in arrays if array.is_signal]
    if len(signals) == 1:
        check_shape(source, signals[0].width)
    usable = [array for array in signals if array.width <= MAX_SIGNALS]
    tracks = []
    for length in sorted({array.length for array in usable}, reverse=True):
        together = [array for array in usable if array.length == length]
        described = [signal for array in together for signal in _signals(array, facts)]
        fetch = by_rows(partial(_side_by_side, together), len(described))
        tracks.append(timed(Track(described, _rate(together[0], facts), length, fetch), fs))
    return tracks


def _side_by_side(arrays: list[Array], start: int, stop: int) -> Floats:
    return np.hstack([array.rows(start, stop) for array in arrays])


def _nearest(array: Array, facts: Facts) -> list[tuple[str, float | list[str]]]:
    """The facts by their own names: the array's attributes, then its neighbours', and so on outwards."""
    parts = array.name.split(".")

    def distance(name: str) -> tuple[int, bool]:
        shared = sum(np.cumprod([a == b for a, b in zip(parts, name.split("."), strict=False)]))
        return -shared, parts[-1].casefold() not in name.casefold()

    return [(spaced(name.rpartition(".")[2]), facts[name]) for name in sorted(facts, key=distance)]


def _rate(array: Array, facts: Facts) -> float | None:
    near = _nearest(array, facts)
    own = set(spaced(array.name).split())
    for name, value in near:
        if isinstance(value, float) and value > 0:
            if is_rate_name(name) or is_rate_name(" ".join(word for word in name.split() if word not in own)):
                return value
            if name in _PERIODS:
                unit = next(
                    (text[0] for key, text in near if key == f"{name} units" and isinstance(text, list)), "s"
                )
                return round(1 / (value * SECONDS_PER_UNIT.get(unit.lower(), 1)), 4)
    return None


def _signals(array: Array, facts: Facts) -> list[Signal]:
    lists = [(name, value) for name, value in _nearest(array, facts) if isinstance(value, list)]
    own = signal_called(array.name.rpartition(".")[2])
    units = next(
        (value for name, value in lists if name in _UNITS and len(value) in (1, array.width)), [own.unit]
    )
    units = units * array.width if len(units) == 1 else units
    labels = next((value for name, value in lists if name in _LABELS and len(value) == array.width), None)
    if labels and (array.width > 1 or spaced(own.name) in ("data", "val", "signal", "values")):
        return [Signal(label, unit) for label, unit in zip(labels, units, strict=True)]
    # A matrix called "ecg" may hold anything beside the ECG, so its name vouches for no column.
    sensor = array.name if array.width == 1 else ""
    return [Signal(own.name, own.unit or unit, sensor=sensor) for unit in units]
