"""Reads a WFDB header, also one that PhysioNet's own tools take and the wfdb package does not."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import wfdb

NEEDED_FIELDS = 4  # of the first line: the name, signals, rate and length. The time and date follow.
_FORMS_OF_DATE = ("%d-%b-%Y %H:%M:%S", "%H:%M:%S %d-%b-%Y", "%Y-%m-%d %H:%M:%S", "%H:%M:%S %Y-%m-%d")


def header_lines(base: Path) -> list[list[str]]:
    """The words of each line that is no comment."""
    text = Path(f"{base}.hea").read_bytes().decode("utf-8-sig", "replace")
    return [line.split() for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]


def read_header(base: Path) -> wfdb.Record | wfdb.MultiRecord:
    try:
        return wfdb.rdheader(str(base))
    except ValueError:
        return _read_mended(base)


def _read_mended(base: Path) -> wfdb.Record | wfdb.MultiRecord:
    """The package refuses a record's or file's name with dots, and any date but its own kind."""
    (name, *fields), *rest = header_lines(base)
    segments = re.search(r"/\d+$", name)
    lines = [["record" + (segments[0] if segments else ""), *fields[: NEEDED_FIELDS - 1]]]
    lines += rest if segments else [["signal.dat", *words[1:]] for words in rest]
    with TemporaryDirectory() as folder:
        Path(folder, "record.hea").write_text("".join(" ".join(words) + "\n" for words in lines), "utf-8")
        header = wfdb.rdheader(str(Path(folder, "record")))
    if not segments:
        header.file_name = [Path(words[0]).name for words in rest]
    for form in _FORMS_OF_DATE:
        with suppress(ValueError):
            began = datetime.strptime(" ".join(fields[NEEDED_FIELDS - 1 :]), form)
            header.base_time, header.base_date = began.time(), began.date()
    return header
