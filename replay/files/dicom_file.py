"""DICOM waveforms. pydicom reads them whole. Only the waveform's tags are kept, none of the patient's."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import mv_per_unit
from replay.files.hospital.strips import LEAD_OF_CODE, MIN_RHYTHM_S, Strip, as_track, date_and_time
from replay.files.libraries import explained, optional, quietly
from replay.files.names import LEADS, Named, named
from replay.files.tracks import COUNTS, Signal, Stored, Track, scaled

_ECG_CODE = re.compile(r"5\.6\.3-9-\d+|2:\d+")  # a lead in SCP-ECG, or in ISO 11073


def read_dicom(path: Path, fs: float | None) -> Stored:
    pydicom = optional("pydicom", "reading DICOM")
    with explained(path, "DICOM file"), quietly():
        dataset = pydicom.dcmread(path, force=True, specific_tags=["WaveformSequence", "AcquisitionDateTime"])
        groups = enumerate(dataset.get("WaveformSequence") or ())
        rhythms = {index: group for index, group in groups if not _is_averaged_beat(group)}
        tracks = [_track(dataset, index, group) for index, group in rhythms.items()]
        starts_s = [float(group.get("MultiplexGroupTimeOffset") or 0) / 1000 for group in rhythms.values()]
        if len(set(starts_s)) > 1 and (strips := _ecg_strips(tracks, starts_s)):
            tracks = [as_track(str(path), strips)]
        began = date_and_time(str(dataset.get("AcquisitionDateTime") or "")[:14], "%Y%m%d%H%M%S")
    if not tracks:
        raise BedsideError(
            f"{path} is DICOM with no waveform, perhaps a picture of an ECG: export the waveform"
        )
    tracks.sort(key=lambda track: -track.length / (track.fs or 1))
    return Stored(path.stem, "DICOM", tracks, began=began)


def _ecg_strips(tracks: list[Track], starts_s: list[float]) -> list[Strip]:
    """Groups that begin at different times are stretches of one recording."""
    has_leads = any(named(signal) in LEADS for track in tracks for signal in track.signals)
    wanted, strips = LEADS if has_leads else (Named.NOTHING,), []
    for track, start_s in zip(tracks, starts_s, strict=True):
        for column, signal in enumerate(track.signals):
            if named(signal) in wanted:
                gain, name = mv_per_unit(signal.unit), signal.name or f"Channel {column + 1}"
                samples = track.fetch(0, track.length, [column])[:, 0] * (gain or 1)
                strips.append(Strip(name, samples, track.fs or 0, "mV" if gain else COUNTS, start_s))
    return strips


def _is_averaged_beat(group: Any) -> bool:
    is_short = group.NumberOfWaveformSamples < MIN_RHYTHM_S * float(group.SamplingFrequency)
    is_named_so = re.search("median|represent|averag", str(group.get("MultiplexGroupLabel") or ""), re.I)
    return is_short and (group.get("WaveformOriginality") == "DERIVED" or bool(is_named_so))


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
    name = LEAD_OF_CODE.get(int(re.split("[-:]", code)[-1]), name)
    return Signal(name, unit, sensor=f"ECG {name}")
