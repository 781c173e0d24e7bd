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
from monitor.lab.databases import DATABASES, HAND_HELD, HOLTERS, ICU
from monitor.lab.ptb_xl import PTB_XL

PHYSIONET = "https://physionet.org/files"
TIMEOUT_S = 20
ATTEMPTS = 3  # for each file; a later one goes on where the last stopped

_EXTENSIONS = "hea|dat|mat|atr|q1c|csv|i{1,3}|av[rlf]|v[1-6]"  # LUDB names its annotations after the leads


class _Project(NamedTuple):
    address: str  # under PHYSIONET
    stems: str = r"\w+"  # which of its files are wanted


_PROJECTS = {
    ICU: _Project("challenge-2015/1.0.0", r"training/\w+"),
    "cpsc2021": _Project("cpsc2021/1.0.0", r"Training_set_I+/\w+"),
    # The rest of the QT Database repeats records of other databases, DS2 among them.
    "qtdb": _Project("qtdb/1.0.0", r"sele\w+"),
    "qtdb-more": _Project("qtdb/1.0.0", r"sel(?:\d\d|3\d\d|\d{5})"),
    HAND_HELD: _Project("challenge-2017/1.0.0", r"training/(?:A\d+/A\d+|REFERENCE(?:-v3)?)"),
    # Its first two folders hold some 2,000 of 45,000 patients. All would be 5 GB.
    "chapman": _Project("ecg-arrhythmia/1.0.0", r"WFDBRecords/0[12]/\d+/JS\d+"),
    "ludb": _Project("ludb/1.0.1", r"data/\d+"),
    PTB_XL: _Project("ptb-xl/1.0.3", r"records100/\d+/\d+_lr|ptbxl_database"),  # at 500 Hz it is 2.5 GB
    HOLTERS: _Project("afpdb/1.0.0", r"[np]\d[13579]"),  # of each person, the record far from any AF
}
_ELSEWHERE = {"perform-af": "the MIMIC PERform AF dataset"}
DOWNLOADABLE = tuple(db for db in DATABASES if db not in _ELSEWHERE)


class RemoteFile(NamedTuple):
    url: str
    sha256: str
    path: Path


def list_files(db: str, folder: Path, mirror: str) -> list[RemoteFile]:
    """A database's files. Lists of labels come first and each header last, so a record with one is whole."""
    if not mirror.startswith(("http://", "https://")):
        raise BedsideError(f"--mirror {mirror} is not a web address: begin it with https:// or http://")
    address, stem = _PROJECTS.get(db, _Project(f"{db}/1.0.0"))
    base = f"{mirror.rstrip('/')}/{address}"
    with _explained(base, folder / db), urlopen(f"{base}/SHA256SUMS.txt", timeout=TIMEOUT_S) as response:
        listing = response.read().decode(errors="replace")
    wanted = re.findall(
        rf"^([0-9a-f]{{64}}) +\*?((?:{stem})\.(?:{_EXTENSIONS}))\s*$", listing, re.MULTILINE | re.ASCII
    )
    if not wanted:
        raise BedsideError(
            f"{base}/SHA256SUMS.txt lists no records: check --mirror, or sign in to the network"
        )
    files = [RemoteFile(f"{base}/{name}", sha256, folder / db / Path(name).name) for sha256, name in wanted]
    return sorted(
        files, key=lambda file: (file.path.suffix != ".csv", file.path.stem, file.path.suffix == ".hea")
    )


def check_names(databases: list[str]) -> None:
    for db in databases:
        if db in _ELSEWHERE:
            raise BedsideError(
                f"{db} is not on PhysioNet: copy the WFDB files of {_ELSEWHERE[db]} into DATA/{db}"
            )
        if db not in DATABASES:
            raise BedsideError(f"no database is called {db}: choose from {', '.join(DOWNLOADABLE)}")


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
