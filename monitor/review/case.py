"""A recording opened for review: its signal, its clock and diary, and where its events come from."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from dsp.base import BedsideError
from monitor.events import Event
from monitor.review.analysis_cache import analysed
from monitor.review.clock import Clock
from monitor.review.diary import Diary
from monitor.review.findings import Collector
from monitor.review.logs import LOG_LAG_S, Log, named_log, recorded_log
from monitor.review.stored_trace import StoredTrace
from monitor.settings import Settings
from replay.annotations import REVIEWED
from replay.diary_lines import DIARY_ENDING
from replay.files.several import split_path
from replay.inputs import open_source, record_of
from replay.recorder import RECORDING_MARK

JOURNAL_ENDING = ".corrections"
_COMPANIONS = (".jsonl", ".mon", f".{REVIEWED}", JOURNAL_ENDING, DIARY_ENDING)  # each names its recording
_ANONYMISED = date(1985, 1, 1)  # the first day that EDF can state


@dataclass(frozen=True)
class Request:
    spec: str
    opening: Mapping[str, Any] = field(default_factory=dict)  # options of `open_source`
    settings: Settings | None = None
    log: Path | None = None  # take the events from this
    reanalyze: bool = False  # even if the recording has a log
    began: time | None = None  # the time of day of the first sample
    day: date | None = None  # and its date
    diary: Path | None = None


class Case:
    def __init__(self, request: Request) -> None:
        self.request, self.settings = request, request.settings or Settings()
        self.notes: list[str] = []  # what the reader should know of how it was opened
        named = self._named_recording(Path(request.spec).expanduser())
        file, part = (named, ()) if _is_record(named) else split_path(named)
        is_stored = _is_record(named) or file.is_file()
        self._spec = str(named.absolute()) if is_stored else request.spec
        source = open_source(str(named) if is_stored else self._spec, every_lead=True, **request.opening)
        named = file.with_name(source.info.name) if is_stored and part else named  # one of several in a file
        self.path = named.absolute() if is_stored else None  # its companions' stem; None if it is built in
        self.trace = StoredTrace(source, self.settings)
        self.info, self.duration_s = source.info, self.trace.duration_s
        self.notes += source.info.warnings
        self.clock = self._clock()
        self.log: Log | None = None
        is_recorded = _made_by_bedside(Path(f"{named}.hea"))
        if request.log:
            self.log = named_log(request.log, self.trace, self.settings)
        elif is_recorded and not (request.reanalyze or request.settings or request.opening):
            self.log = recorded_log(named, self.trace, self.settings, self.notes)
        self.growing = bool(self.log and not request.log and _just_written(self.log.path))
        self.seeks_flutter_and_block = not self.log or self.log.follows_p_waves()
        self.diary = self._diary(named)

    def reopened(self) -> "Case":
        """With what has been recorded since."""
        return Case(replace(self.request, spec=self._spec))

    def collector(self) -> Collector:
        return Collector(self.duration_s, self.info.analysed, self.diary.standby(self.duration_s))

    def events(self) -> Iterator[Event]:
        if self.log:
            return self.log.events(self.duration_s, self.notes)
        return analysed(self.trace, self.settings)

    def close(self) -> None:
        self.trace.close()

    def _named_recording(self, path: Path) -> Path:
        if path.suffix in _COMPANIONS:
            path = path.with_suffix("")
        if _is_record(record_of(path)):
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

    def _clock(self) -> Clock:
        """Midnight is what an anonymised file states."""
        stated, request = self.info.began, self.request
        began = stated.time() if stated else _time_in_header(self.path)
        day = stated.date() if stated and stated.date() != _ANONYMISED else None
        if began == time.min:
            began = day = None
        return Clock(self.duration_s, request.began or began, request.day or day)

    def _diary(self, named: Path) -> Diary:
        """The bed's own goes with the bed's log, and then the user's."""
        diary, beside = Diary(), Path(f"{named}{DIARY_ENDING}")
        if self.log and not self.request.log:
            beside = self.log.path.with_suffix(DIARY_ENDING)
        elif (logged := Path(f"{named}.jsonl")).is_file() and beside.is_file() and self._is_foreign(logged):
            beside = Path()
        if self.path and beside.is_file():
            try:
                diary.add_file(beside, self.clock)
            except BedsideError as error:
                self.notes.append(f"The recording's diary was left out: {error}.")
        if self.request.diary:
            before = len(diary.entries)
            diary.add_file(self.request.diary, self.clock)
            if len(diary.entries) == before and self.request.diary.resolve() != beside.resolve():
                diary.notes.append(f"{self.request.diary.name} has no new line that opens with a time.")
        self.notes += diary.notes
        return diary

    def _is_foreign(self, log: Path) -> bool:
        try:
            return Log(log).fits(self.trace, self.settings) is False
        except BedsideError:
            return False


def _is_record(path: Path) -> bool:
    return Path(f"{path}.hea").is_file()


def _just_written(log: Path) -> bool:
    return abs(datetime.now().timestamp() - log.stat().st_mtime) < LOG_LAG_S


def _made_by_bedside(header: Path) -> bool:
    try:
        return RECORDING_MARK.encode() in header.read_bytes()
    except OSError:
        return False


def _time_in_header(path: Path | None) -> time | None:
    """A WFDB or EDF header may give a time of day and no date."""
    began: time | None = None
    with suppress(Exception):  # neither library has an error type of its own, and the time is not needed
        if path and _is_record(path):
            from wfdb import rdheader

            began = rdheader(str(path)).base_time
        elif path and path.suffix.lower() == ".edf":
            from edfio import read_edf

            with warnings.catch_warnings(action="ignore"):
                began = read_edf(path, lazy_load_data=True).starttime
    return began
