"""`bedside simulate`"""

from pathlib import Path
from typing import Annotated

import typer


def simulate(
    scenario: Annotated[str | None, typer.Argument(help="Leave it out to list the scenarios.")] = None,
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("."),
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same signal.")] = 0,
    fs: Annotated[float, typer.Option(help="Samples a second.")] = 360.0,
) -> None:
    """Write a simulated ECG as a WFDB record, with its true beats and rhythms."""
    from contextlib import closing

    from replay import simulator
    from replay.recorder import Recorder
    from replay.source import SourceInfo

    if scenario is None:
        for name, description in simulator.SCENARIOS.items():
            typer.echo(f"{name:<11}{description}")
        return
    scenario = scenario.removeprefix("sim:")
    made = simulator.simulate(scenario, seed=seed, fs=fs)
    marks = [(t, "+", f"({rhythm}") for t, rhythm in made.onsets] + [(*beat, "") for beat in made.beats]
    info = SourceInfo(f"sim-{scenario}", made.fs, made.leads, "simulated")
    with closing(Recorder(out, info, annotator="atr")) as recorder:
        recorder.write(made.signal)
        for mark in sorted(marks):
            recorder.annotate(*mark)
    typer.echo(recorder.path)
