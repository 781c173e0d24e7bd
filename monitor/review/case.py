"""A recording opened for review: its signal, and where its events come from."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from dsp.base import BedsideError
from monitor.eventlog import LogReader
from monitor.events import Event
from monitor.live.readout import clock
from monitor.review.analysis_cache import analysed
from monitor.review.findings import Collector
from monitor.review.stored_trace import StoredTrace
from monitor.review.summary import HOUR_S
from monitor.settings import Settings
from replay.annotations import REVIEWED
from replay.inputs import open_source, record_of
from replay.recorder import RECORDING_MARK

LOG_LAG_S = 10  # the analysis of a running bed may be this far behind its signal


@dataclass(frozen=True)
class Request:
    spec: str
    opening: dict[str, Any] = field(default_factory=dict)  # options of `open_source`
    settings: Settings | None = None
    log: Path | None = None  # take the events from this
    reanalyze: bool = False  # even if the recording has a log
    began: time | None = None  # the time of day of the first sample


class Case:
    def __init__(self, request: Request) -> None:
        self.request, self.settings = request, request.settings or Settings()
        self.notes: list[str] = []  # what the reader should know of how it was opened
        named = self._named_recording(Path(request.spec).expanduser())
        is_record = Path(f"{named}.hea").is_file()
        self.path = named.absolute() if is_record or named.is_file() else None  # None: it is built in
        source = open_source(str(named) if self.path else request.spec, **request.opening)
        self.trace = StoredTrace(source, self.settings)
        self.info, self.duration_s = source.info, self.trace.duration_s
        self.notes += source.info.warnings
        self.began = request.began or (_stated_beginning(self.path) if self.path else None)
        self.log = request.log
        as_recorded = not (request.log or request.reanalyze or request.settings or request.opening)
        if as_recorded and is_record and _made_by_bedside(Path(f"{named}.hea")):
            log = Path(f"{named}.jsonl")
            self.log = log if log.is_file() and log.stat().st_size else None
        self.growing = bool(self.log and not request.log and _just_written(self.log))

    def reopened(self) -> "Case":
        """With what has been recorded since."""
        return Case(replace(self.request, spec=str(self.path or self.request.spec)))

    def collector(self) -> Collector:
        return Collector(self.duration_s, self.info.leads)

    def events(self) -> Iterator[Event]:
        return self._logged(self.log) if self.log else analysed(self.trace, self.settings)

    def time_of_day(self, t: float) -> str:
        """Empty where the recording does not say when it began."""
        if not self.began:
            return ""
        return f"{datetime.combine(date.min, self.began) + timedelta(seconds=max(0, t)):%H:%M:%S}"

    def when(self, t: float) -> str:
        """Where there are hours, each time has them, so that 12:30 cannot be misread."""
        elapsed = f"0:{clock(t):0>5}" if t < HOUR_S < self.duration_s else clock(t)
        return f"{elapsed} ({self.time_of_day(t)})" if self.began else elapsed

    def close(self) -> None:
        self.trace.close()

    def _named_recording(self, path: Path) -> Path:
        if path.suffix in (".jsonl", ".mon", f".{REVIEWED}"):
            path = path.with_suffix("")
        if Path(f"{record_of(path)}.hea").is_file():
            return record_of(path)
        if not path.is_dir():
            return path
        headers = sorted(filter(_made_by_bedside, path.glob("*.hea")), key=lambda file: file.stat().st_mtime)
        if not headers:
            raise BedsideError(f"{path} holds no recording made by --record: name a record or file in it")
        if len(headers) > 1:
            self.notes.append(
                f"The folder holds {len(headers)} recordings, and this is the newest, {headers[-1].stem}. "
                "Name another to open it."
            )
        return headers[-1].with_suffix("")

    def _logged(self, log: Path) -> Iterator[Event]:
        reached_s = 0.0
        try:
            with log.open("rb") as file:
                reader = LogReader(file, str(log))
                self._check_source(reader.start, log)
                for event in reader:
                    reached_s = max(reached_s, event.at)
                    yield event
        except OSError as error:
            raise BedsideError(f"cannot read {log}: {error.strerror}; check the path") from error
        if reader.damaged_lines:
            self.notes.append(f"Damaged lines of the event log were left out: {reader.damaged_lines}.")
        if reached_s < self.duration_s - LOG_LAG_S:
            self.notes.append(f"The event log stops at {clock(reached_s)}. --reanalyze covers the rest.")

    def _check_source(self, start: dict[str, Any], log: Path) -> None:
        """Another patient's events must never be laid over this signal."""
        if not self.request.log:
            return
        if start.get("source") != self.info.name:
            raise BedsideError(
                f"{log} is the log of {start.get('source')}, not of {self.info.name}: name the right one"
            )
        if (leads := start.get("leads")) != list(self.info.leads):
            raise BedsideError(f"{log} was made from the leads {leads}: choose those with --leads")


def _just_written(log: Path) -> bool:
    return abs(datetime.now().timestamp() - log.stat().st_mtime) < LOG_LAG_S


def _made_by_bedside(header: Path) -> bool:
    try:
        return RECORDING_MARK.encode() in header.read_bytes()
    except OSError:
        return False


def _stated_beginning(path: Path) -> time | None:
    """The time of day in a WFDB or EDF header. Midnight is what an anonymised file states."""
    began = None
    with suppress(Exception):  # neither library has an error type of its own, and the time is not needed
        if Path(f"{path}.hea").is_file():
            from wfdb import rdheader

            began = rdheader(str(path)).base_time
        elif path.suffix.lower() == ".edf":
            from edfio import read_edf

            with warnings.catch_warnings(action="ignore"):
                began = read_edf(path, lazy_load_data=True).starttime
    return None if began == time.min else began
