"""Streams annotated records through the engine's features, as recorded and in altered copies.

A copy takes other leads, another gain and polarity, a stretched clock and faults that come and go, so that
the models meet more kinds of patient than the databases hold. Some copies are spliced into new rhythms.
"""

import zlib
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import FRAME, FS, Floats
from dsp.front_end import FrontEnd
from dsp.resample import Resampler
from models.beats.beat_features import FEATURE_NAMES, BeatDescriber
from models.interface import WINDOW
from models.stream import MAX_BLOCK, Stream
from models.waveform.network import WaveformNetwork, decimate
from models.waveform.window_features import POINTS, describe_windows
from monitor.lab.databases import record_name
from monitor.lab.train.augment import augment, between
from monitor.lab.train.labels import label_beats, label_windows
from monitor.lab.train.splice import splice
from monitor.settings import Settings
from replay.annotations import LETHAL, Reference, read_reference
from replay.artefacts import Rng
from replay.inputs import open_source, read_all

LEAD_CHOICES = ([0], [0, -1], [-1, 0], [-1], [0, -1])  # one copy each
SPLICED_COPIES = 3
COPY_S = 400
FAULT_SPELL_S = 30  # faults are drawn afresh this often
FAULT_SEVERITY = 0.8
ALARM_AFTER_S = 2.0  # from the onset of a lethal rhythm, after which the engine would learn nothing

Labels = NDArray[np.str_]  # "" where the truth is unknown


@dataclass(frozen=True)
class Take:
    """One pass over one record."""

    record: str
    spliced: bool
    beats: NDArray[np.float32]  # (beats, features)
    beat_labels: Labels
    windows: NDArray[np.float32]  # (windows of each lead, features); only of a record with a lethal rhythm
    window_labels: Labels


def read_takes(path: Path, network: WaveformNetwork, noise: Floats | None, seed: int) -> list[Take]:
    record = record_name(path)
    rng = np.random.default_rng([seed, zlib.crc32(record.encode())])
    with closing(open_source(str(path))) as source:
        samples = read_all(source)[:, :2]
    reference = read_reference(path)
    fs, length = reference.fs, min(len(samples), round(COPY_S * reference.fs))
    takes = [_take(record, network, reference, Resampler(fs).push(samples), _clock(fs, 0.0, fs))]
    for copy, leads in enumerate(LEAD_CHOICES):
        first, played_fs = int(rng.integers(len(samples) - length + 1)), round(fs * between(rng, 0.86, 1.22))
        ecg = Resampler(played_fs).push(_alter(samples[first : first + length], leads, rng))
        ecg = _with_faults(ecg, noise, rng) if copy % 2 == 0 else ecg
        takes.append(_take(record, network, reference, ecg, _clock(fs, first / fs, played_fs)))
    for leads in LEAD_CHOICES[:SPLICED_COPIES]:
        if made := splice(samples, reference, rng):
            ecg = Resampler(fs).push(_alter(made[0], leads, rng))
            takes.append(_take(record, network, made[1], ecg, _clock(fs, 0.0, fs), spliced=True))
    return takes


def _clock(fs: float, start_s: float, played_fs: float) -> np.poly1d:
    """From a sample of the stream to seconds of the record."""
    seconds = played_fs / fs / FS
    return np.poly1d([seconds, start_s - seconds * (Resampler(played_fs).delay + FrontEnd.delay)])


def _alter(samples: Floats, leads: list[int], rng: Rng) -> Floats:
    chosen = samples[:, leads[: samples.shape[1]]]
    return np.asarray(chosen * [rng.choice([-1, 1]) * between(rng, 0.6, 1.65) for _ in chosen.T])


def _with_faults(ecg: Floats, noise: Floats | None, rng: Rng) -> Floats:
    """Never on every lead at once is the ECG lost, since its beats would still be labelled."""
    spells = np.array_split(ecg, max(1, len(ecg) // (FAULT_SPELL_S * FS)))
    augmented = [augment(spell, noise, rng, FAULT_SEVERITY) for spell in spells]
    return np.concatenate(
        [s if f.lost.min(axis=1).any() else f.signal for s, f in zip(spells, augmented, strict=True)]
    )


def _take(
    record: str,
    network: WaveformNetwork,
    truth: Reference,
    ecg: Floats,
    clock: np.poly1d,
    spliced: bool = False,
) -> Take:
    ecg, lethal = ecg[: len(ecg) // FRAME * FRAME], truth.spans(*LETHAL)
    stream = Stream(ecg.shape[1], network, None, Settings().notch_q)
    describer, r_peaks, beats, clean = BeatDescriber(stream.trace), [], [], []
    for start in range(0, len(ecg), MAX_BLOCK):
        for candidate in stream.push(ecg[start : start + MAX_BLOCK]).candidates:
            t = clock(candidate.detection.r_peak) if lethal else 0.0
            alarming = any(span.start + ALARM_AFTER_S < t < span.end for span in lethal)
            if described := describer.describe(candidate.detection, not alarming):
                r_peaks.append(candidate.detection.r_peak)
                beats.append(described.features)
        clean.append(decimate(stream.trace.read(start, stream.trace.end)))
    database = record.partition("/")[0]
    ends = np.arange(WINDOW, len(ecg) * (bool(lethal) and not spliced), WINDOW)
    waves = np.concatenate(clean, axis=1)[:, : len(ends) * POINTS].reshape(-1, POINTS)
    return Take(
        record,
        spliced,
        np.array(beats, np.float32).reshape(-1, len(FEATURE_NAMES)),
        label_beats(truth, clock(np.array(r_peaks)), database),
        describe_windows(waves).astype(np.float32),
        np.tile(label_windows(truth, clock(ends - WINDOW), clock(ends), database), ecg.shape[1]),
    )
