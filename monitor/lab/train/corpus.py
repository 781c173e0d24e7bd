"""Streams annotated records through the engine's features, as recorded and in altered copies.

A copy takes other leads, another gain and polarity, a stretched clock and bursts of real noise, so that
the models meet more kinds of patient than the databases hold. Some copies are spliced into new rhythms.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from dsp.base import FS, Floats
from dsp.resample import Resampler
from models.interface import WINDOW
from models.stream import MAX_BLOCK, TICK, FeatureStream
from monitor.lab.databases import icu_alarm
from monitor.lab.train.labels import ALL_BEATS_N, label_beats, label_icu_windows, label_windows
from monitor.lab.train.splice import splice
from monitor.scoring.matching import IcuAlarm
from monitor.settings import Settings
from replay.annotations import Reference, read_reference
from replay.inputs import open_source, read_all

COPIES, SPLICED_COPIES = 4, 3
COPY_S = 480
OPENINGS, OPENING_S = 12, 25  # copies that open inside a lethal episode
ICU_S = 120  # before the alarm: time to learn the patient's beats
NOISY_RATIO, CLEAN_RATIO = 1.0, 0.3  # of noise to ECG, in the band that misleads a detector
NOISE_BAND = signal.butter(2, (3, 25), "bandpass", fs=FS, output="sos")

Labels = NDArray[np.str_]  # "" where the truth is unknown


@dataclass(frozen=True)
class Take:
    """One pass over one record."""

    record: str
    altered: bool
    spliced: bool
    r_peaks: Floats
    ready: Floats
    beats: Floats
    beat_labels: Labels
    window_ends: Floats
    leads: Floats
    window_labels: Labels
    lead_labels: Labels  # (windows, leads): CLEAN or NOISY


def record_name(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


def read_takes(path: Path, noise: Floats | None, seed: int) -> list[Take]:
    rng = np.random.default_rng([seed, zlib.crc32(record_name(path).encode())])
    source = open_source(str(path))
    samples, fs = read_all(source), source.info.fs
    source.close()
    if verdict := icu_alarm(path):
        excerpt = samples[round((300 - ICU_S) * fs) : round(300 * fs)]
        takes = [_take(path, verdict, excerpt, fs, 300 - ICU_S, 1.0, None)]
        for copy in range(COPIES * verdict.kind.startswith("Ventricular")):
            altered, stretch = _alter(excerpt[len(excerpt) // 2 :], copy, rng)
            takes.append(_take(path, verdict, altered, fs, 300 - ICU_S / 2, stretch, _bursts(None, rng)))
        return takes
    reference = read_reference(path)
    whole = _take(path, reference, samples, fs, 0.0, 1.0, None)
    return [whole, *_copies(path, reference, samples, noise, rng)]


def _copies(
    path: Path, reference: Reference, samples: Floats, noise: Floats | None, rng: np.random.Generator
) -> Iterator[Take]:
    fs, episodes = reference.fs, reference.episodes
    length = min(len(samples), round(COPY_S * fs))
    for copy in range(COPIES * (2 if episodes else 1)):
        first = int(rng.integers(len(samples) - length + 1))
        if episodes:
            onset = episodes[rng.integers(len(episodes))].start
            first = int(np.clip((onset - rng.uniform(-20, COPY_S - 60)) * fs, 0, len(samples) - length))
        excerpt = samples[first : first + length]
        if copy >= COPIES:  # few patients have VF, fewer on two leads, and little of it is fast
            excerpt, stretch = _alter(_two_leads(excerpt, rng), 1 + copy % 2, rng)
            stretch *= rng.uniform(0.75, 1.0)
        else:
            excerpt, stretch = _alter(excerpt, copy, rng)
        bursts = _bursts(noise, rng) if noise is not None and copy % 2 else _bursts(None, rng)
        yield _take(path, reference, excerpt, fs, first / fs, stretch, bursts)
    for copy in range(OPENINGS if episodes else 0):
        episode = episodes[rng.integers(len(episodes))]
        first = int(rng.uniform(episode.start, episode.end - 5) * fs)
        excerpt = samples[first : first + round(OPENING_S * fs)]
        excerpt, stretch = _alter(_two_leads(excerpt, rng) if copy % 2 else excerpt, copy % COPIES, rng)
        yield _take(
            path, reference, excerpt, fs, first / fs, stretch * rng.uniform(0.75, 1.0), _bursts(None, rng)
        )
    for copy in range(SPLICED_COPIES * (path.parent.name not in ALL_BEATS_N)):
        if made := splice(samples, reference, rng):
            excerpt, _ = _alter(made[0], copy, rng)
            yield _take(path, made[1], excerpt, fs, 0.0, 1.0, _bursts(None, rng), spliced=True)


def _alter(samples: Floats, copy: int, rng: np.random.Generator) -> tuple[Floats, float]:
    """Other leads at another gain and polarity, and a stretch for their clock."""
    chosen = [[0], [0, -1], [-1, 0], [int(rng.integers(2)) - 1]][copy][: samples.shape[1]]
    gains = rng.choice([-1, 1], len(chosen)) * np.exp(rng.uniform(-0.5, 0.5, len(chosen)))
    return samples[:, chosen] * gains, np.exp(rng.uniform(-0.2, 0.15))


def _two_leads(samples: Floats, rng: np.random.Generator) -> Floats:
    """The first lead, and the last with its phase turned and its size waxing, as from another angle."""
    last = signal.detrend(np.nan_to_num(samples[:, -1]), type="constant")
    turned = (signal.hilbert(last) * np.exp(1j * rng.uniform(0, np.pi))).real
    waxing = 1 + 0.3 * np.sin(np.arange(len(last)) * rng.uniform(0.003, 0.02))
    return np.column_stack([samples[:, 0], turned * waxing]) * np.exp(rng.uniform(-0.7, 0.5, 2))


def _bursts(noise: Floats | None, rng: np.random.Generator) -> Floats:
    """Two leads of noise that comes and goes, in units of the ECG's own size."""
    bursts = np.zeros((2 * COPY_S * FS, 2))
    if noise is None:
        return bursts
    start = 20 * FS
    while start < len(bursts) - 40 * FS:
        length = int(rng.uniform(4, 40) * FS)
        first, kind = rng.integers(len(noise) - length), 2 * rng.integers(noise.shape[1] // 2)
        burst = noise[first : first + length, kind : kind + 2]
        burst = (burst - burst.mean(axis=0)) / signal.sosfilt(NOISE_BAND, burst - burst[0], axis=0).std(
            axis=0
        )
        sizes = np.exp(rng.uniform(-1.5, 0.8) + rng.normal(0, 0.4, 2)) * (rng.random(2) < 0.8)
        bursts[start : start + length] = burst * sizes * signal.windows.tukey(length, FS / length)[:, None]
        start += length + int(rng.uniform(2, 25) * FS)
    return bursts


def _take(
    path: Path,
    truth: Reference | IcuAlarm,
    samples: Floats,
    fs: float,
    start_s: float,
    stretch: float,
    bursts: Floats | None,
    spliced: bool = False,
) -> Take:
    resampler = Resampler(round(fs / stretch))
    stretch = fs / round(fs / stretch)
    ecg = resampler.push(samples)
    ecg = ecg[: len(ecg) // TICK * TICK]
    noise = np.zeros_like(ecg)
    banded = signal.sosfilt(NOISE_BAND, np.nan_to_num(ecg), axis=0)
    if bursts is not None:
        noise = bursts[: len(ecg), : ecg.shape[1]] * banded.std(axis=0)
    stream = FeatureStream(ecg.shape[1], None, Settings().notch_q)
    blocks = [
        stream.push(ecg[i : i + MAX_BLOCK] + noise[i : i + MAX_BLOCK]) for i in range(0, len(ecg), MAX_BLOCK)
    ]
    r_peaks = np.concatenate([block.r_peaks for block in blocks])
    ends = np.concatenate([block.window_ends for block in blocks])

    def record_time(stream_samples: Floats) -> Floats:
        return start_s + (stream_samples - resampler.delay) / FS / stretch

    if isinstance(truth, IcuAlarm):
        beat_labels, window_labels = np.full(len(r_peaks), ""), label_icu_windows(truth, record_time(ends))
    else:
        beat_labels = label_beats(truth, record_time(r_peaks), path.parent.name)
        window_labels = label_windows(truth, record_time(ends - WINDOW), record_time(ends), path.parent.name)
    ratio = np.sqrt(
        _window_energy(signal.sosfilt(NOISE_BAND, noise, axis=0), ends) / _window_energy(banded, ends)
    )
    trusted = (window_labels != "")[:, None] & isinstance(truth, Reference)
    lead_labels = np.select([ratio > NOISY_RATIO, (ratio < CLEAN_RATIO) & trusted], ["NOISY", "CLEAN"], "")
    window_labels[(ratio.min(axis=1) > NOISY_RATIO) & (window_labels != "OTHER")] = ""  # buried
    return Take(
        record_name(path),
        bursts is not None,
        spliced,
        r_peaks,
        np.concatenate([block.ready for block in blocks]),
        np.concatenate([block.beats for block in blocks]).astype(np.float32),
        beat_labels,
        ends,
        np.concatenate([block.live_leads() for block in blocks]).astype(np.float32),
        window_labels,
        lead_labels,
    )


def _window_energy(samples: Floats, ends: Floats) -> Floats:
    running, last = np.cumsum(samples**2, axis=0), ends.astype(int) - 1
    return running[last] - running[np.maximum(last - WINDOW, 0)] + 1e-6
