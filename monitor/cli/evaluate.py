"""`bedside evaluate`"""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dsp.base import BedsideError

if TYPE_CHECKING:
    from monitor.lab.evaluate.gross import Evaluation
    from monitor.lab.table import Table

BENCH = "bench"
PIPED_WIDTH = 160  # columns; no row of figures wraps in a log


def evaluate(
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            help="Databases (mitdb), records (mitdb/208), folders of annotated records, or `bench` for the "
            "bench tests. Default: all that are present.",
            show_default=False,
        ),
    ] = None,
    data: Annotated[Path | None, typer.Option(help="The folder of databases. Default: BEDSIDE_DATA.")] = None,
    leads: Annotated[int, typer.Option(min=1, max=2, help="How many leads the monitor gets.")] = 2,
    models: Annotated[
        Path | None, typer.Option(help="Output of `bedside train`. With folds, each patient is held out.")
    ] = None,
    annotator: Annotated[
        str | None, typer.Option(help="Score the beats in RECORD.ANNOTATOR instead of the monitor.")
    ] = None,
    annotations: Annotated[Path | None, typer.Option(help="The folder of the annotator's files.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes. Default: one a core.")] = None,
    cluster: Annotated[str | None, typer.Option(help="Address of a Dask scheduler to run on.")] = None,
    json_file: Annotated[Path | None, typer.Option("--json", help="Write every figure to this file.")] = None,
    html_file: Annotated[
        Path | None, typer.Option("--html", help="Write a report with plots and strips.")
    ] = None,
) -> None:
    """Score the monitor on annotated recordings: beats, runs, alarm delays and false alarms."""
    from monitor.lab.databases import data_folder
    from monitor.lab.evaluate.gross import Evaluation, as_json
    from monitor.lab.evaluate.scores import Options, evaluate_records, find_records

    targets = targets or []
    if annotations and not annotator:
        raise BedsideError("--annotations needs --annotator: add the extension of the files to score")
    if annotator and (models or BENCH in targets):
        raise BedsideError("--annotator scores files, not the monitor: leave out --models and `bench`")
    for report in filter(None, (json_file, html_file)):
        _check_writable(report)
    options = Options(leads, annotator, annotations and annotations.absolute(), models and models.absolute())
    scores, bench = [], []
    if (named := [target for target in targets if target != BENCH]) or not targets:
        scores = evaluate_records(find_records(named, data_folder(data)), options, jobs=jobs, cluster=cluster)
    if not annotator and (BENCH in targets or not targets):
        from monitor.lab.evaluate.ec13 import run_bench_tests

        bench = run_bench_tests(options.models, jobs=jobs, cluster=cluster)
    evaluation = Evaluation(options, scores, bench)
    _show(evaluation)
    if json_file:
        _write(json_file, json.dumps(as_json(evaluation), indent=1) + "\n")
    if html_file:
        from monitor.lab.evaluate.html_report import render

        _write(html_file, render(evaluation))
    if failed := [score for score in scores if score.error]:
        raise BedsideError(f"{len(failed)} of {len(scores)} records not scored. {failed[0].error}")


def _check_writable(path: Path) -> None:
    """Before the work, so that a mistyped path does not cost the whole run."""
    existing = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    if existing.is_dir() == (existing == path) or not os.access(existing, os.W_OK):
        raise BedsideError(f"cannot write {path}: give a file name in a folder that you may write to")


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise BedsideError(f"cannot write {path} ({error.strerror}): choose another place") from error


def _show(evaluation: "Evaluation") -> None:
    from monitor.lab.evaluate.tables import LEGEND, tables

    print_tables(tables(evaluation))
    if evaluation.sets:
        typer.echo(LEGEND)


def print_tables(tables: Iterable["Table"]) -> None:
    import rich.box
    import rich.console
    import rich.table

    console = rich.console.Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    for table in tables:
        columns = (rich.table.Column(name, overflow="fold") for name in table.columns)
        drawn = rich.table.Table(*columns, box=rich.box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for row in table.rows:
            drawn.add_row(*row)
        console.print(table.title, style="bold")
        console.print(drawn)
