"""`bedside bench`"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.screen import why_no_window


def bench(
    spec: Annotated[str, typer.Argument(metavar="[INPUT]", help="The recording to time.")] = "demo:208",
    soak: Annotated[
        int, typer.Option(min=0, metavar="HOURS", help="Also loop it for this many hours of signal.")
    ] = 0,
    ward: Annotated[bool, typer.Option("--ward", help="Time only the ward.")] = False,
    beside: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also time the ward's screen in this checkout of another version."),
    ] = None,
    review: Annotated[
        int, typer.Option(min=0, metavar="HOURS", help="Time only the review, on this many hours of it.")
    ] = 0,
) -> None:
    """Measure speed, delay and memory on this machine, beside other QRS detectors."""
    from monitor.cli.evaluate import print_tables
    from monitor.lab.bench.speed import measure
    from monitor.lab.bench.ward import measure_ward

    on_screen = not why_no_window()
    if review:
        from monitor.lab.bench.review_timing import measure_review

        print_tables([measure_review(spec, review, on_screen=on_screen)])
        return
    if not ward:
        print_tables(measure(spec, soak, on_screen=on_screen))
    print_tables(measure_ward(spec, on_screen=on_screen, beside=beside))
