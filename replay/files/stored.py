"""Any signal of known length, served block by block."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import check_width, checked_rate, choose, ecg_channels, mv_per_unit
from replay.source import SourceInfo

BLOCK_SAMPLES = 1 << 16  # half a megabyte a lead, yet few enough reads that their overhead vanishes
TYPICAL_SWING_MV = 1.5  # what a signal of unknown gain is scaled to
# Caps on a guessed gain, so that a flat line's noise is never scaled up into beats.
MAX_MV_PER_COUNT, MAX_DECIMAL_GAIN = 0.02, 5.0
PLAUSIBLE_SWING_MV = (0.01, 50.0)  # outside this the unit is wrong, whatever the heart does
SWING_WINDOW_S = 2.0  # holds a beat at 30/min


@dataclass
class Stored:
    """`fetch(start, stop, channels)` gives the samples in `units`; "" is an unstated unit."""

    name: str
    fs: float
    names: Sequence[str]
    units: Sequence[str]
    length: int
    fetch: Callable[[int, int, list[int]], Floats]
    kind: Literal["replay", "simulated"] = "replay"
    calibrated: bool = True  # False: already scaled to look like mV
    check_units: bool = field(default=False, kw_only=True)  # hand-made files often misstate them
    chosen: bool = field(default=False, kw_only=True)  # its leads are all ECG, and in the order wanted

    @property
    def ecg(self) -> list[int]:
        return list(range(len(self.names))) if self.chosen else ecg_channels(self.names, self.units)


def in_memory(signal: Floats) -> Callable[[int, int, list[int]], Floats]:
    return lambda start, stop, channels: signal[start:stop, channels]


def with_gaps(stored: Stored, firsts: Floats, starts: Floats) -> Stored:
    """Moves the run from stored sample `firsts[i]` to begin at `starts[i]`. Both open with 0."""
    ends, moves = np.append(firsts[1:], stored.length).astype(int), (starts - firsts).astype(int)

    def fetch(start: int, stop: int, channels: list[int]) -> Floats:
        wanted, block = np.arange(start, stop), np.full((stop - start, len(channels)), np.nan)
        run = np.searchsorted(starts, wanted, "right") - 1
        present = wanted - moves[run] < ends[run]
        if len(rows := (wanted - moves[run])[present]):
            block[present] = stored.fetch(int(rows[0]), int(rows[-1]) + 1, channels)[rows - rows[0]]
        return block

    return replace(stored, length=stored.length + int(moves[-1]), fetch=fetch)


def safe_name(name: str) -> str:
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "-", name)


def swing(samples: Floats, fs: float) -> float:
    """The usual height of a beat in one lead; 0 for a flat line."""
    present = samples[np.isfinite(samples)]
    windows = np.array_split(present, max(1, int(len(present) / (SWING_WINDOW_S * fs))))
    heights = [height for window in windows if len(window) and (height := np.ptp(window))]
    return float(np.median(heights)) if heights else 0.0


def guess_gain(samples: Floats, fs: float) -> float:
    """The mV per unit that gives one lead the size of an ECG."""
    cap = MAX_DECIMAL_GAIN if (samples % 1 > 0).any() else MAX_MV_PER_COUNT
    return TYPICAL_SWING_MV / max(swing(samples, fs), TYPICAL_SWING_MV / cap)


class StoredSource:
    def __init__(self, stored: Stored, leads: Sequence[str] | None, units: str | None) -> None:
        self._stored = stored
        check_width(stored.name, len(stored.names))
        self._channels = choose(stored.name, stored.names, stored.ecg, leads)
        fs = checked_rate(stored.fs, stored.name)
        if not stored.length:
            raise BedsideError(f"{stored.name} holds no samples: check that it was copied whole")
        self._position = self._block_start = 0
        self._block = self._fetch(0)
        scales = [self._scale(i, units or stored.units[c]) for i, c in enumerate(self._channels)]
        self._gains, self._zeros, known = (np.array(column) for column in zip(*scales, strict=True))
        names = tuple(stored.names[c] for c in self._channels)
        calibrated = stored.calibrated and bool(known.all())
        offered = tuple(stored.names[c] for c in dict.fromkeys(stored.ecg + self._channels))
        name = safe_name(stored.name)
        self.info = SourceInfo(name, fs, names, stored.kind, calibrated, stored.length, offered)

    def _scale(self, column: int, unit: str) -> tuple[float, float, bool]:
        """mV per unit, the level of zero, and whether the gain is known."""
        samples = self._block[:, column]
        height, gain = swing(samples, self._stored.fs), mv_per_unit(unit or "mV")
        low, high = PLAUSIBLE_SWING_MV
        if gain and (not height or not self._stored.check_units or low <= height * gain <= high):
            return gain, 0.0, True
        if gain and (unit or height < low):
            raise BedsideError(
                f"{self._stored.name}: read as {unit or 'mV'}, its beats are {height * gain:.3g} mV tall: "
                "give the true unit with --units V, mV, uV or counts"
            )
        if not height:
            return 1.0, 0.0, False
        return guess_gain(samples, self._stored.fs), float(np.nanmedian(samples)), False

    def _fetch(self, start: int) -> Floats:
        stop = min(start + BLOCK_SAMPLES, self._stored.length)
        block = self._stored.fetch(start, stop, self._channels)
        return np.where(np.isfinite(block), block, np.nan)

    def read(self, max_samples: int) -> Floats | None:
        stop = min(self._position + max_samples, self._stored.length)
        if self._position >= self._stored.length:
            return None
        parts = [self._block[:0]]
        while self._position < stop:
            if not 0 <= self._position - self._block_start < len(self._block):
                self._block, self._block_start = self._fetch(self._position), self._position
            parts.append(self._block[self._position - self._block_start : stop - self._block_start])
            self._position += len(parts[-1])
        return (np.concatenate(parts) - self._zeros) * self._gains

    def seek(self, sample: int) -> None:
        self._position = max(0, sample)

    def close(self) -> None:
        """No file stays open between blocks."""
