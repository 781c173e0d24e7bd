"""The topics and messages that carry a bed through the broker. `decode` trusts nothing in them."""

import json
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, Literal, Self
from urllib.parse import unquote

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from dsp.base import FS, BedsideError, Floats
from monitor.events import Alarm, Beat, Vitals, Window
from monitor.live.bed_name import checked_bed_name
from monitor.settings import Limits

MESSAGE_FORMAT = 1
ROOT = "bedside"
MAX_MESSAGE_BYTES = 256 * 1024  # the largest state that a bed can send fits
MAX_TEXT_CHARS = 300  # an alarm's reason is the longest
MAX_NUMBER = 1e10  # above any time in seconds, and far below where arithmetic fails
MAX_ITEMS = 100  # in a list or table within an event
MAX_HISTORY = 200  # alarm events
MAX_PRESENT = 64  # every alarm, on both leads
MAX_EVENTS = 500  # in one message, enough for a fast replay
MAX_SAMPLES = 10 * FS  # of a lead in one message
MAX_UV = 1_000_000
UV_PER_MV = 1000
# An older station refuses `limits` that switch off any other alarm, so `more_alarms_off` has those.
FIRST_SWITCHES = frozenset(
    {"VT", "EXTREME_BRADY", "EXTREME_TACHY", "NSVT", "VENT_RHYTHM", "COUPLET", "BIGEMINY", "TRIGEMINY"}
    | {"PVC_RATE", "NO_CAPTURE", "PAUSE", "SVT", "BRADY", "TACHY", "AF", "ST_HIGH", "ST_LOW", "QTC_HIGH"}
)

Count = Annotated[int, Field(ge=0, le=2**48)]
Microvolts = Annotated[int, Field(ge=-MAX_UV, le=MAX_UV)] | None
LeadSamples = Annotated[list[Microvolts], Field(max_length=MAX_SAMPLES, fail_fast=True)]
Reading = Annotated[Beat | Window | Vitals, Field(discriminator="type")]


class _Checked(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, str_max_length=MAX_TEXT_CHARS)


class Message(_Checked):
    format: Literal[1]
    run: str = Field(pattern=r"^[0-9A-Za-z-]{1,64}$")


class Numbered(Message):
    seq: Count  # one count for both of a run's topics
    stream: Count  # goes up when the bed's times start again, as after a seek


class Logged(_Checked):
    number: Count  # of the run's alarm events, from 1
    time: float = Field(ge=0, le=MAX_NUMBER)  # by the bed's clock, in seconds since 1970
    event: Alarm


class Present(_Checked):
    event: Alarm
    acknowledged: bool


class State(Numbered):
    """All that a station needs in order to show a bed and its alarms."""

    kind: Literal["replay", "simulated", "live"]
    leads: tuple[str, ...] = Field(min_length=1, max_length=2)
    calibrated: bool
    limits: Limits
    paced: bool
    highpass_hz: float = Field(gt=0, le=10)
    chunk_s: float = Field(gt=0, le=1)  # the wall time between two pieces of trace
    speed: float | None = Field(gt=0, le=MAX_NUMBER)
    status: Literal["running", "paused", "ended", "stopped"]
    alarms: list[Present] = Field(max_length=MAX_PRESENT, fail_fast=True)
    history: list[Logged] = Field(max_length=MAX_HISTORY, fail_fast=True)
    # Older beds do not send the rest.
    admission: str = Field(default="", pattern=r"^[0-9A-Za-z-]{0,64}$")
    occupancy: str = "admitted"
    audio_paused: bool = False
    time: float | None = Field(default=None, ge=0, le=MAX_NUMBER)  # by the bed's clock
    more_alarms_off: list[str] = Field(default=[], max_length=MAX_ITEMS, fail_fast=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.leads)) < len(self.leads):
            raise ValueError("two leads have one name")
        _check_contents([self.leads, *(each.event for each in self.alarms)])
        _check_contents(entry.event for entry in self.history)
        if any(entry.event.state != "raised" for entry in self.alarms):
            raise ValueError("a present alarm was never raised")
        return self


class Live(Numbered):
    """The newest trace, labels and vitals. It is sent even when empty, as the sign of life."""

    uptime: float = Field(ge=0, le=MAX_NUMBER)  # seconds since the run began
    last_alarm: Count  # the number of the newest alarm event
    first: int = Field(ge=0, le=int(MAX_NUMBER) * FS)  # the index of the first sample
    uv: list[LeadSamples] = Field(min_length=1, max_length=2, fail_fast=True)
    events: list[Reading] = Field(max_length=MAX_EVENTS, fail_fast=True)
    lag_s: float | None = Field(default=None, ge=0, le=MAX_NUMBER)  # the bed's round trip to the broker

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.uv[0]) != len(self.uv[-1]):
            raise ValueError("the leads differ in length")
        _check_contents(self.events)
        return self

    def samples_mv(self) -> Floats:
        return np.array(self.uv, dtype=float).T / UV_PER_MV


class Gone(Message):
    """The broker sends this for a bed whose connection has broken."""


KINDS: dict[str, type[Message]] = {"state": State, "live": Live, "gone": Gone}


def microvolts(samples_mv: Floats) -> list[list[int | None]]:
    """A list for each lead, with None in gaps."""
    rounded = np.rint(samples_mv.T * UV_PER_MV).clip(-MAX_UV, MAX_UV)
    return [[int(uv) if uv == uv else None for uv in lead] for lead in rounded.tolist()]


def topic_level(bed: str) -> str:
    """The name, with the characters that mean something in a topic written as in a URL."""
    return "".join(f"%{ord(letter):02X}" if letter in "/+#%" else letter for letter in bed)


def topic(bed: str, kind: str) -> str:
    return f"{ROOT}/{topic_level(bed)}/{kind}"


def parse_topic(text: str) -> tuple[str, str] | None:
    """The bed and the kind of message, or None for a topic that no bed would use."""
    level, _, kind = text.removeprefix(f"{ROOT}/").partition("/")
    try:
        bed = checked_bed_name(unquote(level))
    except BedsideError:
        return None
    return (bed, kind) if kind in KINDS and topic(bed, kind) == text else None


def encode(kind: type[Message], /, **contents: Any) -> bytes:
    return kind.model_construct(format=MESSAGE_FORMAT, **contents).model_dump_json().encode()


def decode(kind: str, payload: bytes) -> Message:
    """Raises BedsideError, in words that repeat none of the payload's text."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise BedsideError("it is too large")
    try:
        return KINDS[kind].model_validate_json(payload)
    except (ValidationError, ArithmeticError, TypeError):
        if _is_newer(payload):
            raise BedsideError("it has a newer format: update Bedside here") from None
        raise BedsideError("it is malformed") from None


def _is_newer(payload: bytes) -> bool:
    try:
        return bool(json.loads(payload)["format"] > MESSAGE_FORMAT)
    except (ValueError, TypeError, LookupError, RecursionError):
        return False


def _check_contents(values: Any) -> None:
    """Bounds whatever the events hold, so that a field added to one is bounded too."""
    for value in values:
        if isinstance(value, str):
            if not value.isprintable():
                raise ValueError("text holds control characters")
        elif isinstance(value, int | float):
            if abs(value) > MAX_NUMBER:
                raise ValueError("a number is too large")
        elif isinstance(value, list | tuple | dict):
            if len(value) > MAX_ITEMS:
                raise ValueError("a list is too long")
            _check_contents([*value, *value.values()] if isinstance(value, dict) else value)
        elif is_dataclass(value):
            _check_contents([getattr(value, field.name) for field in fields(value)])
