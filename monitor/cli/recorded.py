"""What `review` and `report` share: how a finished recording is named, opened and read through."""

import sys
from datetime import date, time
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
Began = Annotated[
    str | None, typer.Option(help="The time of day of the first sample, as HH:MM or YYYY-MM-DD HH:MM.")
]
Diary = Annotated[Path | None, typer.Option(help="A symptom diary: a time and words on each line.")]


def open_case(
    spec: str,
    opening: dict[str, Any],
    settings: Settings | None,
    events: Path | None,
    reanalyze: bool,
    began: str | None,
    diary: Path | None,
) -> "Case":
    if events and reanalyze:
        raise BedsideError("--events and --reanalyze each say where the events come from: give one")
    day, time_of_day = (None, None) if began is None else _beginning(began)

    from monitor.review.case import Case, Request

    return Case(Request(spec, opening, settings, events, reanalyze, time_of_day, day, diary))


def _beginning(text: str) -> tuple[date | None, time]:
    day, _, time_of_day = text.strip().replace("T", " ").rpartition(" ")
    try:
        shown = time(*map(int, time_of_day.split(":", 2)))  # type: ignore[arg-type]
        return date.fromisoformat(day) if day else None, shown
    except (ValueError, OverflowError):
        raise BedsideError(
            f"--began is {text!r}: give a time of day, as HH:MM, HH:MM:SS or 'YYYY-MM-DD HH:MM'"
        ) from None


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
    editor = Editor(case, collector.findings())
    editor.update_reference()  # a review that was killed has left it behind
    for note in case.notes:
        complain(note)
    return editor.reading
