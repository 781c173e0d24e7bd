"""Which channels are ECG, and in what unit."""

import re
from collections.abc import Sequence

from dsp.base import MAX_FS, MIN_FS, BedsideError

MAX_LEADS = 2
MAX_SIGNALS = 512  # in one input; body-surface maps have about 256
_MV_PER_UNIT = {"v": 1000.0, "volts": 1000.0, "mv": 1.0, "millivolts": 1.0, "uv": 1e-3, "microvolts": 1e-3}
_LEAD = re.compile(r"e[ck]g|^(lead[ _]?)?(ml)?(i{1,3}|av[rlf]|m?v\d?|mcl\d?|c[mcs]\d)$", re.I)
_OTHER = re.compile(r"e[emo]g|resp|pleth|ppg|[ain]bp|^bp|art\b|pap|cvp|icp|[sa]p?o2|co2|temp|flow|acc", re.I)
_BEST = re.compile(r"(^|ml|[ _])ii$", re.I)  # lead II shows P and QRS best


def mv_per_unit(unit: str) -> float | None:
    """None for what is no voltage."""
    return _MV_PER_UNIT.get(unit.strip().casefold().replace("μ", "u"))


def checked_rate(fs: float, name: str) -> float:
    if not MIN_FS <= fs <= MAX_FS:
        raise BedsideError(f"{name}: {fs:g} Hz is no ECG rate: give --fs between {MIN_FS} and {MAX_FS}")
    return float(fs)


def check_width(name: str, count: int) -> None:
    if count > MAX_SIGNALS:
        raise BedsideError(
            f"{name} has {count} signals, over the limit of {MAX_SIGNALS}: export the ECG alone"
        )


def distinct(names: Sequence[str | None]) -> list[str]:
    """Numbers blank and repeated names."""
    plain = [(name or "").strip() or "ECG" for name in names]
    return [f"{n}{plain[: i + 1].count(n)}" if plain.count(n) > 1 else n for i, n in enumerate(plain)]


def ecg_channels(names: Sequence[str], units: Sequence[str]) -> list[int]:
    """Those named like a lead, then any voltage not named as something else. Lead II comes first."""
    named = [i for i, name in enumerate(names) if _LEAD.search(name)]
    rest = [i for i, name in enumerate(names) if i not in named and not _OTHER.search(name)]
    voltages = [i for i in rest if mv_per_unit(units[i])]
    found = (named + voltages) or [i for i in rest if not units[i]]
    return sorted(found, key=lambda i: not _BEST.search(names[i]))


def choose(source: str, names: Sequence[str], ecg: Sequence[int], wanted: Sequence[str] | None) -> list[int]:
    """The channels asked for by name, else the best of `ecg`."""
    offered = ", ".join(names) or "none"
    if not wanted:
        if not ecg:
            raise BedsideError(f"{source} has no ECG lead (its signals: {offered}): name one with --leads")
        return list(ecg[:MAX_LEADS])
    folded = [name.casefold() for name in names]
    for lead in wanted:
        if lead.casefold() not in folded:
            raise BedsideError(f"{source} has no lead {lead!r}: choose from {offered}")
    chosen = list(dict.fromkeys(folded.index(lead.casefold()) for lead in wanted))
    if len(chosen) > MAX_LEADS:
        raise BedsideError(f"{len(chosen)} leads were asked for: choose one or two")
    return chosen
