"""Event logs, each laid over a recording only if its beats are that recording's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from dsp.base import BedsideError
from monitor.eventlog import LogReader
from monitor.events import Beat, Event
from monitor.live.readout import clock
from monitor.review.excerpts import beats_fit
from monitor.review.stored_trace import StoredTrace
from monitor.settings import Settings

LOG_LAG_S = 10  # the analysis of a running bed may be this far behind its signal
CHECKED_EVENTS = 20_000  # about two hours
OPENING_BYTES = 1 << 16  # hold the first vitals


@dataclass(frozen=True)
class Log:
    path: Path

    def events(self, duration_s: float, notes: list[str]) -> Iterator[Event]:
        reached_s = 0.0
        for reader in self._opened():
            for event in reader:
                reached_s = max(reached_s, event.at)
                yield event
            if reader.damaged_lines:
                notes.append(f"Damaged lines of the event log were left out: {reader.damaged_lines}.")
        if reached_s < duration_s - LOG_LAG_S:
            notes.append(f"The event log stops at {clock(reached_s)}. --reanalyze covers the rest.")

    def fits(self, trace: StoredTrace, settings: Settings) -> bool | None:
        """None if it has no beats to judge by."""
        events = (event for reader in self._opened() for event in islice(reader, CHECKED_EVENTS))
        return beats_fit(np.sort([event.t for event in events if isinstance(event, Beat)]), trace, settings)

    def start(self) -> dict[str, object]:
        (start,) = (reader.start for reader in self._opened())
        return start

    def follows_p_waves(self) -> bool:
        """A monitor that did not could name neither atrial flutter nor block."""
        with self.path.open("rb") as file:
            return b'"p_waves"' in file.read(OPENING_BYTES).replace(b"\0", b"")  # it may be UTF-16

    def _opened(self) -> Iterator[LogReader]:
        try:
            with self.path.open("rb") as file:
                yield LogReader(file, str(self.path))
        except OSError as error:
            raise BedsideError(f"cannot read {self.path}: {error.strerror}; check the path") from error


def named_log(path: Path, trace: StoredTrace, settings: Settings) -> Log:
    """The one that the user gave. Another patient's events must never be laid over this signal."""
    log, info = Log(path), trace.info
    start, fits = log.start(), log.fits(trace, settings)
    if not fits and start.get("source") != info.name:
        raise BedsideError(
            f"{path} is the log of {start.get('source')}, not of {info.name}: name the right one"
        )
    leads = start.get("leads")
    if not isinstance(leads, list) or not all(lead in (*info.leads, *info.offered) for lead in leads):
        raise BedsideError(f"{path} was made from the leads {leads}: choose those with --leads")
    if fits is False:
        raise BedsideError(
            f"{path} is the log of another recording named {info.name}, since its beats do not fit this "
            "signal: leave out --events"
        )
    return log


def recorded_log(record: Path, trace: StoredTrace, settings: Settings, notes: list[str]) -> Log | None:
    """The one that `--record` wrote, also if the record has since been renamed."""
    own = Log(Path(f"{record}.jsonl"))
    if own.path.is_file() and own.path.stat().st_size:
        if own.fits(trace, settings) is not False:
            return own
        notes.append(f"The beats in {own.path.name} do not fit this signal, so that log was set aside.")
    for path in sorted(record.parent.glob("*.jsonl")):
        if not path.with_suffix(".hea").exists() and _is_found_again(Log(path), trace, settings):
            notes.append(f"This recording's log was found as {path.name}.")
            return Log(path)
    return None


def _is_found_again(log: Log, trace: StoredTrace, settings: Settings) -> bool:
    try:
        return log.start().get("fs") == trace.info.fs and bool(log.fits(trace, settings))
    except BedsideError:  # some other program's file
        return False
