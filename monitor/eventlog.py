"""The event log: one JSON object a line, after a start line that gives the format."""

import json
from typing import Any

from monitor.events import EVENT_FORMAT, Alarm, Beat, Event
from replay.source import SourceInfo


def start_line(info: SourceInfo) -> str:
    fs = int(info.fs) if info.fs == int(info.fs) else info.fs
    head = {"type": "start", "format": EVENT_FORMAT, "source": info.name, "fs": fs, "leads": info.leads}
    return _line(head | {"kind": info.kind})


def event_line(event: Event) -> str:
    values = {name: getattr(event, name) for name in event.__dataclass_fields__}
    if isinstance(event, Alarm):
        values = {name: value for name, value in values.items() if value is not None}
    return _line(values)


def annotation(event: Event) -> tuple[float, str, str] | None:
    """The event as a WFDB annotation: time, symbol and note.

    An alarm is a comment, so that no scoring tool takes it for a beat or a rhythm.
    """
    if isinstance(event, Beat):
        return event.t, event.label, ""
    if isinstance(event, Alarm):
        return event.at, '"', f"{event.name} {event.state}"
    return None


def _line(values: dict[str, Any]) -> str:
    return json.dumps(values, separators=(",", ":"))
