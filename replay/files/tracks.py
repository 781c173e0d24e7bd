"""What every reader gives: the signals of an input, and a way to fetch any stretch of them."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np

from dsp.base import Floats

BLOCK_VALUES = 1 << 17  # a megabyte, yet few enough reads that their overhead vanishes
COUNTS = "counts"  # the unit of a signal whose gain is known to be unknown
GIVEN_RATE = "as --fs says"
CLOCK, COUNTER, EMPTY = "a clock", "a counter", "empty"  # the usual reasons why a signal is unfit

Fetch = Callable[[int, int, list[int]], Floats]  # start, stop and signals, to shape (samples, signals)


@dataclass(frozen=True)
class Signal:
    name: str  # "" if the file gives none
    unit: str = ""  # "" if unstated
    _: KW_ONLY
    sensor: str | None = None  # what the file says it is, where the name does not: judged in the name's place
    unfit: str = ""  # why it cannot be a lead, where the reader knows


@dataclass(frozen=True)
class Track:
    """Signals that were sampled together."""

    signals: Sequence[Signal]
    fs: float | None
    length: int
    fetch: Fetch
    _: KW_ONLY
    about_rate: str = "as the input states"  # where the rate came from; or, with no rate, why there is none
    warnings: tuple[str, ...] = ()

    def blocks(self, columns: list[int]) -> Iterator[Floats]:
        for start, stop in spans(0, self.length, len(columns)):
            yield self.fetch(start, stop, columns)

    def warning(self, line: str) -> "Track":
        return replace(self, warnings=(*self.warnings, line))


@dataclass(frozen=True)
class Several:
    """The recordings of a file that holds more than one."""

    choices: Mapping[str, str]  # their names, each with its date if that is known
    read: Callable[[str], "Stored"]
    unlisted: Collection[str] = ()  # names that may be asked for, though they seem to be no recordings


def numbered(remarks: Sequence[str], read: Callable[[int], "Stored"]) -> Several:
    return Several({str(index): remark for index, remark in enumerate(remarks)}, lambda name: read(int(name)))


@dataclass(frozen=True)
class Stored:
    name: str
    format: str
    tracks: Sequence[Track]
    _: KW_ONLY
    kind: Literal["replay", "simulated", "live"] = "replay"
    calibrated: bool = True  # False: already scaled to look like mV
    in_step: bool = False  # its tracks start together and last as long, so two leads may come from two
    sure_units: bool = False  # hand-made files often misstate them, so most are checked against the signal
    chosen: bool = False  # its signals are all leads, and in the order wanted
    pinned: int = 0  # as in `SourceInfo`
    began: datetime | None = None
    several: Several | None = None  # in place of any tracks


def spans(start: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """Cuts rows of `width` values into stretches that are light on memory."""
    rows = max(1, BLOCK_VALUES // max(1, width))
    return ((first, min(first + rows, stop)) for first in range(start, stop, rows))


def by_rows(read: Callable[[int, int], Floats], width: int) -> Fetch:
    """Fetches from a store that gives only whole rows, however wide."""

    def fetch(start: int, stop: int, columns: list[int]) -> Floats:
        parts = [read(first, last)[:, columns] for first, last in spans(start, stop, width)]
        return np.concatenate([np.empty((0, len(columns))), *parts])

    return fetch


def in_memory(samples: Floats) -> Fetch:
    return lambda start, stop, columns: samples[start:stop, columns].astype(float)


def scaled(fetch: Fetch, gains: Sequence[float], offsets: Sequence[float] | None = None) -> Fetch:
    gain, offset = np.array(gains), np.zeros(len(gains)) if offsets is None else np.array(offsets)
    return lambda start, stop, columns: fetch(start, stop, columns) * gain[columns] + offset[columns]


def with_gaps(track: Track, gaps: Mapping[int, int]) -> Track:
    """Puts `gaps[row]` missing samples before each of those rows."""
    if not gaps:
        return track
    firsts = np.array([0, *sorted(gaps)])
    moves = np.cumsum([0, *(gaps[row] for row in sorted(gaps))])
    starts, ends = firsts + moves, np.append(firsts[1:], track.length)

    def fetch(start: int, stop: int, columns: list[int]) -> Floats:
        wanted, block = np.arange(start, stop), np.full((stop - start, len(columns)), np.nan)
        run = np.searchsorted(starts, wanted, "right") - 1
        present = wanted - moves[run] < ends[run]
        if len(rows := (wanted - moves[run])[present]):
            block[present] = track.fetch(int(rows[0]), int(rows[-1]) + 1, columns)[rows - rows[0]]
        return block

    return replace(track, length=track.length + int(moves[-1]), fetch=fetch)
