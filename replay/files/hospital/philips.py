"""Philips XML (Sierra ECG 1.03 and 1.04). `sierraecg` undoes its XLI compression.

That library's own reader is not used: it gives no gain, and fails on a file that is not compressed.
"""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from dsp.base import Floats
from replay.files.hospital.strips import CHEST_LEADS, LIMB_LEADS, Strip, as_track, date_and_time
from replay.files.hospital.xml_tree import attribute_at, decimal, from_base64, text_at
from replay.files.libraries import optional
from replay.files.tracks import COUNTS, Stored

STANDARD_SETS = ("STD-12", "10-WIRE")
STILL_SHARE = 0.25  # of the last second's samples, in every lead at once, round a calibration pulse


def read_philips(path: Path, root: Element, fs: float | None) -> Stored:
    waveforms = root.find(".//parsedwaveforms")
    if waveforms is None:
        return Stored(path.stem, "Philips XML", [as_track(str(path), [])])

    def stated(attribute: str, *tags: str) -> str:
        texts = (text_at(root, f".//signalcharacteristics/{tag}") for tag in tags)
        return waveforms.get(attribute) or next(filter(None, texts), "")

    own_fs = decimal(stated("samplespersecond", "samplingrate"), "samplingrate", fs)
    length = round(decimal(stated("durationperchannel"), "durationperchannel") * own_fs / 1000)
    names = stated("leadlabels").split()
    count = round(decimal(stated("numberofleads", "numberchannelsallocated"), "numberofleads", len(names)))
    if not names and stated("leadset", "acquisitiontype", "leadset") in STANDARD_SETS:
        names = [*LIMB_LEADS, *CHEST_LEADS]
    counts = _counts(waveforms, names, length, stated("signalsigned", "signalsigned").lower() != "false")
    counts = _less_calibration_pulse(counts[: len(names[:count]) or count], round(own_fs))
    uv_per_count = decimal(stated("resolution", "resolution", "signalresolution"), "resolution", 0)
    zero = decimal(stated("signaloffset", "signaloffset"), "signaloffset", 0)
    gain, unit = (uv_per_count / 1000, "mV") if uv_per_count else (1.0, COUNTS)
    names += [f"Channel {number + 1}" for number in range(len(names), len(counts))]
    strips = [
        Strip(name, (lead - zero) * gain, own_fs, unit) for name, lead in zip(names, counts, strict=False)
    ]
    when = " ".join(attribute_at(root, "dataacquisition", name) for name in ("date", "time"))
    began = date_and_time(when, "%Y-%m-%d %H:%M:%S")
    return Stored(path.stem, "Philips XML", [as_track(str(path), strips)], began=began)


def _counts(waveforms: Element, names: list[str], length: int, signed: bool) -> Floats:
    """(leads, samples)"""
    text, is_flagged = waveforms.text or "", waveforms.get("compressflag", "").lower()
    method = waveforms.get("compression") or waveforms.get("compressmethod") or "XLI" * (is_flagged == "true")
    if is_flagged == "false" or method.lower() in ("", "none", "uncompressed"):
        if waveforms.get("dataencoding", "").lower() == "plain":
            return np.array(text.split(), float).reshape(-1, length)
        return np.frombuffer(from_base64(text), "<i2" if signed else "<u2").reshape(-1, length).astype(float)
    if method.upper() != "XLI":
        raise ValueError("its compression is not XLI")
    optional("sierraecg", "reading Philips XML")
    from sierraecg.xli import xli_decode

    leads = [lead[:length] for lead in xli_decode(from_base64(text), names) if len(lead) >= length]
    if len(leads) < max(1, min(len(names), len(LIMB_LEADS + CHEST_LEADS))):
        raise ValueError("a lead has fewer samples than it states")
    counts = np.array(leads, float)
    if tuple(names[: len(LIMB_LEADS)]) == LIMB_LEADS:
        _restore_limb_leads(*counts[: len(LIMB_LEADS)])
    return counts


def _restore_limb_leads(i: Floats, ii: Floats, iii: Floats, avr: Floats, avl: Floats, avf: Floats) -> None:
    """XLI stores four of them as what is left over from their formulas."""
    iii[:] = ii - i - iii
    avr[:] = -((i + ii) // 2) - avr
    avl[:] = (i - iii) // 2 - avl
    avf[:] = (ii + iii) // 2 - avf


def _less_calibration_pulse(counts: Floats, second: int) -> Floats:
    """Ten seconds of ECG are followed by one with a square pulse, which would be taken for a beat."""
    steps = np.diff(counts[:, -second:])
    is_still = ~steps.any(axis=0)
    has_pulse = is_still.mean() > STILL_SHARE and not is_still.all() and np.diff(counts[:, :-second]).any()
    return counts[:, :-second] if has_pulse else counts
