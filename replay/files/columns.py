"""Makes a recording of bare columns: marks the clocks and counters, and takes rate and gaps from them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp.base import MAX_FS, BedsideError, Floats
from replay.files.channels import check_width
from replay.files.clock import MAX_GAP_S, MIN_EPOCH, ClockError, Timing, read_clock
from replay.files.content import finite, runs_on
from replay.files.names import LEADS, SECONDS_PER_UNIT, Named, named, spaced
from replay.files.rate_wording import is_rate_name
from replay.files.spool import Spool
from replay.files.tracks import CLOCK, COUNTER, EMPTY, GIVEN_RATE, Signal, Track, with_gaps

CUT_OUT_BEAT_COLUMNS = 188  # Kaggle's heartbeat sets: 187 samples and a label
HEAD_ROWS = 8192  # that the columns are told apart by
MAX_DISAGREEMENT = 0.1  # between a stated rate and the clock's
CLOCK_ERROR = 0.01  # less moves no heart rate by more than a beat
RISE_ROWS = 50  # longer than any jitter
MIN_FALLING_SHARE = 0.3  # of such stretches; a waveform falls over about half
MAX_LOST_SHARE = 0.01  # of a counter's steps; one that is uneven more often counts something else
MIN_BLANK_RUNS = 20  # in the head; a lead that breaks off so often shares its table with other sensors' rows


def check_shape(source: str, width: int) -> None:
    if width == CUT_OUT_BEAT_COLUMNS:
        raise BedsideError(
            f"{source} holds cut-out beats, one a row, and is no recording: use a whole record"
        )
    check_width(source, width)


def timed(table: Track, fs: float | None, restarts: Sequence[int] = (), *, true_clock: bool = False) -> Track:
    """`table.fs` is the stated rate, if any. The user's `fs` overrides it, and the clocks too.

    `true_clock` says that the times were read from a clock, and not worked out from a rounded step.
    """
    head = finite(table.fetch(0, min(HEAD_ROWS, table.length), list(range(len(table.signals)))))
    signals = [_marked(table, column, head[:, column]) for column in range(len(table.signals))]
    table = replace(table, signals=signals, fs=table.fs or _rate_column(signals, head))
    clocks = [column for column, signal in enumerate(signals) if signal.unfit == CLOCK]
    if clocks and not restarts and not fs:
        table = _without_other_sensors_rows(table, head)
    if fs:
        return _with_counted_gaps(replace(table, fs=fs, about_rate=GIVEN_RATE), head)
    timings, problem = {}, "states no sampling rate: give it with --fs"
    for column in clocks:
        try:
            timings[column] = _timing(table, column, restarts)
        except ClockError as error:
            problem = str(error)
    if timings:
        best = min(reversed(timings), key=lambda column: round(timings[column].roughness_s, 5))
        return _on_the_clock(table, signals[best].name or f"column {best + 1}", timings[best], true_clock)
    return _with_counted_gaps(table, head) if table.fs else replace(table, about_rate=problem)


def _marked(table: Track, column: int, head: Floats) -> Signal:
    signal = table.signals[column]
    present, kind = head[np.isfinite(head)], named(signal)
    if signal.unfit:
        return signal
    if not len(present):
        is_empty = not any(np.isfinite(block).any() for block in table.blocks([column]))
        return replace(signal, unfit=EMPTY if is_empty else "")
    if kind in (Named.CLOCK, Named.COUNTER):
        if _belies_its_name(present):
            return replace(signal, sensor="")
        return replace(signal, unfit=CLOCK if kind is Named.CLOCK else COUNTER)
    if not runs_on(present):
        return signal
    steps = np.diff(present)
    by_ones = np.median(np.abs(steps[steps != 0])) == 1
    is_clock = (
        signal.unit.lower() in SECONDS_PER_UNIT or present[0] > MIN_EPOCH or (column == 0 and not by_ones)
    )
    return replace(signal, unfit=CLOCK if is_clock else COUNTER)


def _belies_its_name(values: Floats) -> bool:
    """As "Real-time ECG" does. Even a jittery clock rises over nearly every stretch of rows."""
    rises = values[RISE_ROWS:] - values[:-RISE_ROWS]
    return len(rises) > RISE_ROWS and bool(np.mean(rises < 0) > MIN_FALLING_SHARE) and not runs_on(values)


def _rate_column(signals: Sequence[Signal], head: Floats) -> float | None:
    for signal, values in zip(signals, head.T, strict=True):
        if is_rate_name(signal.name) and len(rates := np.unique(values[values > 0])) == 1:
            return float(rates[0])
    return None


def _without_other_sensors_rows(table: Track, head: Floats) -> Track:
    """Loggers that merge sensors leave the ECG blank in the others' rows. The clock restores true gaps."""
    leads = [column for column, signal in enumerate(table.signals) if named(signal) in LEADS]
    present = np.asarray(np.isfinite(head[:, leads]).any(axis=1))
    if np.sum(present[1:] < present[:-1]) < MIN_BLANK_RUNS:
        return table
    kept = Spool(len(table.signals))
    for block in table.blocks(list(range(kept.width))):
        kept.append(block[np.isfinite(block[:, leads]).any(axis=1)])
    return replace(table, length=kept.length, fetch=kept.fetch)


def _timing(table: Track, column: int, restarts: Sequence[int]) -> Timing:
    signal = table.signals[column]
    spellings = [signal.unit, *spaced(signal.name.lower()).split(), *spaced(signal.name).split()]
    unit = next((word for word in spellings if word.lower() in SECONDS_PER_UNIT), "")

    def read(start: int, stop: int) -> Floats:
        return finite(table.fetch(start, stop, [column])[:, 0])

    return read_clock(read, table.length, unit, restarts)


def _on_the_clock(table: Track, name: str, timing: Timing, true_clock: bool) -> Track:
    if table.fs and (disagreement := abs(timing.fs / table.fs - 1)) <= MAX_DISAGREEMENT:
        if disagreement <= CLOCK_ERROR + 2 * timing.roughness_s * timing.fs / table.length:
            return with_gaps(table, timing.gaps)
        if not true_clock:
            doubt = f"it states {table.fs:g} Hz, which is used, but its times give {timing.fs:g} Hz"
            return with_gaps(table.warning(doubt), timing.gaps)
    if table.fs and timing.guessed_unit not in ("", "s"):
        return table  # a stated rate outweighs a guess
    if table.fs:
        table = table.warning(
            f"it states {table.fs:g} Hz, but its times give {timing.fs:g} Hz, which is used"
        )
    about = f"from the times in {name}" + (f", taken as {timing.guessed_unit}" if timing.guessed_unit else "")
    return with_gaps(replace(table, fs=timing.fs, about_rate=about), timing.gaps)


def _with_counted_gaps(table: Track, head: Floats) -> Track:
    """With no clock to go by, a counter of samples shows which were lost."""
    for column, signal in enumerate(table.signals):
        if signal.unfit == COUNTER and len(head) > 1 and np.mean(np.diff(head[:, column]) == 1) > 0.5:
            lost = _lost_samples(table, column, float(np.nanmax(head[:, column])) + 1)
            return with_gaps(table, lost)
    return table


def _lost_samples(table: Track, column: int, top: float) -> dict[int, int]:
    lost, row, last = {}, 1, np.empty(0)
    wrap = top if top < HEAD_ROWS and top < table.length and np.log2(max(top, 1)) % 1 == 0 else np.inf
    longest = MAX_GAP_S * min(table.fs or 0, MAX_FS)
    for block in table.blocks([column]):
        counts = np.append(last, finite(block[:, 0]))
        steps = np.diff(counts) if np.isinf(wrap) else np.diff(counts) % wrap
        for at in np.flatnonzero((steps >= 2) & (steps < longest)).tolist():
            lost[row + at] = int(steps[at]) - 1
        if len(lost) > MAX_LOST_SHARE * table.length:
            return {}
        row, last = row + len(steps), counts[-1:]
    return lost
