"""`bedside ward`"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from dsp.base import BedsideError
from monitor.cli import broker_options, notify_options, options
from monitor.cli.screen import why_no_window

WHOLE = (0, 1)  # a share is its number and how many there are


def ward(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[WARD.toml]", help="The ward's beds.", show_default=False),
    ] = None,
    record: Annotated[
        Path | None, typer.Option(help="Record each bed, and keep a log of alarms, in this folder.")
    ] = None,
    no_gui: options.NoGui = False,
    broker: broker_options.BrokerUrl = None,
    publish: broker_options.Publish = None,
    password_file: broker_options.PasswordFile = None,
    ca_file: broker_options.CaFile = None,
    allow_plain: broker_options.AllowPlain = False,
    notify: notify_options.Urls = None,
    notify_file: notify_options.UrlFile = None,
    notify_after: notify_options.After = None,
    share: Annotated[tuple[int, int], typer.Option(hidden=True)] = WHOLE,
) -> None:
    """Show many beds on one screen. With neither a file nor a broker, a demonstration."""
    from monitor.cli.ward_file import load_ward, save_ward
    from monitor.ward.beds import Ward
    from monitor.ward.broker import broker_at
    from monitor.ward.demonstration import demonstration

    watched, published = (
        None
        if url is None
        else broker_at(url, password_file=password_file, ca_file=ca_file, allow_plain=allow_plain)
        for url in (broker, publish)
    )
    plans = load_ward(path) if path else [] if watched else demonstration()
    asked = path or watched or notify or notify_file  # a demonstration pages nobody unasked
    urls = notify_options.chosen_urls(notify, notify_file) if asked else []
    notifying = notify_options.notifying(urls, notify_after)
    if not watched and (remote := next((plan.name for plan in plans if plan.remote), None)):
        raise BedsideError(f"bed {remote} is remote: give the --broker through which it is to come")
    obstacle = None if no_gui else why_no_window()
    shown = not (no_gui or obstacle)
    if not (plans or watched or shown):
        raise BedsideError(f"{path} has no beds: add a [[bed]] with a name and an input")
    if record:
        _check_writable(record)
    if obstacle:
        options.complain(f"{obstacle}. Using the terminal.")
    kept_elsewhere = bool(record or published or notifying) and share == WHOLE
    if path and share == WHOLE and not (shown or watched or sys.stdout.isatty()):
        from monitor.cli.ward_shares import shares_for, watch_shares

        if (count := shares_for(len(plans))) > 1:
            valued = options.given(
                record=record,
                publish=publish,
                password_file=password_file,
                ca_file=ca_file,
                notify_after=notify_after,
            )
            os.environ[notify_options.NOTIFY_VARIABLE] = " ".join(
                url.replace(" ", "%20") for url in urls
            )  # other users can see arguments
            flags = [f"--{name.replace('_', '-')}={value}" for name, value in valued.items()]
            arguments = ["ward", str(path.absolute()), "--no-gui", *flags, *["--allow-plain"] * allow_plain]
            names = [plan.name for plan in plans]
            raise typer.Exit(watch_shares(arguments, names, count, kept_elsewhere=kept_elsewhere))
    # The display is loaded before any bed starts, whose alarms will need it.
    if shown:
        from monitor.gui.ward.launch import run_ward_window
    else:
        from monitor.cli.ward_terminal import watch_ward
    number, count = share
    beds = Ward(
        plans[number::count],
        broker=watched,
        publish_to=published,
        record_dir=record,
        shown=shown,
        notifying=notifying,
    )
    try:
        if shown:
            raise typer.Exit(run_ward_window(beds, save_ward, path))
        watch_ward(beds, kept_elsewhere=kept_elsewhere)
    finally:
        if trouble := beds.close():
            options.complain(trouble)


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise BedsideError(f"cannot record in {folder}: {error.strerror}; choose another folder") from error
