"""Settings as TOML. A wrong key or value names itself."""

import os
import tomllib
from collections.abc import Callable, Collection
from dataclasses import asdict, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from dsp.base import BedsideError
from monitor.settings import Limits, Settings

SETTINGS_FORMAT = 1
Parsed = TypeVar("Parsed")


def load_settings(path: str | Path) -> Settings:
    return load_toml(path, SETTINGS_FORMAT, _parse)


def save_settings(settings: Settings, path: str | Path) -> None:
    table = {key: value for key, value in asdict(settings).items() if value is not None}
    save_toml({"format": SETTINGS_FORMAT, **table}, path)


def load_toml(path: str | Path, known_format: int, parse: Callable[[dict[str, Any]], Parsed]) -> Parsed:
    try:
        raw = Path(path).read_bytes()
        utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))  # as Windows PowerShell saves text
        table = tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise BedsideError(f"cannot read the settings in {path}: {error.strerror}; check the path") from error
    except ValueError as error:
        raise BedsideError(f"{path} is not valid TOML: {error}; correct it and save it as UTF-8") from error
    try:
        _check_format(table.pop("format", known_format), known_format)
        return parse(table)
    except BedsideError as error:
        raise BedsideError(f"{path}: {error}") from error


def save_toml(table: dict[str, Any], path: str | Path) -> None:
    """Replaces the file in one step, so a crash leaves the old settings or the new."""
    draft = Path(f"{path}.new")
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(tomli_w.dumps(table), encoding="utf-8")
        os.replace(draft, path)
    except OSError as error:
        raise BedsideError(
            f"cannot save the settings in {path}: {error.strerror}; check the folder"
        ) from error


def _check_format(version: object, known_format: int) -> None:
    if version == known_format:
        return
    if type(version) is int and version > known_format:
        raise BedsideError(f"format is {version}, and this version reads {known_format}: update Bedside")
    raise BedsideError(f"format is {version!r}: write format = {known_format}, a number without quotes")


def _parse(table: dict[str, Any]) -> Settings:
    limits = table.pop("limits", {})
    if not isinstance(limits, dict):
        raise BedsideError("limits must be a table: write [limits] on a line above them")
    limit_names = [field.name for field in fields(Limits)]
    option_names = [field.name for field in fields(Settings)]
    check_keys(table, option_names, limit_names, "below")
    check_keys(limits, limit_names, option_names, "above")
    return Settings(Limits(**limits), **table)


def check_keys(
    table: dict[str, Any], known: Collection[str], elsewhere: Collection[str] = (), move: str = ""
) -> None:
    for key in table:
        if key in elsewhere:
            raise BedsideError(f"{key} is in the wrong place: move it {move} the line [limits]")
        if key not in known:
            choices = get_close_matches(key, known, n=1) or known
            raise BedsideError(f"no setting is called {key!r}: use {' or '.join(choices)}")
