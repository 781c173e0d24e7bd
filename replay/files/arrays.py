"""Makes tracks of the named arrays in a MATLAB, NumPy, HDF5 or JSON file.

Arrays of one length are the columns of one table, so a vector of times is found as in a text file. Small
variables give the rate (`fs`, `srate`, `isi`...), the names (`labels`...) and the units.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dsp.base import Floats
from replay.files.array import Array
from replay.files.channels import MAX_SIGNALS
from replay.files.columns import check_shape, timed
from replay.files.names import LEADS, SECONDS_PER_UNIT, named, signal_called, spaced
from replay.files.rate_wording import is_rate_name
from replay.files.stacks import many_ecgs
from replay.files.tracks import Several, Signal, Stored, Track, by_rows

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


def as_stored(source: str, stored: Stored, arrays: Sequence[Array], facts: Facts, fs: float | None) -> Stored:
    """`stored` gives the name and the format."""

    def holding(own: Sequence[Array]) -> Stored:
        return replace(stored, tracks=_tracks(source, own, facts, fs))

    if ecgs := many_ecgs(arrays, fs or (_rate(arrays[0], facts) if arrays else None)):
        return replace(stored, several=Several(dict.fromkeys(ecgs, ""), lambda name: holding(ecgs[name]())))
    return holding(arrays)


def _tracks(source: str, arrays: Sequence[Array], facts: Facts, fs: float | None) -> list[Track]:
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
    sensor = "" if array.width > 1 else own.name if named(own) in LEADS else array.name
    return [Signal(own.name, own.unit or unit, sensor=sensor) for unit in units]
