"""A station's log of alarms and of what people did about them: one JSON object a line, in one file.

It is only ever added to, also by several processes at once. It holds no patient's label.
"""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, JsonValue, ValidationError

from dsp.base import BedsideError
from monitor.events import Alarm
from monitor.live.line_file import LineFile
from monitor.ward.past import PastAlarm

LOG_NAME = "alarms.jsonl"  # no bed's folder has a dot in its name
LOG_FORMAT = 1
RECALLED_BYTES = 4_000_000  # of the log's end, at a restart: about a day of a full ward

Kind = Literal["start", "watched", "stop", "alarm", "pause", "limits", "patient", "message"]
NEW_PATIENT = ("admitted", "discharged", "restarted")  # states of a `patient` line


class Entry(BaseModel):
    """A line. Later versions may add types and fields, which are passed over."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    time: AwareDatetime
    type: str
    format: int | None = None
    bed: str | None = Field(default=None, min_length=1)
    admission: str = ""
    state: str = ""
    kind: str = "live"  # of a bed's input
    event: Alarm | None = None
    beds: list[str] = []
    seconds: float = Field(default=0.0, ge=0)

    @property
    def identity(self) -> tuple[str, Alarm | None]:
        """The same for an alarm event that a bed has told of twice."""
        return self.admission, self.event


class LogReader:
    """Iterating gives the entries in the order of writing. A damaged line costs only itself."""

    def __init__(self, folder: Path, last_bytes: int | None = None) -> None:
        self.path, self._last_bytes = folder / LOG_NAME, last_bytes
        self.damaged_lines = 0

    def __iter__(self) -> Iterator[Entry]:
        for line in self._lines():
            try:
                entry = Entry.model_validate_json(line.removeprefix(b"\xef\xbb\xbf"))
            except ValidationError:
                self.damaged_lines += bool(line.strip())
                continue
            if (entry.format or LOG_FORMAT) > LOG_FORMAT:
                raise BedsideError(f"{self.path} is a log of format {entry.format}: update Bedside")
            yield entry

    def _lines(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                if self._last_bytes and (skipped := os.fstat(file.fileno()).st_size - self._last_bytes) > 0:
                    file.seek(skipped)
                    file.readline()
                yield from file
        except OSError as error:
            raise BedsideError(f"cannot read {self.path}: {error.strerror}; check the folder") from error


@dataclass
class Recalled:
    """What a station knows again when it is restarted."""

    alarms: list[PastAlarm] = field(default_factory=list)
    removed: set[str] = field(default_factory=set)  # admissions that were taken off the screen
    logged: set[tuple[str, Alarm | None]] = field(default_factory=set)


def recall(folder: Path) -> Recalled:
    recalled = Recalled()
    for entry in LogReader(folder, RECALLED_BYTES) if (folder / LOG_NAME).exists() else ():
        if entry.event and entry.identity not in recalled.logged:
            recalled.logged.add(entry.identity)
            if entry.event.state == "raised":
                when = entry.time.astimezone().replace(tzinfo=None)
                recalled.alarms.append(PastAlarm(entry.bed, entry.event, when, entry.admission))
        elif entry.type == "patient" and entry.state in NEW_PATIENT:
            recalled.alarms = [past for past in recalled.alarms if past.bed != entry.bed]
        elif entry.type == "patient" and entry.state == "removed":
            recalled.removed.add(entry.admission)
    return recalled


class AlarmLog:
    """Any thread may write, and none waits for the disk."""

    def __init__(self, folder: Path) -> None:
        self.recalled = recall(folder)
        self._file = LineFile(lambda: folder / LOG_NAME, "")
        self.write("start", format=LOG_FORMAT)

    @property
    def fault(self) -> str | None:
        fault = self._file.fault
        return fault and f"the log of alarms is not being written: {fault}"

    def write(self, kind: Kind, when: datetime | None = None, /, **details: JsonValue) -> None:
        time = (when or datetime.now()).astimezone().isoformat(timespec="milliseconds")
        self._file.add(json.dumps({"time": time, "type": kind, **details}, separators=(",", ":")) + "\n")

    def write_alarm(self, bed: str | None, admission: str, alarm: Alarm, when: datetime) -> None:
        if (admission, alarm) not in self.recalled.logged:
            event = {name: value for name, value in asdict(alarm).items() if value is not None}
            self.write("alarm", when, bed=bed, admission=admission, event=event)

    def close(self) -> None:
        self.write("stop")
        self._file.close()
