"""DICOM waveforms. pydicom reads them whole. Only the waveform's tags are kept, none of the patient's."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.libraries import explained, optional, quietly
from replay.files.tracks import COUNTS, Signal, Stored, Track, scaled

MIN_SECONDS = 2.0  # a shorter derived group is an averaged beat
_ECG_CODE = re.compile(r"5\.6\.3-9-\d+|2:\d+")  # a lead in SCP-ECG, or in ISO 11073
_STANDARD_LEADS = {"1": "I", "2": "II", "61": "III", "62": "aVR", "63": "aVL", "64": "aVF"}
_STANDARD_LEADS |= {str(number + 2): f"V{number}" for number in range(1, 7)}


def read_dicom(path: Path, fs: float | None) -> Stored:
    pydicom = optional("pydicom", "reading DICOM")
    with explained(path, "DICOM file"), quietly():
        dataset = pydicom.dcmread(path, force=True, specific_tags=["WaveformSequence"])
        groups = enumerate(dataset.get("WaveformSequence") or ())
        tracks = [_track(dataset, index, group) for index, group in groups if not _is_averaged_beat(group)]
    if not tracks:
        raise BedsideError(
            f"{path} is DICOM with no waveform, perhaps a picture of an ECG: export the waveform"
        )
    return Stored(path.stem, "DICOM", sorted(tracks, key=lambda track: -track.length / (track.fs or 1)))


def _is_averaged_beat(group: Any) -> bool:
    is_short = group.NumberOfWaveformSamples < MIN_SECONDS * float(group.SamplingFrequency)
    return is_short and group.get("WaveformOriginality") == "DERIVED"


def _track(dataset: Any, index: int, group: Any) -> Track:
    from pydicom.waveforms import multiplex_array

    counts, channels = multiplex_array(dataset, index), group.ChannelDefinitionSequence
    if dataset.original_encoding[1] is False:  # big-endian, which pydicom leaves as it is
        counts = counts.byteswap()
    padding = group.get("WaveformPaddingValue")
    padded = np.frombuffer(padding[: counts.itemsize] if isinstance(padding, bytes) else b"", counts.dtype)

    def fetch(start: int, stop: int, columns: list[int]) -> Floats:
        block = counts[start:stop, columns]
        return np.where(
            np.isin(block, padded) & (block != 0), np.nan, block
        )  # a padding of 0 is also a reading

    gains = [
        float(channel.get("ChannelSensitivity") or 1)
        * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        for channel in channels
    ]
    baselines = [float(channel.get("ChannelBaseline") or 0) for channel in channels]
    signals = [_signal(channel) for channel in channels][: counts.shape[1]]
    return Track(signals, float(group.SamplingFrequency), len(counts), scaled(fetch, gains, baselines))


def _signal(channel: Any) -> Signal:
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    units = (channel.get("ChannelSensitivityUnitsSequence") or [{}])[0]
    unit = str(units.get("CodeValue") or COUNTS) if channel.get("ChannelSensitivity") else COUNTS
    code, name = (
        str(source.get("CodeValue") or ""),
        str(source.get("CodeMeaning") or channel.get("ChannelLabel") or ""),
    )
    if not _ECG_CODE.fullmatch(code):
        return Signal(name, unit)
    name = _STANDARD_LEADS.get(re.split("[-:]", code)[-1], name)
    return Signal(name, unit, sensor=f"ECG {name}")
