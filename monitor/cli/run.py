"""`bedside run`"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from dsp.base import BedsideError
from monitor.cli import broker_options, options
from monitor.cli.screen import why_no_window
from monitor.settings import Settings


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
    publisher = None
    if publish is not None:
        from monitor.ward.broker import broker_at
        from monitor.ward.publisher import Publisher

        if bed is None:
            raise BedsideError("--publish needs --bed NAME, by which stations will know this bed")
        broker = broker_at(publish, password_file=password_file, ca_file=ca_file, allow_plain=allow_plain)
        publisher = Publisher(broker, playing["bed"])
    obstacle = None if no_gui else why_no_window()
    follow = publisher.follow if publisher else None
    try:
        if no_gui or obstacle:
            _run_on_terminal(spec, opening, settings or Settings(), playing, obstacle, follow)
            return
        from monitor.gui.bed.launch import run_window
        from monitor.live.preferences import Preferences

        if settings and not settings_file:  # flags go on top of what the window remembers
            flags = options.given(mains=mains, notch_q=notch_q, **models)
            settings = replace(Preferences().settings, **flags)
        raise typer.Exit(run_window(spec, opening, settings, on_feed=follow, **playing))
    finally:
        if publisher and (trouble := publisher.close()):
            options.complain(f"not published: {trouble}")


def _run_on_terminal(
    spec: str,
    opening: dict[str, Any],
    settings: Settings,
    playing: dict[str, Any],
    obstacle: str | None,
    publish: Callable[..., None] | None,
) -> None:
    from monitor.cli.terminal import watch
    from monitor.live import Feed
    from monitor.live.bed import open_input

    feed = Feed(open_input(spec, opening), settings, **playing)
    if obstacle:
        options.complain(f"{obstacle}. Using the terminal.")
    for warning in feed.info.warnings:
        options.complain(warning)
    if publish:
        publish(feed)
    watch(feed, published=publish is not None)
