"""The event log: one JSON object a line, after a start line that gives the format."""

import codecs
import io
import json
import math
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import IO, Any, get_args

from pydantic_core import PydanticSerializationError, SchemaSerializer, core_schema

from dsp.base import BedsideError
from monitor.events import EVENT_FORMAT, Alarm, Beat, Event, LeadChange, Priority, Vitals, Window
from replay.annotations import AAMI_CLASS
from replay.source import SourceInfo

_KINDS = {"beat": Beat, "window": Window, "vitals": Vitals, "alarm": Alarm, "lead_change": LeadChange}
_FIELDS = {kind: {field.name for field in fields(kind) if field.init} for kind in _KINDS.values()}
_LONGEST_LINE = 1 << 16  # characters; far past any event, so that a wrong file is not read whole


def _serializer(kind: type[Event]) -> SchemaSerializer:
    """Several times as fast as the standard library."""
    names = [field.name for field in fields(kind)]
    any_values = [core_schema.dataclass_field(name, core_schema.any_schema()) for name in names]
    content = core_schema.dataclass_args_schema(kind.__name__, any_values)
    config = core_schema.CoreConfig(ser_json_inf_nan="constants")
    schema = core_schema.dataclass_schema(kind, content, names, slots=True, config=config)
    return SchemaSerializer(schema, config)


_TO_JSON = {name: _serializer(kind).to_json for name, kind in _KINDS.items()}


def start_line(info: SourceInfo) -> str:
    fs = int(info.fs) if info.fs == int(info.fs) else info.fs
    head = {"type": "start", "format": EVENT_FORMAT, "source": info.name, "fs": fs, "leads": info.analysed}
    others = info.leads[len(info.analysed) :]
    return _plain_line(head | {"kind": info.kind} | ({"other_leads": others} if others else {}))


def event_line(event: Event) -> str:
    if event.type == "alarm":
        return _plain_line({name: value for name, value in asdict(event).items() if value is not None})
    try:
        return _TO_JSON[event.type](event, ensure_ascii=True).decode()
    except PydanticSerializationError:  # a lead's name that is no valid Unicode
        return _plain_line(asdict(event))


def annotation(event: Event) -> tuple[float, str, str] | None:
    """The event as a WFDB annotation: time, symbol and note.

    An alarm is a comment, so that no scoring tool takes it for a beat or a rhythm.
    """
    if isinstance(event, Beat):
        return event.t, event.label, ""
    if isinstance(event, Alarm):
        return event.at, '"', f"{event.name} {event.state}"
    if isinstance(event, LeadChange):
        return event.at, '"', f"LEADS {', '.join(event.leads)}"
    return None


class LogReader:
    """Iterating gives a log's events. A kill or a bad disk costs only the lines that it damaged."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # as PowerShell redirects it
        file.seek(0)
        self._text = io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", errors="replace")
        self.damaged_lines = 0
        try:
            self.start: dict[str, Any] = json.loads(next(self._lines(), ""))
            newer = self.start["format"] > EVENT_FORMAT
        except (ValueError, KeyError, TypeError):
            raise BedsideError(f"{name} is no event log: it does not open with a start line") from None
        if newer:
            raise BedsideError(f"{name} is an event log of format {self.start['format']}: update Bedside")

    def __iter__(self) -> Iterator[Event]:
        for line in self._lines():
            try:
                event = _parsed(json.loads(line))
            except (ValueError, KeyError, TypeError, AttributeError):
                self.damaged_lines += line.endswith("\n")  # the last may still be being written
                continue
            if event:
                yield event

    def _lines(self) -> Iterator[str]:
        return filter(str.strip, iter(lambda: self._text.readline(_LONGEST_LINE), ""))


def _parsed(values: dict[str, Any]) -> Event | None:
    """Later versions may add types and fields, which are passed over."""
    if not (kind := _KINDS.get(values["type"])):
        return None
    event: Event = kind(**{name: value for name, value in values.items() if name in _FIELDS[kind]})
    if not (math.isfinite(event.at) and math.isfinite(values.get("t", 0)) and _is_sound(event)):
        raise ValueError(values)
    return event


def _is_sound(event: Event) -> bool:
    if isinstance(event, Beat):
        return event.label in AAMI_CLASS
    if isinstance(event, Alarm):
        words = (event.name, event.reason or "", event.lead or "")
        return event.priority in get_args(Priority) and all(isinstance(word, str) for word in words)
    if isinstance(event, LeadChange):
        return isinstance(event.leads, list) and all(isinstance(w, str) for w in (event.reason, *event.leads))
    if isinstance(event, Vitals):
        numbers = (event.pr_ms, event.qrs_ms, event.qt_ms, event.qtc_ms, *event.st.values())
        if not all(map(math.isfinite, event.pacer_spikes)):
            return False
        return isinstance(event.rhythm or "", str) and all(math.isfinite(n or 0) for n in numbers)
    return True


def _plain_line(values: dict[str, Any]) -> str:
    return json.dumps(values, separators=(",", ":"))
