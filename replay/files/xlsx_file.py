"""Excel workbooks. Each sheet is read as the text file that it would be saved as."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from dsp.base import BedsideError
from replay.files.channels import printable
from replay.files.libraries import explained, optional, quietly
from replay.files.text.exports import read_any
from replay.files.text.lines import Text, cleaned
from replay.files.tracks import Stored, Track


def read_xlsx(path: Path, fs: float | None) -> Stored:
    openpyxl = optional("openpyxl", "reading Excel files")
    tracks, errors = list[Track](), []
    with explained(path, "Excel workbook"), quietly(), path.open("rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers misstate them
            try:
                tracks += read_any(Text(str(path), partial(_lines, sheet)), path.stem, fs).tracks
            except BedsideError as error:
                errors.append(error)
    damage = [error for error in errors if "no column of numbers" not in str(error)]
    if errors and not tracks:
        raise (damage or errors)[0]
    for cause in damage:
        tracks = [track.warning(f"a sheet is left out: {cause}") for track in tracks]
    return Stored(path.stem, "Excel", sorted(tracks, key=lambda track: -track.length))


def _lines(sheet: Any, limit: int) -> Iterator[str]:
    for row in sheet.iter_rows(values_only=True):
        yield ("\t".join(map(_text, row)) + "\n")[: limit if limit >= 0 else None]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return printable(cleaned(value))
    return "" if value is None else str(value.total_seconds() if isinstance(value, timedelta) else value)
