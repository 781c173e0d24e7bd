"""Finds the sampling rate in the lines above a table, however they put it."""

import re
from collections.abc import Iterable

from dsp.base import MIN_FS
from replay.files.names import SECONDS_PER_UNIT, Named, named, spaced
from replay.files.tracks import Signal

MIN_UNLABELLED_HZ = 100  # below it, a frequency with no known label is more likely the mains or a filter

_RATE_NAMES = (
    r"sampl\w*?[ _.-]*(?:rate|freq\w*|hz)(?:_?hz)?",
    r"samples[ _]per[ _]sec\w*",
    r"(?:data|scan|ecg)[ _]?(?:rate|freq\w*)",
    r"\b(?:f_?s|sr|s_?rate|s_?freq|sps|odr)(?:_?hz)?(?![a-z])",
    r"(?:abtast|mess|bemonsterings)(?:rate|freq\w+)",
    r"[ée]chantillonnage|muestreo|campionamento|amostragem|pr[oó]bkowania",
    r"дискретизации|采样频?率|取樣頻?率|サンプ\w+|샘플\w* ?\w*",
)
_PERIOD_NAMES = (
    r"^\W*(?:interval|period)",
    r"sampl\w*?[ _]*(?:interval|period)|abtastintervall",
    r"\bdelta[ _]?[tx]|\bdt\b",
)
_NUMBER = r"(?P<number>\d+(?:[.,]\d+|[ \u00a0\u202f']\d{3}\b)?(?:e[+-]?\d+)?)"
# What follows the name, with the unit on either side: " (Hz):= 250" or ",0.004,s".
_VALUE = (
    r"(?:[ _]*(?:in )?[(\[]?(?P<unit_before>k?hz|hertz|sps|1/s|samples/s\w*|[mµμu]?s(?:ec\w*)?)[)\]]?)??"
    rf"[^\w\n]*{_NUMBER}\s*[,;]?\s*(?P<unit>[a-zµμ]*)"
)
_RATE = re.compile(f"(?:{'|'.join(_RATE_NAMES)}){_VALUE}", re.I)
_PERIOD = re.compile(f"(?:{'|'.join(_PERIOD_NAMES)}){_VALUE}", re.I)
_PER_SAMPLE = re.compile(rf"{_NUMBER}\s*(?P<unit>[a-zµμ]+)\s*(?:/|per )\s*sample", re.I)
_HERTZ = re.compile(
    rf"{_NUMBER}\s*(?P<unit>k?hz|hertz|hercios|sps|samples? ?(?:/|per )s|гц|герц|赫|ヘルツ|헤르츠)", re.I
)
_FILTER = re.compile(r"filt|notch|mains|pass|band|cut|range|netz|[lh]pf?\b|\d ?(?:hz)? ?[-–~] ?\d+ ?hz", re.I)


def is_rate_name(name: str) -> bool:
    """Of a column or variable."""
    words = spaced(name)
    return words in ("freq", "frequency", "rate hz", "hz") or bool(_RATE.fullmatch(f"{words} 1"))


def stated_rate(lines: Iterable[str]) -> float | None:
    """A line about another sensor counts only if there is no other."""
    ranked = sorted(lines, key=_is_about_another_sensor)
    for line in ranked:
        if period_s := _period_s(line):
            return round(1 / period_s, 4)
        if (found := _RATE.search(line)) and (hz := _hertz(found)):
            return hz
    loose = {_hertz(found) for line in ranked if not _FILTER.search(line) for found in _HERTZ.finditer(line)}
    likely = [hz for hz in loose if hz >= MIN_UNLABELLED_HZ]
    return likely[0] if len(likely) == 1 else None


def _is_about_another_sensor(line: str) -> bool:
    return named(Signal(_RATE.split(line)[0])) is Named.OTHER


def _units(found: re.Match[str]) -> list[str]:
    return [(found.groupdict().get(place) or "").lower() for place in ("unit_before", "unit")]


def _number(found: re.Match[str]) -> float:
    return float(re.sub(r"[\s']", "", found["number"]).replace(",", "."))


def _period_s(line: str) -> float:
    """Some write "Sample rate: 4 ms", so a rate with a unit of time is a period too."""
    for pattern in (_PER_SAMPLE, _PERIOD, _RATE):
        if found := pattern.search(line):
            unit_s = next((SECONDS_PER_UNIT[unit] for unit in _units(found) if unit in SECONDS_PER_UNIT), 0.0)
            period_s = _number(found) * (unit_s or float(pattern is _PERIOD))
            if 0 < period_s <= 1 / MIN_FS:
                return period_s
    return 0.0


def _hertz(found: re.Match[str]) -> float:
    if any(unit in SECONDS_PER_UNIT for unit in _units(found)):
        return 0.0
    grouped = re.fullmatch(r"[1-9]\d?[.,]\d{3}", found["number"]) and _number(found) < MIN_FS  # 1,000 Hz
    return round(_number(found) * (1000 if grouped or "khz" in _units(found) else 1), 4)
