"""`bedside simulate`"""

import signal
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer


def simulate(
    scenario: Annotated[str | None, typer.Argument(help="Leave it out to list the scenarios.")] = None,
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("."),
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same signal.")] = 0,
    fs: Annotated[float, typer.Option(help="Samples a second.")] = 360.0,
    device: Annotated[
        str | None, typer.Option(help="Act as this serial device, and write no record.")
    ] = None,
    link: Annotated[Path | None, typer.Option(help="A lasting name for the device's port.")] = None,
) -> None:
    """Write a simulated ECG as a WFDB record, with its true beats and rhythms, or act as a device."""
    from replay import simulator
    from replay.recorder import Recorder
    from replay.source import SourceInfo

    if device:
        _act_as(device, (scenario or "sinus").removeprefix("sim:"), seed, link)
        return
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


def _act_as(device: str, scenario: str, seed: int, link: Path | None) -> None:
    from replay.devices.emulator import Emulator, rate_of
    from replay.simulator import simulate

    made = simulate(scenario, seed=seed, fs=rate_of(device))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(Emulator(device, made.signal, link)) as board, suppress(KeyboardInterrupt):
        typer.echo(board.port)
        typer.echo(
            f"A simulated patient. Watch it with: bedside run {board.port} --device {device}", err=True
        )
        while True:
            time.sleep(1)
