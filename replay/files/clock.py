"""Takes the sampling rate, and the gaps, from a column of times as devices write them.

Samples are taken evenly; it is the times that are rough. They are rounded, shared by a whole packet, stamped
late by a busy host, or set back a little. So a long step is a gap only if it is beyond the clock's own
roughness and the times that follow do not make it up.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.base import MAX_FS, MIN_FS, BedsideError, Floats
from replay.files.names import SECONDS_PER_UNIT

STRETCH_ROWS = 1 << 15
MARGIN_ROWS = 1 << 12  # read either side of a stretch, to see whether a jump at its edge lasts
ROUNDING_S = 0.00101  # exports round times to 1 ms
CATCH_UP_S = 3.0  # a stalled host has delivered its backlog by then
MIN_ROUGH_GAP_S = 0.1  # in a jittery clock, less is the host's doing
BURST_SHARE = 0.25  # of the period: rows closer than this arrived together
MIN_SHARED_TIMES = 0.05  # share of the packets with several rows, in a clock that is coarse
ROUGHNESS_QUANTILE = 0.997  # of the short steps; what is rarer is a correction of the clock
MAX_STEP_BACK_S = 2.0
MAX_GAP_S = 3600  # a longer jump is a wrong time, not a dropout
CRYSTAL_ERROR = 2e-5
MAX_GUESSED_FS = 10_000
DAY_S = 86_400
WRAPS_S = (3600, DAY_S / 2, DAY_S)  # clocks that show no hours, no a.m. or no date
WRAPS_TICKS = (2**16, 2**24, 2**32)
MIN_EPOCH = 1e8  # no count of samples starts so high
MIN_DAY_NUMBER = 20_000  # spreadsheets and MATLAB count days


class ClockError(BedsideError):
    """The message follows the name of the input."""


@dataclass(frozen=True)
class Timing:
    fs: float
    gaps: dict[int, int]  # how many samples are missing before a row
    roughness_s: float
    guessed_unit: str  # "" if it was stated


@dataclass(frozen=True)
class _Packets:
    """Runs of rows that share a time. Where every row has its own, each is a packet."""

    first_rows: NDArray[np.intp]
    last_rows: NDArray[np.intp]
    times_s: Floats


@dataclass(frozen=True)
class _Steps:
    """From each packet to the next."""

    period_s: float
    excess_s: Floats  # how much longer each is than its samples take
    roughness_s: float
    tolerance_s: float  # the most excess that is no gap


def read_clock(read: Callable[[int, int], Floats], length: int, unit: str, restarts: Sequence[int]) -> Timing:
    """`restarts` are rows at which a new block begins, where the clock may start again."""
    opening = read(0, min(length, STRETCH_ROWS))
    period = _rough_period(opening, restarts)
    stated_s = SECONDS_PER_UNIT.get(unit.strip().lower())
    guessed_unit, unit_s = ("", stated_s) if stated_s else _guess_unit(opening, period)
    if not MIN_FS / 2 <= 1 / (period * unit_s) <= MAX_FS * 2:
        raise _no_ecg_rate(1 / (period * unit_s))
    rows, span_s, roughness_s, jumps_s = 0, 0.0, 0.0, dict[int, float]()
    for start in range(0, length, STRETCH_ROWS):
        first, stop = max(0, start - MARGIN_ROWS), start + STRETCH_ROWS
        times_s = read(first, min(length, stop + MARGIN_ROWS)) * unit_s
        packets = _packets(times_s, first, period * unit_s, unit_s, restarts)
        inside = (start <= packets.first_rows[1:]) & (packets.first_rows[1:] < stop)
        if not inside.any():
            continue
        steps = _steps(packets)
        rows += int(np.diff(packets.last_rows)[inside].sum())
        span_s += float(np.diff(packets.times_s)[inside].sum())
        roughness_s = max(roughness_s, steps.roughness_s)
        jumps_s |= {row: size_s for row, size_s in _lasting_jumps(packets, steps) if start <= row < stop}
    even_s = span_s - sum(jumps_s.values())
    if even_s <= 0:
        raise _stands_still()
    fs = _tidy(rows / even_s, max(ROUNDING_S, 2 * roughness_s) * (1 + len(jumps_s)) ** 0.5 / even_s)
    gaps = {row: round(size_s * fs) for row, size_s in jumps_s.items() if size_s > 0}
    return Timing(fs, gaps, roughness_s, guessed_unit)


def _stands_still() -> ClockError:
    return ClockError("has a time column that is empty or does not run on: correct it, or give --fs")


def _no_ecg_rate(fs: float) -> ClockError:
    return ClockError(f"has times that give {fs:g} Hz, which is no ECG rate: give the rate with --fs")


def _rough_period(times: Floats, restarts: Sequence[int]) -> float:
    """In the column's own unit. A long stride averages out rounding and packets; the median skips gaps."""
    rows = np.flatnonzero(np.isfinite(times))
    steps = np.where(np.isin(rows[1:], restarts), 0, np.diff(times[rows]))
    elapsed, stride = np.cumsum(np.append(0, steps)), max(1, len(rows) // 8)
    slopes = (elapsed[stride:] - elapsed[:-stride]) / (rows[stride:] - rows[:-stride]) if len(steps) else []
    if not len(slopes) or (period := float(np.median(slopes))) < np.finfo(np.float32).tiny:
        raise _stands_still()
    return period


def _guess_unit(times: Floats, period: float) -> tuple[str, float]:
    """Units lie a factor of 1000 apart and ECG rates less, so only one can fit."""
    start = abs(times[np.isfinite(times)][0])
    if np.isclose(period, 1) and start < MIN_EPOCH:
        raise ClockError("has times that step by 1, which may be ms or a count: give the rate with --fs")
    units = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9} | (
        {"days": DAY_S} if start > MIN_DAY_NUMBER else {}
    )
    for unit, unit_s in units.items():
        if MIN_FS * 0.99 <= 1 / (period * unit_s) <= (MAX_FS if unit == "s" else MAX_GUESSED_FS):
            return unit, unit_s
    raise _no_ecg_rate(1 / period)


def _packets(
    times_s: Floats, offset: int, period_s: float, unit_s: float, restarts: Sequence[int]
) -> _Packets:
    rows = np.flatnonzero(np.isfinite(times_s))
    steps_s, rows = np.diff(times_s[rows]), rows + offset
    for wrap_s in (*WRAPS_S, *(ticks * unit_s for ticks in WRAPS_TICKS)):
        if wrap_s > 2 * MAX_STEP_BACK_S:
            steps_s[np.abs(steps_s + wrap_s) < MAX_STEP_BACK_S] += wrap_s
    wrong = (steps_s < -MAX_STEP_BACK_S) | (steps_s > MAX_GAP_S)
    restarted = np.isin(rows[1:], restarts) & (wrong | (steps_s < 0))
    steps_s[restarted] = np.diff(rows)[restarted] * period_s
    # A capture's first and last lines may be cut, and its last packet short. So neither end is used.
    if len(at := np.flatnonzero((wrong & ~restarted)[1:-1])):
        raise ClockError(
            f"has times that do not run on after sample {rows[at[0] + 2]}: correct them, or give --fs"
        )
    breaks = np.flatnonzero(steps_s > BURST_SHARE * period_s)
    firsts, lasts = breaks[:-1] + 1, breaks[1:]
    return _Packets(rows[firsts], rows[lasts], np.cumsum(np.append(0, steps_s))[lasts])


def _steps(packets: _Packets) -> _Steps:
    """Gaps only lengthen steps, so the short ones show the roughness alone."""
    steps_s, rows = np.diff(packets.times_s), np.diff(packets.last_rows)
    period_s = float(np.median(steps_s / rows))
    # A tick of a coarse clock holds now one sample fewer, now one more.
    slack = 1.5 if np.mean(rows > 1) > MIN_SHARED_TIMES else 0.5
    for _ in range(3):  # each round leaves out the gaps that the last one showed
        excess_s = steps_s - rows * period_s
        roughness_s = max(0.0, float(np.quantile(-excess_s, ROUGHNESS_QUANTILE, method="lower")))
        if roughness_s <= max(ROUNDING_S, period_s / 4):
            tolerance_s = max(slack * period_s, 1.5 * roughness_s, ROUNDING_S)
        else:
            tolerance_s = max(MIN_ROUGH_GAP_S, 2 * roughness_s)
        if (even := np.abs(excess_s) <= tolerance_s).any():
            period_s = float(steps_s[even].sum() / rows[even].sum())
    return _Steps(period_s, excess_s, roughness_s, tolerance_s)


def _lasting_jumps(packets: _Packets, steps: _Steps) -> Iterator[tuple[int, float]]:
    """The row and size of each jump, forward or back, that the neighbouring times do not undo."""
    lateness_s, rows = np.cumsum(np.append(0, steps.excess_s)), packets.last_rows
    reach = CATCH_UP_S / steps.period_s
    for before in np.flatnonzero(np.abs(steps.excess_s) > steps.tolerance_s):
        after, sign = before + 1, np.sign(steps.excess_s[before])
        first, stop = np.searchsorted(rows, [rows[before] - reach, rows[after] + reach])
        lasting_s = (sign * lateness_s[after:stop]).min() - (sign * lateness_s[first:after]).max()
        size_s = min(abs(steps.excess_s[before]), lasting_s + steps.roughness_s)
        if size_s > steps.tolerance_s:
            whole_s = round(size_s / steps.period_s) * steps.period_s  # a gap is of whole samples
            yield int(packets.first_rows[after]), float(whole_s if sign > 0 else -size_s)


def _tidy(fs: float, doubt: float) -> float:
    """A whole number, if the clock cannot tell the difference."""
    return float(round(fs)) if abs(fs - round(fs)) <= fs * max(doubt, CRYSTAL_ERROR) else round(fs, 4)
