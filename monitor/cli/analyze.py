"""`bedside analyze`"""

from pathlib import Path
from typing import Annotated

import typer

from dsp.base import BedsideError
from monitor.cli import options
from monitor.settings import Settings


def analyze(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT...", help="Records, files or sim:NAME.")],
    out: Annotated[Path, typer.Option(help="The folder for NAME.jsonl and NAME.mon.")],
    until: Annotated[str | None, typer.Option(help="Stop here: seconds, MM:SS or HH:MM:SS.")] = None,
    chunk_ms: Annotated[float, typer.Option(help="Size of each push. It changes no event.")] = 60_000,
    jobs: Annotated[int | None, typer.Option(help="Processes. Default: one a core.")] = None,
    cluster: Annotated[str | None, typer.Option(help="Address of a Dask scheduler to run on.")] = None,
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
    """Analyse recordings as fast as possible, into an event log and WFDB annotations."""
    if not 0 < chunk_ms <= 86_400_000:
        raise BedsideError(f"--chunk-ms is {chunk_ms:g}: give more than 0, and at most a day")
    until_s = None if until is None else options.parse_time("--until", until)
    models = {"beat_model": beat_model, "window_model": window_model, "ischemia_model": ischemia_model}
    settings = options.chosen_settings(settings_file, mains=mains, notch_q=notch_q, **models) or Settings()

    from monitor.review.analyze import Job, analyze_all

    job = Job(
        out.absolute(), options.open_options(leads, fs=fs, units=units), settings, until_s, chunk_ms / 1000
    )
    outcomes = analyze_all(job, inputs, jobs, cluster)
    for outcome in outcomes:
        if outcome.info:
            alarms = ", ".join(f"{count} {name}" for name, count in outcome.alarms.items()) or "none"
            used = f"{' and '.join(outcome.info.analysed)} at {outcome.info.fs:g} Hz"
            typer.echo(f"{out / outcome.name}.jsonl: {outcome.beats} beats; alarms: {alarms}; from {used}")
            for warning in outcome.info.warnings:
                options.complain(warning)
    errors = dict.fromkeys(outcome.error for outcome in outcomes if outcome.error)
    for error in errors:
        options.complain(error)
    if errors:
        raise typer.Exit(2)
