"""ISHNE Holter files: a fixed header, then frames of 16-bit samples. The patient's fields are not read."""

from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.hospital.strips import date_and_time
from replay.files.libraries import explained
from replay.files.tracks import COUNTS, Signal, Stored, Track, by_rows, scaled

KIND = "ISHNE file"
MAX_LEADS = 12
SAMPLE = np.dtype("<i2")
LEAD_FAULT = -32768
MV_PER_NV = 1e-6
_FIELDS: Any = {  # each with its type and offset
    "stated_samples": ("<i4", 14),
    "samples_at": ("<i4", 22),
    "day_month_year": (("<i2", 3), 138),
    "time_of_day": (("<i2", 3), 150),
    "lead_count": ("<i2", 156),
    "lead_codes": (("<i2", MAX_LEADS), 158),
    "nv_per_count": (("<i2", MAX_LEADS), 206),
    "fs": ("<i2", 272),
}
_FRANK, _LIMB, _EASI = ("X", "Y", "Z"), ("I", "II", "III", "aVR", "aVL", "aVF"), ("ES", "AS", "AI")
_CHEST = ("V1", "V2", "V3", "V4", "V5", "V6")
_LEAD_NAMES = dict(enumerate([*_FRANK, *_LIMB, *_CHEST, *_EASI], start=2))  # 0 and 1 are leads of no name


def read_ishne(path: Path, fs: float | None) -> Stored:
    with explained(path, KIND):
        header = np.fromfile(path, np.dtype(_FIELDS), 1)[0]
    count, samples_at = int(header["lead_count"]), int(header["samples_at"])
    if not 0 < count <= MAX_LEADS or not 0 < samples_at <= path.stat().st_size:
        raise BedsideError(f"{path} has a damaged ISHNE header: copy or export it again")
    frame_bytes = count * SAMPLE.itemsize
    length = (path.stat().st_size - samples_at) // frame_bytes

    def read(start: int, stop: int) -> Floats:
        with explained(path, KIND):
            counts = np.fromfile(
                path, SAMPLE, (stop - start) * count, offset=samples_at + start * frame_bytes
            )
            return np.where(counts == LEAD_FAULT, np.nan, counts).reshape(stop - start, count)

    names = [_LEAD_NAMES.get(int(code), "") for code in header["lead_codes"][:count]]
    gains = [int(nv) * MV_PER_NV if nv > 0 else 0.0 for nv in header["nv_per_count"][:count]]
    signals = [
        Signal(name, "mV" if gain else COUNTS, sensor=f"ECG {name}")
        for name, gain in zip(names, gains, strict=True)
    ]
    track = Track(
        signals, float(header["fs"]), length, scaled(by_rows(read, count), [gain or 1 for gain in gains])
    )
    stated = int(header["stated_samples"])  # some count a lead's samples, and some all
    if stated > length and stated != length * count:
        track = track.warning(
            f"the file may be cut short: it holds {length} samples a lead, and states {stated}"
        )
    when = " ".join(map(str, [*header["day_month_year"], *header["time_of_day"]]))
    return Stored(path.stem, "ISHNE", [track], began=date_and_time(when, "%d %m %Y %H %M %S"))
