"""`bedside run`"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dsp.base import BedsideError
from monitor.cli import broker_options, notify_options, options
from monitor.cli.screen import why_no_window
from monitor.settings import Settings

if TYPE_CHECKING:
    from monitor.live import Feed
    from monitor.ward.notifier import Notifying

DEMO = "demo:208"  # pages nobody just because the environment names a receiver
Follower = Callable[["Feed"], None]


def run(
    spec: Annotated[
        str, typer.Argument(metavar="INPUT", help="A recording, a serial port, lsl:NAME or sim:NAME.")
    ],
    speed: options.Speed = "1",
    start: Annotated[str, typer.Option(help="Where to begin: seconds, MM:SS or HH:MM:SS.")] = "0",
    record: Annotated[Path | None, typer.Option(help="Save the signal and events in this folder.")] = None,
    no_gui: options.NoGui = False,
    leads: options.Leads = None,
    fs: options.Fs = None,
    units: options.Units = None,
    device: options.Device = None,
    baud: options.Baud = None,
    mains: options.Mains = None,
    notch_q: options.NotchQ = None,
    beat_model: options.BeatModel = None,
    window_model: options.WindowModel = None,
    ischemia_model: options.IschemiaModel = None,
    settings_file: options.SettingsFile = None,
    bed: Annotated[str | None, typer.Option(help="The bed's name, shown on the screen.")] = None,
    publish: broker_options.Publish = None,
    password_file: broker_options.PasswordFile = None,
    ca_file: broker_options.CaFile = None,
    allow_plain: broker_options.AllowPlain = False,
    notify: notify_options.Urls = None,
    notify_file: notify_options.UrlFile = None,
    notify_after: notify_options.After = None,
) -> None:
    """Monitor a device, or replay a recording."""
    from monitor.live.bed_name import checked_bed_name

    pace, start_s = options.parse_speed(speed), options.parse_time("--start", start)
    opening = options.open_options(leads, fs=fs, units=units, device=device, baud=baud)
    models = {"beat_model": beat_model, "window_model": window_model, "ischemia_model": ischemia_model}
    settings = options.chosen_settings(settings_file, mains=mains, notch_q=notch_q, **models)
    playing: dict[str, Any] = {"speed": pace, "start_s": start_s, "record_dir": record}
    if bed is not None:
        playing["bed"] = checked_bed_name(bed)
    urls = (
        []
        if spec == DEMO and not (notify or notify_file)
        else notify_options.chosen_urls(notify, notify_file)
    )
    notifying = notify_options.notifying(urls, notify_after)
    with ExitStack() as closing:
        followers: list[Follower] = []
        if publish is not None:
            from monitor.ward.broker import broker_at
            from monitor.ward.publisher import Publisher

            if bed is None:
                raise BedsideError("--publish needs --bed NAME, by which stations will know this bed")
            broker = broker_at(publish, password_file=password_file, ca_file=ca_file, allow_plain=allow_plain)
            publisher = Publisher(broker, playing["bed"])
            closing.callback(lambda: _complain_of(publisher.close(), "not published: "))
            followers.append(publisher.follow)
        if notifying:
            followers.append(_notifier(notifying, closing))
        follow = partial(_tell_each, followers) if followers else None
        obstacle = None if no_gui else why_no_window()
        if no_gui or obstacle:
            _run_on_terminal(spec, opening, settings or Settings(), playing, obstacle, follow)
            return
        from monitor.gui.bed.launch import run_window

        flags = options.given(mains=mains, notch_q=notch_q, **models)
        raise typer.Exit(
            run_window(
                spec, opening, settings if settings_file else None, flags=flags, on_feed=follow, **playing
            )
        )


def _tell_each(followers: list[Follower], feed: "Feed") -> None:
    for follow in followers:
        follow(feed)


def _complain_of(trouble: str | None, opening: str = "") -> None:
    if trouble:
        options.complain(opening + trouble)


def _notifier(notifying: "Notifying", closing: ExitStack) -> Follower:
    from monitor.ward.overseer import Overseer

    newest: list[Feed] = []
    overseer = Overseer(None, notifying, lambda fault: newest[0].report_fault("notifying", fault))
    closing.callback(lambda: _complain_of(overseer.close()))

    def follow(feed: "Feed") -> None:
        newest[:] = [feed]
        overseer.follow("this bed", feed)

    return follow


def _run_on_terminal(
    spec: str,
    opening: dict[str, Any],
    settings: Settings,
    playing: dict[str, Any],
    obstacle: str | None,
    follow: Follower | None,
) -> None:
    from monitor.cli.terminal import watch
    from monitor.live import Feed
    from monitor.live.bed import open_input

    feed = Feed(open_input(spec, opening), settings, **playing)
    if obstacle:
        options.complain(f"{obstacle}. Using the terminal.")
    for warning in feed.info.warnings:
        options.complain(warning)
    watch(feed, on_feed=follow)
