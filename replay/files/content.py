"""What a signal's samples say that it is."""

from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from dsp.base import Floats
from replay.files.heartbeats import WINDOW_S, beat_height
from replay.files.tracks import Track

PROBES = 10  # windows, spread over the recording so that a bad start does not decide
GLANCE_ROWS = 4096
MIN_STEPS = 5  # fewer changes than this show no pattern
ONE_WAY_SHARE = 0.98  # of a clock's steps; the rest are its corrections
SAME_STEP_SHARE = 0.7  # of a counter's steps, even one that wraps at 4; a waveform stays under half
MAX_STATUS_LEVELS = 3
MAX_NUMBER = 1e30  # beyond it lies no reading or clock, only overflow


@dataclass(frozen=True)
class Look:
    """One signal, as seen in a few windows."""

    windows: list[Floats]  # those in which it varies
    beat_heights: list[float]  # of those that show heartbeats
    counts_up: bool
    levels: int
    probes: int  # windows in all

    @property
    def beating_share(self) -> float:
        return len(self.beat_heights) / max(1, len(self.windows))

    @property
    def is_mostly_flat(self) -> bool:
        return len(self.windows) < self.probes / 2

    @property
    def is_status(self) -> bool:
        return self.levels <= MAX_STATUS_LEVELS


def finite(values: Floats) -> Floats:
    return np.where(np.abs(values) < MAX_NUMBER, values, np.nan)


def runs_on(values: Floats) -> bool:
    """True of clocks and counters, also of those that wrap or hold still for a packet."""
    steps = np.diff(values[np.isfinite(values)])
    steps = steps[steps != 0]
    if len(steps) < MIN_STEPS:
        return False
    one_way = max(np.mean(steps > 0), np.mean(steps < 0)) >= ONE_WAY_SHARE
    return bool(one_way or np.mean(steps == np.median(steps)) >= SAME_STEP_SHARE)


def look_at(track: Track, column: int, fs: float, *, everywhere: bool = False) -> Look:
    """`everywhere` takes the first windows that vary, however far in, and not some that are evenly spread."""
    size = max(1, min(track.length, round(WINDOW_S * fs)))
    count = -(-track.length // size)
    starts = np.linspace(0, track.length - size, count if everywhere else min(count, PROBES)).astype(int)
    fetched = (finite(track.fetch(start, start + size, [column])[:, 0]) for start in starts.tolist())
    windows = list(islice(filter(_varies, fetched), PROBES))
    counts_up = bool(windows) and all(map(runs_on, windows))
    seen = np.concatenate([[], *windows])
    levels = len(np.unique(seen[np.isfinite(seen)]))
    can_beat = not counts_up and levels > MAX_STATUS_LEVELS
    heights = [height for window in windows if can_beat and (height := beat_height(window, fs))]
    return Look(windows, heights, counts_up, levels, len(starts))


def never_varies(track: Track, column: int) -> bool:
    """Reads on until it does, so it is quick for all but a dead signal."""
    first = np.empty(0)
    for block in chain([track.fetch(0, min(GLANCE_ROWS, track.length), [column])], track.blocks([column])):
        present = np.concatenate([first, block[np.isfinite(block)]])
        if _varies(present):
            return False
        first = present[:1]
    return True


def _varies(values: Floats) -> bool:
    present = values[np.isfinite(values)]
    return bool((present != present[:1]).any())
