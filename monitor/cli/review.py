"""`bedside review`"""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from dsp.base import BedsideError
from monitor.cli import options, recorded
from monitor.cli.screen import why_no_window


def review(
    spec: recorded.Input,
    start: Annotated[
        str | None, typer.Option(help="Where to look first, from the start: seconds, MM:SS or HH:MM:SS.")
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(help="Open no window: write a WFDB record, with the corrected labels, in this folder."),
    ] = None,
    events: recorded.Events = None,
    reanalyze: recorded.Reanalyze = False,
    began: recorded.Began = None,
    diary: recorded.Diary = None,
    leads: options.Leads = None,
    fs: options.Fs = None,
    units: options.Units = None,
    mains: options.Mains = None,
    notch_q: options.NotchQ = None,
    beat_model: options.BeatModel = None,
    window_model: options.WindowModel = None,
    ischemia_model: options.IschemiaModel = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Look through a whole recording, and correct its beats, episodes and alarms."""
    start_s = None if start is None else options.parse_time("--start", start)
    models = {"beat_model": beat_model, "window_model": window_model, "ischemia_model": ischemia_model}
    settings = options.chosen_settings(settings_file, mains=mains, notch_q=notch_q, **models)
    opening = options.open_options(leads, fs=fs, units=units)
    with closing(recorded.open_case(spec, opening, settings, events, reanalyze, began, diary)) as case:
        if export:
            from monitor.review.saved.rev_file import export_record

            typer.echo(f"wrote {export_record(case, recorded.read_through(case), export)}")
            return
        if obstacle := why_no_window():
            raise BedsideError(f"{obstacle}. `bedside report` needs no window")

        from monitor.gui.review.launch import run_review

        raise typer.Exit(run_review(case, start_s))
