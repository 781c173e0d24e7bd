"""Unpacks one recording from a `.gz` or `.zip` into a temporary folder, which lasts as long as it is read."""

import gzip
import re
import shutil
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from tempfile import gettempdir, mkdtemp
from typing import IO
from zipfile import ZipFile, ZipInfo

from dsp.base import BedsideError, Floats
from replay.files.libraries import explained
from replay.files.tracks import Fetch, Several, Stored

MAX_UNPACKED_BYTES = 8 << 30
MAX_RATIO = 100  # of unpacked to packed; a table of ECG has under 10
ALWAYS_ALLOWED_BYTES = 64 << 20  # so that a flat line opens
BLOCK_BYTES = 1 << 20
MIN_RECORDING_BYTES = 1000
MAX_HEADERS_READ = 2000  # to tell records from their segments
MAX_HEADER_BYTES = 1 << 20
APPLE_INDEX, APPLE_FOLDER = "export_cda.xml", "electrocardiograms"
_NO_RECORDING = re.compile(
    r"(?:readme|licen[cs]e|records|annotators|sha\d+sums|md5sums).*|.*\.(?:md|html?|pdf|png|jpe?g|gpx|docx?|py|m)",
    re.I,
)

Reader = Callable[[Path], Stored]


class _Folder:
    """Counts what is unpacked into it, since an archive's own word for its size may be false."""

    def __init__(self, archive: Path) -> None:
        self._archive, self.path = archive, Path(mkdtemp(prefix="bedside-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        by_ratio = max(ALWAYS_ALLOWED_BYTES, MAX_RATIO * archive.stat().st_size)
        self._limit, self._written = min(MAX_UNPACKED_BYTES, by_ratio), 0

    def unpack(self, packed: IO[bytes] | BufferedIOBase, name: str) -> Path:
        """Only the last part of the name is used, so that nothing lands outside the folder."""
        path = self.path / (re.split(r"[/\\:]", name)[-1].strip(".") or "unnamed")
        with packed, path.open("wb") as file:
            while block := packed.read(BLOCK_BYTES):
                self._written += len(block)
                if self._written > self._limit:
                    raise BedsideError(
                        f"{self._archive} unpacks to over {self._limit >> 20} MB: unpack it yourself"
                    )
                if shutil.disk_usage(self.path).free < ALWAYS_ALLOWED_BYTES:
                    raise BedsideError(f"cannot unpack the input in {gettempdir()}: make room, or set TMPDIR")
                file.write(block)
        return path

    def read(self, reader: Callable[[], Stored], unpacked: Path, shown: Path) -> Stored:
        """What is read keeps the folder, and its errors name the file as the user knows it."""
        with _renamed(unpacked, shown):
            stored = reader()
        tracks = [replace(track, fetch=partial(self._fetch, track.fetch)) for track in stored.tracks]
        if not (inner := stored.several):
            return replace(stored, tracks=tracks)
        several = replace(inner, read=lambda name: self.read(partial(inner.read, name), unpacked, shown))
        return replace(stored, several=several)

    def _fetch(self, fetch: Fetch, start: int, stop: int, columns: list[int]) -> Floats:
        return fetch(start, stop, columns)


@contextmanager
def _renamed(unpacked: Path, shown: Path) -> Iterator[None]:
    try:
        yield
    except BedsideError as error:
        words = str(error).replace(str(unpacked), str(shown)).replace(str(unpacked.parent), str(shown.parent))
        raise BedsideError(words) from error


def read_gzip(path: Path, read: Reader) -> Stored:
    with explained(path, "gzip file"):
        folder = _Folder(path)
        unpacked = folder.unpack(gzip.open(path), path.stem if path.suffix.lower() == ".gz" else path.name)  # noqa: SIM115
    return folder.read(partial(read, unpacked), unpacked, path)


def read_zip(path: Path, read: Reader) -> Stored:
    with explained(path, "zip archive"), ZipFile(path) as archive:
        members = {_name(member): member for member in archive.infolist() if _is_users_file(member)}
        choices = _recordings(archive, members)
    if not choices:
        raise BedsideError(f"{path} holds no recording: check that the ECG was exported")

    def read_member(name: str) -> Stored:
        with explained(path, "zip archive"), ZipFile(path) as archive:
            folder = _Folder(path)
            needed = [name, *(_files_of_record(archive, members, name) if name.endswith(".hea") else ())]
            unpacked, *_ = [folder.unpack(archive.open(members[each]), each) for each in needed]
        return folder.read(partial(read, unpacked), unpacked, path / name)

    return Stored("", "zip", [], several=Several(dict.fromkeys(choices, ""), read_member, unlisted=members))


def _name(member: ZipInfo) -> str:
    return member.filename.replace("\\", "/").lstrip("/")


def _is_users_file(member: ZipInfo) -> bool:
    path = PurePosixPath(_name(member))
    return not (member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts)


def _recordings(archive: ZipFile, members: dict[str, ZipInfo]) -> list[str]:
    paths = {name: PurePosixPath(name) for name in sorted(members)}
    if any(path.name == APPLE_INDEX or path.parent.name == APPLE_FOLDER for path in paths.values()):
        return [name for name, path in paths.items() if path.parent.name == APPLE_FOLDER]
    headers = [name for name, path in paths.items() if path.suffix == ".hea"]
    parts = {part for name in headers[:MAX_HEADERS_READ] for part in _named_in(archive, members, name)}
    records = {paths[name].with_suffix("") for name in headers}

    def is_recording(name: str, path: PurePosixPath) -> bool:
        if name in parts:
            return False
        if path.with_suffix("") in records:
            return path.suffix == ".hea"
        return members[name].file_size >= MIN_RECORDING_BYTES and not _NO_RECORDING.fullmatch(path.name)

    return [name for name, path in paths.items() if is_recording(name, path)]


def _named_in(archive: ZipFile, members: dict[str, ZipInfo], header: str) -> list[str]:
    """The signal files or segments that a WFDB header names."""
    with archive.open(members[header]) as file:
        lines = file.read(MAX_HEADER_BYTES).decode("utf-8-sig", "replace").splitlines()
    first_words = [line.split()[0] for line in lines if line.strip() and not line.lstrip().startswith("#")]
    beside = (str(PurePosixPath(header).parent / word) for word in first_words[1:])
    return [name for each in beside for name in (each, f"{each}.hea") if name in members and name != header]


def _files_of_record(archive: ZipFile, members: dict[str, ZipInfo], header: str) -> set[str]:
    named = set(_named_in(archive, members, header))
    return named.union(*(_named_in(archive, members, name) for name in named if name.endswith(".hea")))
