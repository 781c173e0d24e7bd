"""`bedside reproduce`"""

from pathlib import Path
from typing import Annotated

import typer

from dsp.base import BedsideError
from models import methods

EVERY = [name for role in methods.ROLES for name in methods.names(role)]


def reproduce(
    names: Annotated[
        list[str] | None, typer.Argument(help=f"Any of {', '.join(EVERY)}. Default: all.", show_default=False)
    ] = None,
    data: Annotated[Path | None, typer.Option(help="The folder of databases. Default: BEDSIDE_DATA.")] = None,
    out: Annotated[Path, typer.Option(help="The folder for the figures.")] = Path("figures"),
    seeds: Annotated[int, typer.Option(min=1, help="Random draws of each paper's data.")] = 3,
    minutes: Annotated[int, typer.Option(min=0, help="Of each unseen patient's record; 0 skips them.")] = 3,
    models: Annotated[
        Path | None,
        typer.Option(help="Output of `bedside train --folds`, to hold patients out of the default."),
    ] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes. Default: one a core.")] = None,
) -> None:
    """Repeat the published methods' experiments, and print each paper's figures beside ours."""
    for name in names or ():
        methods.role_of(name)

    from monitor.cli.evaluate import print_tables
    from monitor.lab.databases import data_folder
    from monitor.lab.reproduce import studies
    from monitor.lab.reproduce.study import Study

    study = Study(data_folder(data).absolute(), range(seeds), minutes, models and models.absolute(), jobs)
    for title, findings in studies.reproduce(study, names or EVERY):
        typer.secho(f"== {title} ==", bold=True)
        print_tables(findings.tables)
        for subject, figure in findings.figures.items():
            path = out / f"{title}-{subject}.png"
            try:
                out.mkdir(parents=True, exist_ok=True)
                figure.savefig(path)
            except OSError as error:
                raise BedsideError(f"cannot write {path} ({error.strerror}): choose another --out") from error
            typer.echo(f"Drew {path}")
