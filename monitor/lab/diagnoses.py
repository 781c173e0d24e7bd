"""What the databases say of a whole record's rhythm, in a header, a list or the record's name."""

import csv
from functools import cache
from pathlib import Path
from typing import Literal

from dsp.base import BedsideError
from monitor.lab.databases import HAND_HELD, header_comments, record_name
from monitor.lab.ptb_xl import statement_of

Rhythm = Literal["AF", "flutter", "SVT", "normal", "other", "noise"]

_HAND_HELD_LABELS: dict[str, Rhythm] = {"A": "AF", "N": "normal", "O": "other", "~": "noise"}
_HAND_HELD_LISTS = ("REFERENCE-v3.csv", "REFERENCE.csv")  # the organisers' last labels first
_SNOMED: dict[str, Rhythm] = {
    "164889003": "AF",
    "164890007": "flutter",
    "426761007": "SVT",
    "426783006": "normal",
}
_SCP: dict[str, Rhythm] = {"AFIB": "AF", "AFLT": "flutter", "SVTAC": "SVT", "PSVT": "SVT", "SR": "normal"}
_LUDB_WORDS: dict[str, Rhythm] = {"fibrillation": "AF", "flutter": "flutter", "Sinus rhythm": "normal"}


def whole_rhythm(path: Path) -> Rhythm | None:
    """None for a record that has no such label."""
    if record_name(path).startswith(f"{HAND_HELD}/"):
        return _hand_held_labels(path.parent).get(path.name)
    if statement := statement_of(path):
        return next((rhythm for code, rhythm in _SCP.items() if code in statement.codes), "other")
    if path.name.startswith("mimic_perform_"):
        return "other" if "_non_af_" in path.name else "AF"
    for comment in header_comments(path):
        key, _, said = comment.partition(":")
        if key == "Dx":
            codes = said.strip().split(",")
            return next((rhythm for code, rhythm in _SNOMED.items() if code in codes), "other")
        if key == "Rhythm":
            return next((rhythm for words, rhythm in _LUDB_WORDS.items() if words in said), "other")
    return None


def is_healthy(path: Path) -> bool:
    """The QT Database's excerpts of the MIT-BIH Normal Sinus Rhythm Database."""
    return path.name.startswith("sel16") or path.name == "sel17453"


@cache
def _hand_held_labels(home: Path) -> dict[str, Rhythm]:
    lists = [folder / name for folder in (home, *home.parents[:2]) for name in _HAND_HELD_LISTS]
    found = next((path for path in lists if path.is_file()), None)
    if found is None:
        raise BedsideError(f"{home} has no REFERENCE.csv: run `bedside download {HAND_HELD}`")
    rows = csv.reader(found.read_text(encoding="utf-8-sig", errors="replace").splitlines())
    pairs = ((Path(row[0]).name, row[1].strip()) for row in rows if len(row) == 2)
    return {name: _HAND_HELD_LABELS[label] for name, label in pairs if label in _HAND_HELD_LABELS}
