"""Fetches PhysioNet's databases. A file is called NAME.part until its SHA-256 is right."""

import hashlib
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from dsp.base import BedsideError
from monitor.lab.databases import DATABASES, ICU

PHYSIONET = "https://physionet.org/files"
VERSION = "1.0.0"
TIMEOUT_S = 20
ATTEMPTS = 3  # for each file; a later one goes on where the last stopped

_PROJECTS = {ICU: "challenge-2015"}
# Which of a project's files are wanted. The rest of qtdb repeats records of other databases, DS2 among them.
_STEMS = {ICU: r"training/\w+", "cpsc2021": r"Training_set_I+/\w+", "qtdb": r"sele\w+"}
_EXTENSIONS = "hea|dat|mat|atr|q1c"


class RemoteFile(NamedTuple):
    url: str
    sha256: str
    path: Path


def list_files(db: str, folder: Path, mirror: str) -> list[RemoteFile]:
    """The files of a database, by its checksum list. Headers come last, so a record that has one is whole."""
    if not mirror.startswith(("http://", "https://")):
        raise BedsideError(f"--mirror {mirror} is not a web address: begin it with https:// or http://")
    base = f"{mirror.rstrip('/')}/{_PROJECTS.get(db, db)}/{VERSION}"
    with _explained(base, folder / db), urlopen(f"{base}/SHA256SUMS.txt", timeout=TIMEOUT_S) as response:
        listing = response.read().decode(errors="replace")
    stem = _STEMS.get(db, r"\w+")
    wanted = re.findall(
        rf"^([0-9a-f]{{64}}) +\*?({stem}\.(?:{_EXTENSIONS}))\s*$", listing, re.MULTILINE | re.ASCII
    )
    if not wanted:
        raise BedsideError(
            f"{base}/SHA256SUMS.txt lists no records: check --mirror, or sign in to the network"
        )
    files = [RemoteFile(f"{base}/{name}", sha256, folder / db / Path(name).name) for sha256, name in wanted]
    return sorted(files, key=lambda file: (file.path.stem, file.path.suffix == ".hea"))


def check_names(databases: list[str]) -> None:
    if unknown := [db for db in databases if db not in DATABASES]:
        raise BedsideError(f"no database is called {unknown[0]}: choose from {', '.join(DATABASES)}")


def fetch(file: RemoteFile) -> bool:
    """Whether anything had to be fetched. A file of that name with other contents is kept as NAME.old."""
    part = Path(f"{file.path}.part")
    with _explained(file.url.rpartition("/")[0], file.path.parent):
        if _sha256(file.path) == file.sha256:
            return False
        part.parent.mkdir(parents=True, exist_ok=True)
        for attempt in range(1, ATTEMPTS + 1):
            try:
                _resume(file.url, part)
            except (HTTPException, ConnectionError, TimeoutError):
                if attempt == ATTEMPTS:
                    raise
                continue
            if _sha256(part) == file.sha256:
                if file.path.exists():
                    file.path.replace(f"{file.path}.old")
                part.replace(file.path)
                return True
            part.unlink()
    raise BedsideError(f"{file.url} keeps arriving with the wrong checksum: try later, or another --mirror")


def _resume(url: str, part: Path) -> None:
    have = part.stat().st_size if part.exists() else 0
    try:
        response = urlopen(
            Request(url, headers={"Range": f"bytes={have}-"} if have else {}), timeout=TIMEOUT_S
        )
    except HTTPError as error:
        if have and error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            error.close()
            return  # nothing is left to send; the checksum decides
        raise
    with response, part.open("ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb") as out:
        shutil.copyfileobj(response, out)
        if response.length:  # http.client lets a short body pass for a whole one
            raise ConnectionError("the connection closed early")


def _sha256(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _explained(base: str, home: Path) -> Iterator[None]:
    by_hand = f"or copy the files of {base}/ into {home}"
    try:
        yield
    except HTTPError as error:
        error.close()
        raise BedsideError(
            f"{error.url} answered {error.code} {error.reason}: try later, {by_hand}"
        ) from error
    except (URLError, HTTPException, ConnectionError, TimeoutError) as error:
        cause = getattr(error, "reason", error)
        raise BedsideError(
            f"offline, or the server is down ({cause}): run this again to resume, {by_hand}"
        ) from error
    except OSError as error:
        raise BedsideError(
            f"cannot save into {home} ({error.strerror}): free some space, or choose another --data"
        ) from error
