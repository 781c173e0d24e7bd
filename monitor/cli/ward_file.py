"""A ward's beds as TOML. A bed's keys are the flags of `run`, and its paths start at the file's folder."""

import os
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from dsp.base import BedsideError
from monitor.cli import options
from monitor.live.bed_name import checked_bed_name
from monitor.settings import Settings
from monitor.settings_file import check_keys, load_settings, load_toml, save_toml
from monitor.ward.plan import BedPlan, check_input_is_free, check_name_is_free
from replay.devices.protocols import device_named
from replay.files.several import split_path

WARD_FORMAT = 1
TEXT, NUMBER = (str,), (int, float)
INPUT_KEYS = {"leads": (str, list), "fs": NUMBER, "units": TEXT, "device": TEXT, "baud": (int,)}
OWN_KEYS = {
    "name": (str, int),
    "input": TEXT,
    "settings": TEXT,
    "speed": TEXT + NUMBER,
    "start": TEXT + NUMBER,
}
ANALYSIS_KEYS = [field.name for field in fields(Settings) if field.name != "limits"]
PATH_KEYS = ("input", "settings", *(key for key in ANALYSIS_KEYS if key.endswith("_model")))
_NO_FILE = re.compile(r"[a-z]{2,}:.*|COM\d+|\\\\.*", re.IGNORECASE)  # sim:vt, lsl:ECG, a Windows port


def load_ward(path: Path) -> list[BedPlan]:
    return load_toml(path, WARD_FORMAT, lambda table: _parse(table, path.parent))


def save_ward(plans: list[BedPlan], path: Path) -> None:
    """The file as it was is kept beside it, since its comments are not carried over."""
    tables = [_portable(plan, path.absolute().parent) for plan in plans]
    try:
        if path.is_file():
            Path(f"{path}.old").write_bytes(path.read_bytes())
    except OSError as error:
        raise BedsideError(f"cannot keep a copy of {path}: {error.strerror}; check the folder") from error
    save_toml({"format": WARD_FORMAT, "bed": tables}, path)


def _parse(table: dict[str, Any], folder: Path) -> list[BedPlan]:
    check_keys(table, ["bed"])
    tables = table.get("bed", [])
    if not isinstance(tables, list) or not all(isinstance(bed, dict) for bed in tables):
        raise BedsideError("each bed needs a line [[bed]] above its name and input")
    plans: list[BedPlan] = []
    for number, bed in enumerate(tables, 1):
        try:
            plan = _plan(bed, folder)
            check_name_is_free(plan.name, (other.name for other in plans))
            check_input_is_free(plan, plans)
        except BedsideError as error:
            which = f"bed {bed['name']!r}" if "name" in bed else f"[[bed]] number {number}"
            raise BedsideError(f"{which}: {error}") from error
        plans.append(plan)
    return plans


def _plan(bed: dict[str, Any], folder: Path) -> BedPlan:
    _check(bed)
    if bed.get("remote"):
        return BedPlan(checked_bed_name(str(bed["name"])), "", written=bed, remote=True)
    bed = bed | {key: _located(key, bed[key], folder) for key in PATH_KEYS if isinstance(bed.get(key), str)}
    opening = {key: bed[key] for key in INPUT_KEYS if key in bed}
    leads = opening.pop("leads", None)
    settings = load_settings(bed["settings"]) if "settings" in bed else Settings()
    settings = replace(settings, **{key: bed[key] for key in ANALYSIS_KEYS if key in bed})
    _check_models(settings.beat_model, settings.window_model, settings.ischemia_model)
    return BedPlan(
        checked_bed_name(str(bed["name"])),
        bed["input"],
        options.open_options(",".join(map(str, leads)) if isinstance(leads, list) else leads, **opening),
        settings,
        options.parse_speed(str(bed.get("speed", 1))),
        options.parse_time("start", str(bed.get("start", 0))),
        written=bed,
    )


def _check(bed: dict[str, Any]) -> None:
    check_keys(bed, ["remote", *OWN_KEYS, *INPUT_KEYS, *ANALYSIS_KEYS])
    if not isinstance(remote := bed.get("remote", False), bool):
        raise BedsideError(f"remote is {remote!r}: give true or false, without quotes")
    if remote and (key := next((key for key in bed if key not in ("name", "remote")), None)):
        raise BedsideError(f"a remote bed's {key} is set at its bedside: leave it out here")
    for key in ("name",) if remote else ("name", "input"):
        if bed.get(key, "") == "":
            raise BedsideError(f'it has no {key}: add {key} = "..."')
    for key, kinds in (OWN_KEYS | INPUT_KEYS).items():
        if key in bed and type(bed[key]) not in kinds:
            wanted = "text in quotes" if str in kinds else "a number" if float in kinds else "a whole number"
            raise BedsideError(f"{key} is {bed[key]!r}: give {wanted}")
    if "device" in bed:
        device_named(bed["device"])


def _check_models(*names: str) -> None:
    """A bed that cannot load one would only show NO_SIGNAL, as if its board were unplugged."""
    if set(names) != {"default"}:
        from dsp.compiled import never_waiting
        from models.catalog import load_models

        beat, window, ischemia = names
        with never_waiting():
            load_models(beat, window, ischemia)


def _located(key: str, value: str, folder: Path) -> str:
    """A file that is only in the working folder is found there, as `run` would find it."""
    if _NO_FILE.fullmatch(value):
        return value
    value = os.path.expanduser(value)
    for candidate in (os.path.join(folder, value), value):
        if os.path.exists(split_path(Path(candidate))[0]) or os.path.exists(f"{candidate}.hea"):
            return os.path.abspath(candidate)
    return value if key.endswith("_model") else os.path.abspath(os.path.join(folder, value))


def _portable(plan: BedPlan, folder: Path) -> dict[str, Any]:
    table = plan.written or {"name": plan.name, "input": _located("input", plan.spec, Path()), **plan.options}
    inside = [key for key in PATH_KEYS if key in table and Path(table[key]).is_relative_to(folder)]
    return table | {key: str(Path(table[key]).relative_to(folder)) for key in inside}
