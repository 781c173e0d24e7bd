"""Puts the strips of a resting ECG together as one track."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import check_width, checked_rate
from replay.files.tracks import Signal, Track, in_memory

MIN_RHYTHM_S = 2.0  # a shorter recording is a median beat, whatever it is called
MAX_VALUES = 1 << 27  # a gigabyte: the strips of one ECG never lie so far apart
LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
# As SCP-ECG numbers them, and ISO 11073 and DICOM after it.
LEAD_OF_CODE = {
    **dict(enumerate(["I", "II", *CHEST_LEADS, "V7", "V2R", "V3R", "V4R", "V5R", "V6R", "V7R"], start=1)),
    **dict(enumerate(["X", "Y", "Z", "CC5", "CM5"], start=16)),
    **dict(enumerate([*LIMB_LEADS[2:], "-aVR", "V8", "V9"], start=61)),
}
_SPELLINGS = {name.upper(): name for name in LIMB_LEADS} | {f"C{name[1]}": name for name in CHEST_LEADS}
_SHARES_OF_I_AND_II = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}


@dataclass(frozen=True)
class Strip:
    """One lead, or a stretch of it."""

    lead: str
    samples: Floats
    fs: float
    unit: str
    start_s: float = 0.0


def holds_rhythm(strips: Sequence[Strip]) -> bool:
    ends_s = [strip.start_s + len(strip.samples) / strip.fs for strip in strips]
    return bool(strips) and max(ends_s) - min(strip.start_s for strip in strips) >= MIN_RHYTHM_S


def as_track(source: str, strips: Sequence[Strip]) -> Track:
    """Each strip lies at its own time, with gaps around it. Where two overlap, the longer one counts."""
    strips = [strip for strip in strips if len(strip.samples) and checked_rate(strip.fs, source)]
    if not holds_rhythm(strips):
        raise BedsideError(f"{source} holds no rhythm, only median beats at most: export it with the rhythm")
    fs, first_s = max(strip.fs for strip in strips), min(strip.start_s for strip in strips)
    units = {_lead_of(strip): strip.unit for strip in strips}
    check_width(source, len(units))
    length = max(round((strip.start_s - first_s) * fs) + _length_at(strip, fs) for strip in strips)
    if length * len(units) > MAX_VALUES:
        raise BedsideError(f"{source} has strips that lie {length / fs:.0f} s apart: export one at a time")
    leads = {lead: np.full(length, np.nan) for lead in units}
    for strip in sorted(strips, key=lambda strip: len(strip.samples) / strip.fs):
        rows = np.arange(_length_at(strip, fs))
        placed = leads[_lead_of(strip)][round((strip.start_s - first_s) * fs) :]
        placed[: len(rows)] = np.interp(rows * (strip.fs / fs), np.arange(len(strip.samples)), strip.samples)
    _derive_limb_leads(leads, units)
    standard = [lead for lead in LIMB_LEADS + CHEST_LEADS if lead in leads]
    names = [*standard, *(lead for lead in leads if lead not in standard)]
    signals = [Signal(name, units[name], sensor=f"ECG {name}") for name in names]
    return Track(signals, fs, length, in_memory(np.column_stack([leads[name] for name in names])))


def date_and_time(text: str, *forms: str) -> datetime | None:
    """None for what fits no form, as an anonymised date may not."""
    for form in forms:
        with suppress(ValueError):
            return datetime.strptime(text, form)
    return None


def _lead_of(strip: Strip) -> str:
    return _SPELLINGS.get(strip.lead.upper(), strip.lead)


def _length_at(strip: Strip, fs: float) -> int:
    return round(len(strip.samples) * fs / strip.fs)


def _derive_limb_leads(leads: dict[str, Floats], units: dict[str, str]) -> None:
    """Most machines store eight leads, since the other four follow from I and II."""
    if leads.keys() >= {"I", "II", *CHEST_LEADS} and units["I"] == units["II"]:
        for lead, (of_i, of_ii) in _SHARES_OF_I_AND_II.items():
            leads.setdefault(lead, of_i * leads["I"] + of_ii * leads["II"])
            units.setdefault(lead, units["I"])
