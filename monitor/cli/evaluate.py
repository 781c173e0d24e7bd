"""`bedside evaluate`"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dsp.base import BedsideError

if TYPE_CHECKING:
    from monitor.lab.table import Table

BENCH, STRESS, HUNT = TRIALS = "bench", "stress", "hunt"
PIPED_WIDTH = 160  # columns; no row of figures wraps in a log


def evaluate(
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            help="Databases (mitdb), records (mitdb/208), folders of annotated records, `bench` for the "
            "bench tests, `stress` for real records under set faults, or `hunt` to search for faults that "
            "break a promise. Default: all present, and `bench`.",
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
    fold: Annotated[
        list[int] | None,
        typer.Option(min=0, max=2, help="Score only the patients of this fold of three. May be repeated."),
    ] = None,
    cases: Annotated[int, typer.Option(min=1, help="How many cases the hunt draws.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="The hunt's seed.")] = 0,
    reports: Annotated[
        bool, typer.Option("--reports", help="Compare each record's report with its reference instead.")
    ] = False,
) -> None:
    """Score the monitor on annotated recordings: beats, runs, alarm delays and false alarms."""
    from monitor.lab.databases import data_folder
    from monitor.lab.evaluate.ec13 import run_bench_tests
    from monitor.lab.evaluate.gross import Evaluation, as_json
    from monitor.lab.evaluate.hunt import run_hunt
    from monitor.lab.evaluate.hunt_report import as_tests, broken, hunt_json, hunt_tables
    from monitor.lab.evaluate.scores import Options, evaluate_records, find_records
    from monitor.lab.evaluate.stress import run_stress
    from monitor.lab.evaluate.stress_report import stress_json, stress_tables
    from monitor.lab.evaluate.tables import LEGEND, tables
    from monitor.review.outputs import check_writable, write_output

    targets = targets or []
    if reports:
        from monitor.lab.evaluate.report_agreement import agreement_table

        records = find_records(targets or ["mitdb"], data_folder(data), fold or ())
        print_tables([agreement_table(records, jobs, cluster)])
        return
    if annotations and not annotator:
        raise BedsideError("--annotations needs --annotator: add the extension of the files to score")
    if annotator and (models or set(TRIALS) & set(targets)):
        raise BedsideError(
            "--annotator scores files, not the monitor: leave out --models, `bench`, `stress` and `hunt`"
        )
    for report in filter(None, (json_file, html_file)):
        check_writable(report)  # before the work, so that a mistyped path does not cost the whole run
    options = Options(leads, annotator, annotations and annotations.absolute(), models and models.absolute())
    scores, bench, stress, hunt = [], [], [], []
    if (named := [target for target in targets if target not in TRIALS]) or not targets:
        paths = find_records(named, data_folder(data), fold or ())
        scores = evaluate_records(paths, options, jobs=jobs, cluster=cluster)
    if not annotator and (BENCH in targets or not targets):
        bench = run_bench_tests(options.models, jobs=jobs, cluster=cluster)
    if STRESS in targets:
        stress = run_stress(data_folder(data), options.models, fold or (), jobs=jobs, cluster=cluster)
    if HUNT in targets:
        hunt = run_hunt(
            data_folder(data), options.models, fold or (), cases, seed, jobs=jobs, cluster=cluster
        )
    evaluation = Evaluation(options, scores, bench)
    print_tables([*tables(evaluation), *stress_tables(stress), *hunt_tables(hunt)])
    if evaluation.sets or stress or hunt:
        typer.echo(LEGEND)
    if broken(hunt):
        typer.echo(f"\n{as_tests(hunt)}")
    if json_file:
        figures = as_json(evaluation) | {"stress": stress_json(stress), "hunt": hunt_json(hunt)}
        write_output(json_file, (json.dumps(figures, indent=1) + "\n").encode())
    if html_file:
        from monitor.lab.evaluate.html_report import render

        write_output(html_file, render(evaluation, stress, hunt).encode())
    if failed := [score for score in scores if score.error]:
        raise BedsideError(f"{len(failed)} of {len(scores)} records not scored. {failed[0].error}")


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
