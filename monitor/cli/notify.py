"""`bedside notify`"""

from typing import Annotated

import typer

from dsp.base import BedsideError
from monitor.cli import notify_options


def notify(
    urls: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[URL]...", help=f"Default: ${notify_options.NOTIFY_VARIABLE}.", show_default=False
        ),
    ] = None,
    notify_file: notify_options.UrlFile = None,
) -> None:
    """Send a test message to the receivers that --notify would use."""
    from monitor.ward.notifier import Message

    if not (chosen := notify_options.notifying(notify_options.chosen_urls(urls, notify_file), None)):
        raise BedsideError(
            f"there is no receiver: give a URL, --notify-file or {notify_options.NOTIFY_VARIABLE}"
        )
    test = Message(
        None, "Bedside: test", "This is a test, and no alarm. Unanswered alarms will come this way."
    )
    failed = []
    for receiver in chosen.receivers:
        if receiver.deliver(test):
            typer.echo(f"sent to {receiver.name}")
        else:
            failed.append(receiver.name)
    if failed:
        raise BedsideError(f"not delivered to {' or '.join(failed)}: check the URL and the network")
