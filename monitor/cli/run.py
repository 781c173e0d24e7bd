"""`bedside run`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli import options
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
    obstacle = None if no_gui else why_no_window()
    if not (no_gui or obstacle):
        from monitor.gui.launch import run_window
        from monitor.live.preferences import Preferences

        if settings and not settings_file:  # flags go on top of what the window remembers
            flags = options.given(mains=mains, notch_q=notch_q, **models)
            settings = replace(Preferences().settings, **flags)
        raise typer.Exit(run_window(spec, opening, settings, **playing))

    from monitor.cli.terminal import watch
    from monitor.live import Feed
    from replay.inputs import open_source

    source = open_source(spec, **opening)
    feed = Feed(source, settings or Settings(), **playing)
    if obstacle:
        options.complain(f"{obstacle}. Using the terminal.")
    for warning in feed.info.warnings:
        options.complain(warning)
    watch(feed)
