"""The options by which `run` and `ward` send word of an alarm that nobody answers."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dsp.base import BedsideError

if TYPE_CHECKING:
    from monitor.ward.notifier import Notifying

NOTIFY_VARIABLE = "BEDSIDE_NOTIFY"
USUAL_AFTER_S = 30.0
LONGEST_AFTER_S = 3600.0
_PANEL = "When nobody answers"

Urls = Annotated[
    list[str] | None,
    typer.Option(
        "--notify",
        metavar="URL",
        help=f"Send unanswered alarms to this Apprise URL. May be repeated. Default: ${NOTIFY_VARIABLE}.",
        rich_help_panel=_PANEL,
        show_default=False,
    ),
]
UrlFile = Annotated[
    Path | None,
    typer.Option(
        "--notify-file",
        metavar="FILE",
        help="Such URLs, one a line.",
        rich_help_panel=_PANEL,
        show_default=False,
    ),
]
After = Annotated[
    float | None,
    typer.Option(
        "--notify-after",
        metavar="SECONDS",
        help=f"How long an alarm may go unanswered. Default: {USUAL_AFTER_S:g}.",
        rich_help_panel=_PANEL,
        show_default=False,
    ),
]


def chosen_urls(urls: Sequence[str] | None, file: Path | None) -> list[str]:
    """The environment's count only if the command gives none."""
    given = [*(urls or ()), *(_read_urls(file) if file else ())]
    return list(dict.fromkeys(url.strip() for url in given or os.environ.get(NOTIFY_VARIABLE, "").split()))


def notifying(urls: Sequence[str], after_s: float | None) -> "Notifying | None":
    if not urls:
        if after_s is not None:
            raise BedsideError("--notify-after needs somebody to tell: give --notify URL")
        return None
    after_s = USUAL_AFTER_S if after_s is None else after_s
    if not 0 <= after_s <= LONGEST_AFTER_S:
        raise BedsideError(f"--notify-after is {after_s:g}: give seconds from 0 to {LONGEST_AFTER_S:g}")

    from monitor.ward.notifier import Notifying, Receiver

    return Notifying([Receiver(url, number) for number, url in enumerate(urls, 1)], after_s)


def _read_urls(path: Path) -> list[str]:
    from monitor.ward.broker import read_secret

    lines = (line.strip() for line in read_secret(path, "--notify-file").splitlines())
    if not (urls := [line for line in lines if line and not line.startswith("#")]):
        raise BedsideError(f"{path} holds no URL: write one on each line")
    return urls
