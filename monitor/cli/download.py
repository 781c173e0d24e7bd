"""`bedside download`"""

from pathlib import Path
from typing import Annotated

import typer


def download(
    databases: Annotated[
        list[str] | None,
        typer.Argument(
            help="mitdb, svdb, nstdb, vfdb, cudb, qtdb, cpsc2021, icu-alarms, challenge-2017, chapman, "
            "ludb, qtdb-more, ptb-xl, afpdb. Default: all.",
            show_default=False,
        ),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(help="Where to put them. Default: BEDSIDE_DATA, else your data folder.")
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(help="A web address laid out like physionet.org/files.")
    ] = None,
) -> None:
    """Fetch the PhysioNet databases. Resumes where it stopped, and checks every file's SHA-256."""
    from rich.console import Console
    from rich.progress import track

    from monitor.lab.databases import data_folder
    from monitor.lab.download import DOWNLOADABLE, PHYSIONET, check_names, fetch, list_files

    databases = databases or list(DOWNLOADABLE)
    check_names(databases)
    folder, console = data_folder(data), Console(stderr=True)
    for db in databases:
        files = list_files(db, folder, PHYSIONET if mirror is None else mirror)
        shown = track(files, db, console=console, transient=True) if console.is_terminal else files
        fetched = sum(fetch(file) for file in shown)
        typer.echo(f"{db}: {fetched} files fetched, {len(files) - fetched} already there, in {folder / db}")
