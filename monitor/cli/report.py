"""`bedside report`"""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from dsp.base import BedsideError
from monitor.cli import options, recorded, ward_report

STANDARD_OUTPUT = Path("-")


def report(
    spec: recorded.Input,
    out: Annotated[Path | None, typer.Option(help="The report to write: NAME.html or NAME.pdf.")] = None,
    json_file: Annotated[
        Path | None, typer.Option("--json", help="Write the figures to this file, or with - print them.")
    ] = None,
    events: recorded.Events = None,
    reanalyze: recorded.Reanalyze = False,
    began: recorded.Began = None,
    diary: recorded.Diary = None,
    patient: Annotated[str | None, typer.Option(help="Your label for the patient.")] = None,
    reviewer: Annotated[str | None, typer.Option(help="Who reviewed the recording.")] = None,
    comments: Annotated[str | None, typer.Option(help="Words for the first page.")] = None,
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
    """Write a report on a whole recording, with its corrections; or on a ward's alarms."""
    _check_outputs(out, json_file)
    if ward_report.is_ward_folder(spec):
        ward_report.report_on_ward(Path(spec), out, json_file)
        return
    models = {"beat_model": beat_model, "window_model": window_model, "ischemia_model": ischemia_model}
    settings = options.chosen_settings(settings_file, mains=mains, notch_q=notch_q, **models)
    opening = options.open_options(leads, fs=fs, units=units)

    from monitor.review.outputs import write_output
    from monitor.review.report.as_json import as_json
    from monitor.review.report.details import details_of
    from monitor.review.report.document import compose
    from monitor.review.summary import summarise

    with closing(recorded.open_case(spec, opening, settings, events, reanalyze, began, diary)) as case:
        reading = recorded.read_through(case)
        summary = summarise(reading)
        typed = options.given(patient=patient, reviewer=reviewer, comments=comments)
        details = replace(details_of(case, reading), **typed)
        if json_file == STANDARD_OUTPUT:
            typer.echo(as_json(case, reading, summary, details), nl=False)
        elif json_file:
            write_output(json_file, as_json(case, reading, summary, details).encode())
            typer.echo(f"wrote {json_file}")
        if out:
            try:
                from monitor.gui.review.report_file import save_report
            except ImportError as error:
                raise BedsideError(
                    f"the strips are drawn by Qt, which lacks a library ({error}): install it"
                ) from error
            save_report(compose(case, reading, summary, details), out)
            typer.echo(f"wrote {out}", err=json_file == STANDARD_OUTPUT)


def _check_outputs(out: Path | None, json_file: Path | None) -> None:
    """Before the work, so that a mistyped name does not cost the whole analysis."""
    from monitor.review.outputs import check_report_name, check_writable

    if not (out or json_file):
        raise BedsideError("there is nothing to write: give --out NAME.html, --out NAME.pdf or --json FILE")
    if out:
        check_report_name(out)
        check_writable(out)
    if json_file and json_file != STANDARD_OUTPUT:
        check_writable(json_file)
        if json_file == out or (json_file.is_file() and json_file.suffix.lower() != ".json"):
            raise BedsideError(f"--json would overwrite {json_file}: give a name that ends in .json")
