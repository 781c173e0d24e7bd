"""The options that several commands share."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from dsp.base import BedsideError
from monitor.settings import Settings

_INPUT, _ANALYSIS = "Input", "Analysis"


def _option(text: str, panel: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False)


Leads = Annotated[
    str | None, _option("The leads to analyse, such as II,V1. Any more are their spares.", _INPUT)
]
Fs = Annotated[float | None, _option("Samples a second, in place of what the input says.", _INPUT)]
Units = Annotated[str | None, _option("V, mV, uV or counts, in place of what the input says.", _INPUT)]
Device = Annotated[str | None, _option("The protocol of a serial device.", _INPUT)]
Baud = Annotated[int | None, _option("The baud rate of a serial device.", _INPUT)]
Mains = Annotated[int | None, _option("50 or 60 Hz. Default: found from the signal.", _ANALYSIS)]
NotchQ = Annotated[float | None, _option("Q of the mains notch. Default: 35.", _ANALYSIS)]
BeatModel = Annotated[str | None, _option("The beat classifier: a name or a model file.", _ANALYSIS)]
WindowModel = Annotated[str | None, _option("The 3 s window classifier.", _ANALYSIS)]
IschemiaModel = Annotated[str | None, _option("The ischemia model.", _ANALYSIS)]
SettingsFile = Annotated[Path | None, _option("Alarm limits and options, as TOML.", _ANALYSIS, "--settings")]
Speed = Annotated[str, typer.Option(help="Times real time, or max.")]
NoGui = Annotated[bool, typer.Option("--no-gui", help="Use the terminal; JSON lines when piped.")]

MIN_SPEED, MAX_SPEED = 0.01, 10_000


def complain(message: str) -> None:
    typer.echo(f"bedside: {' '.join(message.splitlines())}", err=True)


def chosen_settings(path: Path | None, **flags: Any) -> Settings | None:
    """The file's settings with the flags on top, or None if the user gave neither."""
    from monitor.settings_file import load_settings

    if not path and not given(**flags):
        return None
    return replace(load_settings(path) if path else Settings(), **given(**flags))


def open_options(leads: str | None, **flags: Any) -> dict[str, Any]:
    return given(leads=None if leads is None else [lead.strip() for lead in leads.split(",")], **flags)


def given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def parse_speed(text: str) -> float | None:
    if text.lower() == "max":
        return None
    speed = _number(text.rstrip("x×"))
    if not MIN_SPEED <= speed <= MAX_SPEED:
        raise BedsideError(f"--speed is {text!r}: give a number from {MIN_SPEED} to {MAX_SPEED}, or max")
    return speed


def parse_time(flag: str, text: str) -> float:
    """Seconds, from 90, 1:30 or 0:01:30."""
    parts = [_number(part) for part in reversed(text.split(":"))]
    if len(parts) > 3 or not all(0 <= part < 1e9 for part in parts):
        raise BedsideError(f"{flag} is {text!r}: give seconds, MM:SS or HH:MM:SS")
    return sum(part * 60**place for place, part in enumerate(parts))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
