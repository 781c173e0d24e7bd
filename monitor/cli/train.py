"""`bedside train`."""

from pathlib import Path
from typing import Annotated

import typer

from dsp.base import BedsideError


def train(
    records: Annotated[
        list[Path] | None,
        typer.Argument(help="Your own WFDB records, annotated or reviewed. Default: PhysioNet."),
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the model files.")] = Path("trained-models"),
    data: Annotated[Path | None, typer.Option(help="Folder of the PhysioNet databases.")] = None,
    folds: Annotated[
        int | None, typer.Option(min=2, help="Train this many folds for `evaluate --models`.")
    ] = None,
    methods: Annotated[bool, typer.Option(help="Train the published methods too.")] = True,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1)] = 0,
    jobs: Annotated[int | None, typer.Option(help="Processes. Default: one a core.")] = None,
    networks: Annotated[bool, typer.Option(help="Train the networks that need PyTorch too.")] = True,
    hold_out: Annotated[
        bool,
        typer.Option(help="Also write OUT/held-out, a set for `evaluate --fold 2` that never saw that fold."),
    ] = False,
    resume: Annotated[bool, typer.Option(help="Go on from the networks that are in OUT already.")] = False,
) -> None:
    """Rebuild the shipped models, or train on your own annotated records."""
    from models.catalog import BEATS_FILE
    from monitor.lab import train as lab
    from monitor.lab.databases import data_folder
    from replay.annotations import read_reference, record_base

    if hold_out and (folds or records):
        raise BedsideError("--hold-out is for the shipped models: leave out --folds and your own records")
    folder = data_folder(data)
    paths = [Path(record_base(record)) for record in records or ()]
    for path in paths:
        read_reference(path)  # a missing annotation file is named before the long work begins
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BedsideError(f"cannot create {out}: {error.strerror}; choose another --out") from error
    if paths:
        written = lab.train_beats(paths, folder, out, folds, seed, jobs)
    else:
        if networks and not lab.can_train_networks():
            print('Keeping the shipped networks. To train them too, install PyTorch: pip install ".[train]"')
        networks = networks and lab.can_train_networks()
        written = lab.train_defaults(
            folder, out, folds, seed, jobs, networks=networks, hold_out=hold_out, resume=resume
        )
    for path in written:
        print(f"wrote {path}", flush=True)
    if paths and not folds:
        print(f"use it with: bedside run INPUT --beat-model {out / BEATS_FILE}")
    elif methods and not folds:
        from monitor.lab.reproduce.in_engine import train_methods

        train_methods(folder, out, seed, jobs or -1)
        print(f"wrote the published methods to {out}")
