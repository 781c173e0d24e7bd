"""What `review` and `report` share: how a finished recording is named, opened and read through."""

import sys
from datetime import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dsp.base import BedsideError
from monitor.cli.options import complain
from monitor.settings import Settings

if TYPE_CHECKING:
    from monitor.review.case import Case
    from monitor.review.reading import Reading

Input = Annotated[
    str, typer.Argument(metavar="INPUT", help="A record, a file, or a folder made by --record.")
]
Events = Annotated[Path | None, typer.Option(help="Take the events from this log, as `analyze` writes it.")]
Reanalyze = Annotated[bool, typer.Option("--reanalyze", help="Pass over the events that --record logged.")]
Began = Annotated[str | None, typer.Option(help="The time of day of the first sample, as HH:MM.")]


def open_case(
    spec: str,
    opening: dict[str, Any],
    settings: Settings | None,
    events: Path | None,
    reanalyze: bool,
    began: str | None,
) -> "Case":
    if events and reanalyze:
        raise BedsideError("--events and --reanalyze each say where the events come from: give one")
    try:
        time_of_day = None if began is None else time(*map(int, began.split(":", 2)))  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        raise BedsideError(f"--began is {began!r}: give a time of day, as HH:MM or HH:MM:SS") from None

    from monitor.review.case import Case, Request

    return Case(Request(spec, opening, settings, events, reanalyze, time_of_day))


def read_through(case: "Case") -> "Reading":
    """With the saved corrections. A terminal shows a progress bar."""
    from rich.console import Console
    from rich.progress import Progress

    from monitor.review.editor import Editor

    collector = case.collector()
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Analysing", total=case.duration_s)
        for done_s in collector.take(case.events()):
            bar.update(task, completed=done_s)
    for note in case.notes:
        complain(note)
    return Editor(case, collector.findings()).reading
