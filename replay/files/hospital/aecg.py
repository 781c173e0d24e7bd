"""HL7 annotated ECG. Each series of rhythm is a recording; the median beat derived from it is not."""

import re
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from replay.files.channels import mv_per_unit
from replay.files.hospital.strips import Strip, as_track, date_and_time, holds_rhythm
from replay.files.hospital.xml_tree import attribute_at, decimal, text_at
from replay.files.names import SECONDS_PER_UNIT
from replay.files.tracks import COUNTS, Stored, numbered

FORMAT = "HL7 aECG"
_BEAT = re.compile("REPRESENTATIVE|MEDIAN", re.I)
_LEAD = re.compile(r"(?:MDC_)?ECG_(?:LEAD|ELEC_POTL)_(.+)", re.I)


def read_aecg(path: Path, root: Element, fs: float | None) -> Stored:
    rhythms = []
    for series in root.iter("series"):
        if not _BEAT.search(attribute_at(series, "code", "code")):
            strips = [
                strip for each in series.findall("component/sequenceset") for strip in _strips(each, fs)
            ]
            if holds_rhythm(strips):
                rhythms.append((strips, _began(series)))

    def read(number: int) -> Stored:
        strips, began = rhythms[number] if rhythms else ([], None)
        return Stored(path.stem, FORMAT, [as_track(str(path), strips)], began=began)

    if len(rhythms) < 2:
        return read(0)
    return Stored(path.stem, FORMAT, [], several=numbered([str(began or "") for _, began in rhythms], read))


def _began(series: Element) -> datetime | None:
    return _moment(
        attribute_at(series, "effectivetime/low", "value") or attribute_at(series, ".//head", "value")
    )


def _moment(text: str) -> datetime | None:
    return date_and_time(re.split("[+-]", text)[0], "%Y%m%d%H%M%S.%f", "%Y%m%d%H%M%S")


def _strips(sequence_set: Element, fs: float | None) -> list[Strip]:
    period_s = _seconds(sequence_set, ".//increment", 1 / fs if fs else None)
    if not period_s > 0:
        raise ValueError("its time does not run on")
    head = _moment(attribute_at(sequence_set, ".//head", "value"))
    start_s = (head - datetime(2000, 1, 1)).total_seconds() if head else _seconds(sequence_set, ".//head", 0)
    strips = []
    for sequence in sequence_set.iter("sequence"):
        if lead := _LEAD.fullmatch(attribute_at(sequence, "code", "code")):
            digits = np.array(text_at(sequence, "value/digits").replace(",", " ").split(), float)
            scale_mv = _mv(sequence, "value/scale")
            samples = digits * scale_mv + _mv(sequence, "value/origin") if scale_mv else digits
            strips.append(
                Strip(lead[1], samples, round(1 / period_s, 3), "mV" if scale_mv else COUNTS, start_s)
            )
    return strips


def _seconds(parent: Element, path: str, otherwise: float | None) -> float:
    value = decimal(attribute_at(parent, path, "value"), path.strip("./"), otherwise)
    return value * SECONDS_PER_UNIT.get(attribute_at(parent, path, "unit").lower(), 1.0)


def _mv(parent: Element, path: str) -> float:
    """0 if it is not stated as a voltage."""
    value = decimal(attribute_at(parent, path, "value"), path, 0)
    return value * (mv_per_unit(attribute_at(parent, path, "unit")) or 0)
