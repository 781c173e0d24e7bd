"""`bedside info`"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli import options

if TYPE_CHECKING:
    from replay.files.leads import Channel
    from replay.source import SourceInfo


def info(
    spec: Annotated[str, typer.Argument(metavar="INPUT", help="A recording, a serial port or lsl:NAME.")],
    leads: options.Leads = None,
    fs: options.Fs = None,
    units: options.Units = None,
    device: options.Device = None,
    baud: options.Baud = None,
) -> None:
    """List an input's signals, and the leads that would be used, with the reasons."""
    from replay.inputs import examine

    found = examine(
        spec, every_lead=True, **options.open_options(leads, fs=fs, units=units, device=device, baud=baud)
    )
    typer.echo(f"Format  {found.format}")
    for line in _use(found.info, found.channels) if found.info else ():
        typer.echo(line)
    if found.channels:
        typer.echo("\n" + "\n".join(_table(found.channels, found.info, asked=leads is not None)))
    for warning in found.info.warnings if found.info else ():
        options.complain(warning)
    if found.refusal:
        raise found.refusal


def _use(source: "SourceInfo", channels: list["Channel"]) -> Iterator[str]:
    origins = [f", {channel.track.about_rate}" for channel in channels if channel.name == source.leads[0]]
    yield f"Leads   {', '.join(source.analysed)}"
    if others := source.leads[len(source.analysed) :]:
        yield f"{'Kept ' if source.pinned else 'Spare'}   {', '.join(others)}"
    yield f"Rate    {source.fs:g} Hz{''.join(origins)}"
    yield f"Length  {'live' if source.length is None else _duration(source.length / source.fs)}"
    yield "Gain    " + (
        "known" if source.calibrated else "unknown: scaled to an ECG's size, with no ST level"
    )


def _duration(seconds: float) -> str:
    minutes, rest_s = divmod(round(seconds, 1), 60)
    return f"{int(minutes) // 60}:{int(minutes) % 60:02}:{rest_s:04.1f}"


def _table(channels: list["Channel"], source: "SourceInfo | None", *, asked: bool) -> Iterator[str]:
    from rich.cells import cell_len

    from replay.files.channels import printable

    rows = [("Signal", "Unit", "Hz", "Used", "Why")]
    uses = dict.fromkeys(source.leads, "kept" if source.pinned else "spare") if source else {}
    uses |= dict.fromkeys(source.analysed if source else (), "yes")
    for channel in channels:
        use, fs = uses.get(channel.name, "no"), channel.track.fs
        why = f"asked for; {channel.reason}" if asked and use == "yes" else channel.reason
        unit = printable(channel.signal.unit) or "-"
        rows.append((channel.name, unit, f"{fs:g}" if fs else "-", use, why))
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(
            cell + " " * (w - cell_len(cell)) for cell, w in zip(row, widths, strict=True)
        ).rstrip()
