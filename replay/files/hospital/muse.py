"""GE MUSE XML: a `Waveform` of median beats and one of the rhythm, each lead as Base64."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from replay.files.channels import mv_per_unit
from replay.files.hospital.strips import Strip, as_track, date_and_time, holds_rhythm
from replay.files.hospital.xml_tree import decimal, from_base64, text_at
from replay.files.tracks import COUNTS, Stored

MISSING = -32768


def read_muse(path: Path, root: Element, fs: float | None) -> Stored:
    rhythms = [
        each for each in root.iter("waveform") if "median" not in text_at(each, "waveformtype").lower()
    ]
    strips = [_strip(waveform, lead, fs) for waveform in rhythms for lead in waveform.iter("leaddata")]
    strips = [strip for strip in strips if holds_rhythm([strip])]
    when = f"{text_at(root, './/acquisitiondate')} {text_at(root, './/acquisitiontime')}"
    began = date_and_time(when, "%m-%d-%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S")
    return Stored(path.stem, "GE MUSE XML", [as_track(str(path), strips)], began=began)


def _strip(waveform: Element, lead: Element, fs: float | None) -> Strip:
    def number(parent: Element, tag: str, otherwise: float | None = None) -> float:
        return decimal(text_at(parent, tag.lower()), tag, otherwise)

    sample = f"<i{number(lead, 'LeadSampleSize', 2):.0f}"
    counts = np.frombuffer(from_base64(text_at(lead, "waveformdata")), sample)
    if len(counts) < number(lead, "LeadSampleCountTotal", 0):
        raise ValueError("a lead has fewer samples than it states")
    mv_per_count = number(lead, "LeadAmplitudeUnitsPerBit", 0) * (
        mv_per_unit(text_at(lead, "leadamplitudeunits") or "uV") or 0
    )
    return Strip(
        text_at(lead, "leadid"),
        np.where(counts == MISSING, np.nan, counts * (mv_per_count or 1.0)),
        fs or number(waveform, "SampleBase") * 10 ** number(waveform, "SampleExponent", 0),
        "mV" if mv_per_count else COUNTS,
        (number(waveform, "WaveformStartTime", 0) + number(lead, "LeadTimeOffset", 0)) / 1000,
    )
