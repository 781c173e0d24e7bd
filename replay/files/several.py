"""Picks one recording from a file that holds several. It is named as if the file were a folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from dsp.base import BedsideError
from replay.files.channels import printable
from replay.files.tracks import Several, Stored

MAX_LISTED = 12  # in one message


def split_path(path: Path) -> tuple[Path, tuple[str, ...]]:
    """The file that a path leads through, and what follows it; else the path itself."""
    file = next((parent for parent in path.parents if parent.is_file()), path)
    return file, path.parts[len(file.parts) :]


def pick(stored: Stored, file: Path, words: Sequence[str]) -> Stored:
    while several := stored.several:
        if found := _named(several, words):
            name, words = found
        elif len(several.choices) == 1:
            (name,) = several.choices
        else:
            raise BedsideError(_choices(several, file, words))
        inner, file = several.read(name), file / name
        if stored.name:  # an archive has none, since its files have their own
            inner = replace(inner, name=f"{stored.name}-{name}", format=stored.format)
        stored = inner
    if words:
        raise BedsideError(f"{file} holds one recording, and no {'/'.join(words)}: name it alone")
    return stored


def _named(several: Several, words: Sequence[str]) -> tuple[str, Sequence[str]] | None:
    """The recording that the first words name, with or without its folder and ending; and the other words."""
    for count in range(len(words), 0, -1):
        wanted = "/".join(words[:count])
        if wanted in several.choices or wanted in several.unlisted:
            return wanted, words[count:]
        fitting = [name for name in several.choices if _is_short_for(wanted, name)]
        if len(fitting) == 1:
            return fitting[0], words[count:]
    return None


def _is_short_for(wanted: str, name: str) -> bool:
    return any(f"/{each}".endswith(f"/{wanted}") for each in (name, PurePosixPath(name).with_suffix("")))


def _choices(several: Several, file: Path, words: Sequence[str]) -> str:
    names = [f"{name} ({remark})" if remark else name for name, remark in several.choices.items()]
    listed = names if len(names) <= MAX_LISTED else [*names[: MAX_LISTED - 1], "...", names[-1]]
    missed = f", and no one of them is {'/'.join(words)}" if words else ""
    example = file / next(iter(several.choices))
    return printable(
        f"{file} holds {len(names)} recordings{missed}: name one, as {example}, from {', '.join(listed)}"
    )
