"""The PhysioNet databases: where they lie, which records they hold, and whose hearts those are."""

import os
import zlib
from pathlib import Path

from platformdirs import user_data_path

from dsp.base import BedsideError
from monitor.lab.ptb_xl import PTB_XL, statement_of
from monitor.scoring.matching import ICU_MATCHES, IcuAlarm

# De Chazal's split of MIT-BIH. Nothing is fitted to DS2 or PACED_DS2.
DS1 = (
    "101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122",
    "124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230",
)  # fmt: skip
DS2 = (
    "100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210",
    "212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234",
)  # fmt: skip
PACED_DS1 = ("102", "104")
PACED_DS2 = ("107", "217")
PACED = PACED_DS1 + PACED_DS2

ICU = "icu-alarms"
HAND_HELD = "challenge-2017"
HOLTERS = "afpdb"  # with no labels
DATABASES = (
    "mitdb", "svdb", "nstdb", "vfdb", "cudb", "qtdb", "cpsc2021", ICU,
    HAND_HELD, "chapman", "ludb", "qtdb-more", "perform-af", PTB_XL, HOLTERS,
)  # fmt: skip

FOLDS = 3
HELD_OUT_FOLD = 2  # its patients bear on no design and no threshold

_SAME_PATIENT = {
    "mitdb/202": "mitdb/201",
    "qtdb/sele0122": "qtdb/sele0121",
    "qtdb/sele0126": "qtdb/sele0124",
    "qtdb/sele0133": "qtdb/sele0129",
}
_DEEPEST_SUBFOLDER = 4  # Chapman's records lie in 1.0.0/WFDBRecords/01/010
_PHYSIONET_NAMES = {"challenge-2015": ICU, "ecg-arrhythmia": "chapman"}
_QTDB_ORIGINS = {"1": "mitdb", "2": "mitdb", "8": "svdb"}  # by the first digit of selNNN


def data_folder(option: str | Path | None = None) -> Path:
    """The folder of databases: the one given, else BEDSIDE_DATA, else the user's data folder."""
    chosen = option or os.environ.get("BEDSIDE_DATA")
    return Path(chosen).expanduser() if chosen else user_data_path("bedside", appauthor=False) / "physionet"


def list_records(folder: Path, db: str) -> list[str]:
    """The records that are present in FOLDER/DB, as paths from there, in the order of its RECORDS file.

    A database that was copied by hand keeps PhysioNet's subfolders, such as `training/`.
    """
    home = folder / db
    if present := _records_under(home):
        return _one_a_patient(home, present)
    raise BedsideError(f"no records in {home}: run `bedside download`, or name their folder with --data")


def _one_a_patient(home: Path, names: list[str]) -> list[str]:
    """PTB-XL has each record at two rates, and several of some patients, whose names do not tell so."""
    firsts: dict[str, str] = {}
    for name in names:
        statement = statement_of(home / name)
        firsts.setdefault(statement.patient if statement else name, name)
    return list(firsts.values())


def _records_under(home: Path, depth: int = _DEEPEST_SUBFOLDER) -> list[str]:
    if (home / "RECORDS").is_file():
        listed = (home / "RECORDS").read_text(encoding="utf-8", errors="replace").split()
    else:
        listed = sorted(header.stem for header in home.glob("*.hea"))
    if present := [name for name in listed if (home / f"{name}.hea").is_file()]:
        return present
    subfolders = sorted(path for path in home.glob("*") if path.is_dir()) if depth else []
    return [f"{sub.name}/{name}" for sub in subfolders for name in _records_under(sub, depth - 1)]


def record_name(path: Path) -> str:
    """DB/NAME, whatever subfolders of a known database the record lies in.

    >>> record_name(Path("data/cpsc2021/Training_set_I/data_0_1"))
    'cpsc2021/data_0_1'
    """
    nearest = [
        _PHYSIONET_NAMES.get(folder.name, folder.name) for folder in path.parents[: _DEEPEST_SUBFOLDER + 1]
    ]
    db = next((name for name in nearest if name in DATABASES), path.parent.name)
    if db not in DATABASES and statement_of(path):  # its archive unpacks under a long title
        db = PTB_XL
    return f"{db}/{path.name}"


def patient_of(record: str) -> str:
    """One key for all records of a patient, across databases.

    >>> patient_of("nstdb/118e06")
    'mitdb/118'
    """
    db, name = record.partition("/")[0], record.rpartition("/")[2]
    if db == "nstdb" and name[:3].isdigit():
        return f"mitdb/{name[:3]}"
    if db == "cpsc2021":
        return f"{db}/{name.rpartition('_')[0]}"
    if db == HOLTERS and name[1:].rstrip("c").isdigit():  # each person has two records, and their sequels
        return f"{db}/{name[0]}{(int(name[1:].rstrip('c')) - 1) | 1:02}"
    if db in ("qtdb", "qtdb-more") and len(name) == len("sel100") and name[3] in _QTDB_ORIGINS:
        return patient_of(f"{_QTDB_ORIGINS[name[3]]}/{name[3:]}")
    return _SAME_PATIENT.get(f"{db}/{name}", f"{db}/{name}")


def fold_of(record: str, folds: int = FOLDS) -> int:
    """Deals patients by name, so that a fold is the same whichever other records are at hand."""
    return zlib.crc32(patient_of(record).encode()) % folds


def header_comments(record_path: str | Path) -> list[str]:
    lines = Path(f"{record_path}.hea").read_text(encoding="utf-8", errors="replace").splitlines()
    return [line.strip("# ") for line in lines if line.startswith("#")]


def icu_alarm(record_path: str | Path) -> IcuAlarm | None:
    """The verdict in the header of a Challenge 2015 record; None for any other record."""
    comments = header_comments(record_path)
    kind = next((comment for comment in comments if comment in ICU_MATCHES), None)
    if kind is None or not {"True alarm", "False alarm"} & set(comments):
        return None
    return IcuAlarm(kind, "True alarm" in comments)
