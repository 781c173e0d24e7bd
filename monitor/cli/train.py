"""`bedside train`."""

from pathlib import Path
from typing import Annotated

import typer

from dsp.base import BedsideError


def train(
    records: Annotated[
        list[Path] | None,
        typer.Argument(help="Your own WFDB records, each with an .atr file. Default: PhysioNet."),
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the model files.")] = Path("trained-models"),
    data: Annotated[Path | None, typer.Option(help="Folder of the PhysioNet databases.")] = None,
    folds: Annotated[
        int | None, typer.Option(min=2, help="Train this many folds for `evaluate --models`.")
    ] = None,
    methods: Annotated[bool, typer.Option(help="Train the published methods too.")] = True,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1)] = 0,
    jobs: Annotated[int | None, typer.Option(help="Processes. Default: one a core.")] = None,
) -> None:
    """Rebuild the shipped models, or train on your own annotated records."""
    from monitor.lab import train as lab
    from monitor.lab.databases import data_folder
    from replay.annotations import read_reference, record_base

    folder = data_folder(data)
    paths = [Path(record_base(record)) for record in records] if records else lab.training_records(folder)
    for path in paths if records else ():
        read_reference(path)  # a missing annotation file is named before the long work begins
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BedsideError(f"cannot create {out}: {error.strerror}; choose another --out") from error
    takes = lab.collect(paths, folder, seed, jobs)
    written = (
        lab.train_folds(takes, out, folds, seed)
        if folds
        else lab.train(takes, out, seed, need_windows=not records)
    )
    for path in written:
        print(f"wrote {path}")
    if records and not folds:
        print(f"use it with: bedside run INPUT --beat-model {written[0]}")
    elif methods and not folds:
        from monitor.lab.reproduce.in_engine import train_methods

        train_methods(folder, out, seed, jobs or -1)
        print(f"wrote the published methods to {out}")
