"""The files that a review writes: where they go, and how each is written whole or not at all."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path, user_data_path

from dsp.base import BedsideError

REPORT_ENDINGS = (".html", ".htm", ".pdf")


def analyses_folder() -> Path:
    return Path(os.environ.get("BEDSIDE_CONFIG") or user_cache_path("bedside", appauthor=False), "analyses")


def corrections_folder() -> Path:
    return Path(os.environ.get("BEDSIDE_CONFIG") or user_data_path("bedside", appauthor=False), "corrections")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which then takes the place of `path`: a kill leaves the old file or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".bedside-{os.getpid()}-{threading.get_ident()}.part")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_report_name(path: Path) -> None:
    if path.suffix.lower() not in REPORT_ENDINGS:
        raise BedsideError(f"{path.name} is neither .html nor .pdf: end the name with one of them")


def check_writable(path: Path) -> None:
    existing = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    if existing.is_dir() == (existing == path) or not os.access(existing, os.W_OK):
        raise BedsideError(f"cannot write {path}: give a file name in a folder that you may write to")


def write_output(path: Path, content: bytes) -> None:
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced by a file
            path.write_bytes(content)
            return
        with replacing(path.resolve()) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise BedsideError(f"cannot write {path}: {error.strerror}; choose another place") from error
