"""Text files, in a maker's own shape or as any table of numbers."""

from pathlib import Path

from replay.files.text.exports import read_any
from replay.files.text.lines import open_text
from replay.files.tracks import Stored


def read_text(path: Path, fs: float | None) -> Stored:
    return read_any(open_text(path), path.stem, fs)
