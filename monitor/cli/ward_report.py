"""`bedside report` on the folder of `bedside ward --record`."""

import os
from pathlib import Path

import typer

from dsp.base import BedsideError

STANDARD_OUTPUT = Path("-")


def is_ward_folder(spec: str) -> bool:
    from monitor.ward.alarm_log import LOG_NAME

    return os.path.isfile(Path(spec, LOG_NAME).expanduser()) and not os.path.exists(Path(spec, "alarms.hea"))


def report_on_ward(folder: Path, out: Path | None, json_file: Path | None) -> None:
    from monitor.review.outputs import write_output
    from monitor.ward.alarm_load import alarm_load
    from monitor.ward.load_report import as_html, as_json

    load = alarm_load(folder.expanduser())
    if json_file == STANDARD_OUTPUT:
        typer.echo(as_json(load), nl=False)
    elif json_file:
        write_output(json_file, as_json(load).encode())
        typer.echo(f"wrote {json_file}")
    if out:
        page = as_html(load)
        write_output(out, _printed(page) if out.suffix.lower() == ".pdf" else page.encode())
        typer.echo(f"wrote {out}", err=json_file == STANDARD_OUTPUT)


def _printed(page: str) -> bytes:
    try:
        from monitor.gui.ward.printed_page import as_pdf
    except ImportError as error:
        raise BedsideError(f"a PDF is made by Qt, which lacks a library ({error}): ask for .html") from error
    return as_pdf(page)
