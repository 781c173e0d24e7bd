"""The `bedside` command. A user's mistake ends in one line and exit code 2."""

import gc
import os
import re
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from dsp.base import BedsideError
from monitor.cli.analyze import analyze
from monitor.cli.bench import bench
from monitor.cli.demo import demo
from monitor.cli.download import download
from monitor.cli.evaluate import evaluate
from monitor.cli.info import info
from monitor.cli.notify import notify
from monitor.cli.options import complain
from monitor.cli.ports import ports
from monitor.cli.report import report
from monitor.cli.reproduce import reproduce
from monitor.cli.review import review
from monitor.cli.run import run
from monitor.cli.simulate import simulate
from monitor.cli.train import train
from monitor.cli.ward import ward

OBJECTS_BETWEEN_COLLECTIONS = 10_000  # at Python's usual 700, a tenth of the start goes on collecting

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
FOR_PATIENTS = (demo, run, ward, review, report, analyze, info, ports, notify)
FOR_ENGINEERS = (simulate, evaluate, reproduce, train, bench, download)
for command in (*FOR_PATIENTS, *FOR_ENGINEERS):
    app.command()(command)

# Typer does not export the base of its parser's errors.
UsageError = next(base for base in typer.BadParameter.__mro__ if base.__name__ == "UsageError")


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A real-time ECG monitor. Not a certified medical device. With no command, it opens the demo."""
    if version:
        from importlib.metadata import version as installed

        typer.echo(f"bedside {installed('bedside-ecg')}")
        raise typer.Exit
    if not context.invoked_subcommand:
        demo()


def main(arguments: Sequence[str] | None = None) -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        sys.exit(app(arguments, prog_name="bedside", standalone_mode=False) or 0)
    except BedsideError as error:
        complain(_without_urls(str(error), arguments))
    except Exception as error:
        if not isinstance(error, UsageError):
            raise
        words = error.format_message().rstrip(".")  # type: ignore[attr-defined]
        complain(_without_urls(f"{words}; see --help", arguments))
    sys.exit(2)


def _without_urls(words: str, arguments: Sequence[str] | None) -> str:
    """A receiver's URL holds its secrets, and an error would repeat one that was put in the wrong place."""
    typed = sys.argv[1:] if arguments is None else arguments
    if any(argument.startswith(("--notif", "notify")) for argument in typed):
        for scheme, rest in re.findall(r"(\w+://)(\S+)", " ".join(typed)):
            for spelling in (scheme + rest, os.path.normpath(scheme + rest)):
                words = words.replace(spelling, f"{scheme}...")
    return words
