"""PTB-XL's table, which says whose each record is and what was diagnosed in it."""

import csv
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from dsp.base import BedsideError

PTB_XL = "ptb-xl"
TABLE = "ptbxl_database.csv"
REPORTING_FOLD = 8  # of its own ten. Nothing is fitted to it, nor to the two after it.

VENTRICULAR_ECTOPY = frozenset({"PVC", "BIGU", "TRIGU", "PRC(S)"})  # the last three may be atrial too
ATRIAL_ECTOPY = frozenset({"PAC", "SVARR", "BIGU", "TRIGU", "PRC(S)"})
ATRIAL_TACHYARRHYTHMIA = frozenset({"AFIB", "AFLT", "SVTAC", "PSVT"})
AV_BLOCK = frozenset({"2AVB", "3AVB"})
CONDUCTION_FAULTS = AV_BLOCK | {"1AVB", "CLBBB", "CRBBB", "ILBBB", "IRBBB", "IVCD", "LAFB", "LPFB", "WPW"}
_NOT_PLAIN = VENTRICULAR_ECTOPY | ATRIAL_ECTOPY | ATRIAL_TACHYARRHYTHMIA | CONDUCTION_FAULTS | {"PACE"}


@dataclass(frozen=True, slots=True)
class Statement:
    """What is said of one whole record."""

    patient: str
    codes: frozenset[str]  # SCP-ECG's. One counts whatever its likelihood.
    extra_beats: str  # a note such as "2ES" or "VES,SVES", on ectopic beats that may lack their code
    held_out: bool

    @property
    def is_plain(self) -> bool:
        """No ectopy, pacing, conduction fault or atrial arrhythmia is among the codes."""
        return self.codes.isdisjoint(_NOT_PLAIN)


def statement_of(path: Path) -> Statement | None:
    """None for a record of another database."""
    if not (number := re.fullmatch(r"(\d{5})_[lh]r", path.name)):
        return None
    statements = _statements(path.parent)
    if statements is None and any(folder.name.startswith(PTB_XL) for folder in path.parents):
        raise BedsideError(f"{path.parent} has no {TABLE}: run `bedside download {PTB_XL}`")
    return statements.get(int(number[1])) if statements else None


@cache
def _statements(folder: Path) -> dict[int, Statement] | None:
    """On PhysioNet, the records lie two folders below the table."""
    tables = [home / TABLE for home in (folder, *folder.parents[:2])]
    return next((_read(table) for table in tables if table.is_file()), None)


@cache
def _read(table: Path) -> dict[int, Statement]:
    try:
        with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            return {
                int(row["ecg_id"]): Statement(
                    row["patient_id"],
                    frozenset(re.findall(r"'([^']+)'", row["scp_codes"])),
                    row["extra_beats"],
                    int(row["strat_fold"]) >= REPORTING_FOLD,
                )
                for row in csv.DictReader(file)
            }
    except (KeyError, TypeError, ValueError, csv.Error) as error:
        raise BedsideError(f"{table} is damaged ({error!r}): run `bedside download {PTB_XL}`") from error
