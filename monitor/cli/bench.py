"""`bedside bench`"""

from typing import Annotated

import typer

from monitor.cli.screen import why_no_window


def bench(
    spec: Annotated[str, typer.Argument(metavar="[INPUT]", help="The recording to time.")] = "demo:208",
    soak: Annotated[
        int, typer.Option(min=0, metavar="HOURS", help="Also loop it for this many hours of signal.")
    ] = 0,
) -> None:
    """Measure speed, delay and memory on this machine, beside other QRS detectors."""
    from monitor.cli.evaluate import print_tables
    from monitor.lab.bench.speed import measure

    print_tables(measure(spec, soak, on_screen=not why_no_window()))
