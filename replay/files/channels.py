"""The units, rates and numbers of channels that any input must keep to, and channels picked by name."""

import re
from collections.abc import Sequence
from itertools import count
from unicodedata import normalize

from dsp.base import MAX_FS, MIN_FS, BedsideError
from replay.source import MAX_LEADS

MAX_SIGNALS = 512  # in one input; body-surface maps have about 256
_VOLTS = re.compile(r"(?P<prefix>.*?)-?(?:v|volts?|в)")  # the last is Russian
_MV_PER_PREFIX = {
    "": 1e3,
    **dict.fromkeys(["m", "milli", "mili", "м"], 1.0),
    **dict.fromkeys(["u", "mc", "micro", "mikro", "мк"], 1e-3),
    **dict.fromkeys(["n", "nano"], 1e-6),
}
_MICRO = re.compile(r"[^\x00-\x7f]{1,3}|\?")  # the sign itself, or what a wrong encoding leaves of it


def mv_per_unit(unit: str) -> float | None:
    """None for what is no voltage."""
    # Normalising reads full-width letters, but spoils a micro sign in the wrong encoding.
    return _mv_per_spelling(normalize("NFKC", unit)) or _mv_per_spelling(unit)


def _mv_per_spelling(unit: str) -> float | None:
    if not (volts := _VOLTS.fullmatch(unit.strip().removesuffix(".").lower())):
        return None
    return _MV_PER_PREFIX.get(volts["prefix"], 1e-3 if _MICRO.fullmatch(volts["prefix"]) else None)


def checked_rate(fs: float, name: str) -> float:
    if not MIN_FS <= fs <= MAX_FS:
        raise BedsideError(f"{name}: {fs:g} Hz is no ECG rate: give --fs between {MIN_FS} and {MAX_FS}")
    return float(fs)


def check_width(name: str, width: int) -> None:
    if width > MAX_SIGNALS:
        raise BedsideError(
            f"{name} has {width} signals, over the limit of {MAX_SIGNALS}: export the ECG alone"
        )


def printable(text: str) -> str:
    """One line, with nothing in it that could steer a terminal."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def distinct(names: Sequence[str | None]) -> list[str]:
    """Numbers blank and repeated names."""
    plain = [printable(name or "") or "ECG" for name in names]
    taken, numbered = set(plain), []
    for name in plain:
        if plain.count(name) > 1:
            stem = f"{name}-" if name[-1].isdigit() else name
            name = next(f"{stem}{n}" for n in count(1) if f"{stem}{n}" not in taken)
            taken.add(name)
        numbered.append(name)
    return numbered


def choose(
    source: str, names: Sequence[str], ecg: Sequence[int], wanted: Sequence[str] | None, spares: bool = False
) -> list[int]:
    """The channels asked for by name, else the first of `ecg`. With `spares`, over two may be asked for."""
    if not wanted:
        return list(ecg[:MAX_LEADS])
    chosen = list(dict.fromkeys(_named(source, names, lead) for lead in wanted))
    if len(chosen) > MAX_LEADS and not spares:
        raise BedsideError(f"{len(chosen)} leads were asked for: choose one or two")
    return chosen


def _named(source: str, names: Sequence[str], lead: str) -> int:
    """A name that holds commas, which `--leads` cannot carry, answers to what comes before the first."""
    for spell in (str, str.casefold, lambda name: name.casefold().partition(",")[0].strip()):
        if spell(lead) in (spelled := [spell(name) for name in names]):
            return spelled.index(spell(lead))
    raise BedsideError(f"{source} has no lead {lead!r}: choose from {', '.join(names) or 'none'}")
