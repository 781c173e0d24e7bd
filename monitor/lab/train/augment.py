"""Augments training signals in many ways, so that the models learn the kind of fault and not one recipe."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from dsp.base import FS, Floats
from replay import artefacts
from replay.artefacts import Rng

MISLEADING_BAND = signal.butter(2, (2.5, 25), "bandpass", fs=FS, output="sos")  # where QRS and VF both lie
LEAST_SIZE_MV = 0.04  # noise beside a still heart is measured against this


class Augmented(NamedTuple):
    """Each has the shape (samples, leads)."""

    signal: Floats
    noise: Floats  # what was added that no filter takes out
    lost: Floats  # 1 where the lead holds no ECG at all
    dead: Floats  # 1 where it holds nothing else either


def between(rng: Rng, low: float, high: float) -> float:
    """Evenly on a log scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def misleading(samples: Floats) -> Floats:
    return np.asarray(signal.sosfilt(MISLEADING_BAND, samples - samples[0], axis=0))


def interference(n: int, recorded: Floats | None, rng: Rng) -> Floats:
    """One lead of some noise, of unit power in the misleading band. `recorded` has a column a noise."""
    kind = rng.choice(["recorded", "motion", "pops", "tremor", "band"], p=[0.55, 0.1, 0.1, 0.1, 0.15])
    if kind == "recorded" and recorded is not None:
        steps = np.arange(n) * between(rng, 0.6, 1.6) + rng.integers(len(recorded))
        noise = recorded[
            steps.astype(int)[:: rng.choice([1, -1])] % len(recorded), rng.integers(recorded.shape[1])
        ]
    elif kind == "pops":
        noise = artefacts.electrode_pops(n, FS, rng, between(rng, 0.2, 6))
    elif kind == "tremor":
        noise = artefacts.tremor(n, FS, rng) + between(rng, 0.3, 1) * artefacts.band_noise(n, FS, rng, 1, 35)
    elif kind == "band":
        noise = artefacts.band_noise(n, FS, rng, between(rng, 0.3, 3), between(rng, 14, 150))
        noise *= 1 + rng.uniform(0, 0.8) * artefacts.band_noise(n, FS, rng, 0, 2)
    else:
        noise = artefacts.motion(n, FS, rng)
    noise = noise - noise.mean()
    return np.asarray(rng.choice([-1, 1]) * noise / (misleading(noise).std() + 1e-9))


def spell(n: int, rng: Rng) -> Floats:
    """1 while a fault lasts: throughout, from some moment on, or for a while."""
    t = np.arange(n) / FS
    start_s = -1.0 if rng.random() < 0.45 else rng.uniform(0, 0.8 * t[-1])
    end_s = np.inf if rng.random() < 0.6 else max(start_s, 0) + between(rng, 0.5, 10)
    return np.asarray(np.clip(np.minimum(t - start_s, end_s - t) / between(rng, 0.01, 0.5), 0, 1))


def augment(ecg: Floats, recorded: Floats | None, rng: Rng, severity: float = 1.0) -> Augmented:
    """Each kind of fault strikes by its own chance, which `severity` scales."""

    def strikes(chance: float) -> bool:
        return rng.random() < chance * severity

    n, leads = ecg.shape
    size_mv = np.maximum(misleading(np.nan_to_num(ecg)).std(axis=0), LEAST_SIZE_MV)
    noise, lost, dead = np.zeros((3, n, leads))
    if strikes(0.4):
        when, ratio = spell(n, rng), between(rng, 0.1, 2.5)
        for lead in range(leads):
            noise[:, lead] = (
                when * interference(n, recorded, rng) * ratio * between(rng, 0.4, 1.6) * size_mv[lead]
            )
    if strikes(0.33):
        when = spell(n, rng)
        for lead in range(leads) if rng.random() < 0.2 else [int(rng.integers(leads))]:
            lost[:, lead] = when * (rng.random() < 0.75)
            if lost[:, lead].any() and rng.random() < 0.25:
                dead[:, lead] = when
                noise[:, lead] *= 1 - when
            else:
                noise[:, lead] += when * _loose_lead(n, recorded, rng)
    added = np.zeros((n, leads))
    if strikes(0.15):
        added += _pacemaker(n, leads, rng)
    if strikes(0.12):
        added += _hum(n, leads, rng)
    augmented = ecg * (1 - lost) + noise + added + rng.normal(0, between(rng, 0.0003, 0.015), (n, leads))
    if strikes(0.25):
        rail_mv = rng.uniform(0.7, 3, leads) * np.maximum(1.0, 3 * size_mv)
        level = np.median(np.nan_to_num(augmented), axis=0)
        augmented = np.clip(augmented, level - rail_mv, level + rail_mv * rng.uniform(0.7, 1.4))
    if strikes(0.03):
        start = rng.integers(n)
        gap = slice(start, start + round(between(rng, 0.02, 6) * FS)), rng.integers(leads)
        augmented[gap], lost[gap], dead[gap], noise[gap] = np.nan, 1.0, 1.0, 0.0
    return Augmented(augmented, noise, lost, dead)


def _loose_lead(n: int, recorded: Floats | None, rng: Rng) -> Floats:
    noise = interference(n, recorded, rng)
    if rng.random() < 0.65:
        return noise * between(rng, 0.08, 3)
    rail_mv = between(rng, 1, 5)
    drift = between(rng, 0.5, 6) * artefacts.band_noise(n, FS, rng, 0.1, between(rng, 0.5, 2))
    return np.asarray(rail_mv * np.clip(noise * between(rng, 0.2, 3) + drift, -1, 1))


def _pacemaker(n: int, leads: int, rng: Rng) -> Floats:
    interval_s = 60 / rng.uniform(50, 120)
    times_s = np.arange(rng.uniform(0, interval_s), n / FS, interval_s)
    if rng.random() < 0.2:  # both chambers
        times_s = np.concatenate([times_s, times_s + rng.uniform(0.12, 0.22)])
    spikes = artefacts.pacer_spikes(
        n, FS, times_s, between(rng, 33, 110), int(rng.choice([0, 1, 2, 2, 4, 4]))
    )
    if rng.random() < 0.3:  # the pulse's recharge, or a rebound
        pole = np.exp(-1 / (FS * between(rng, 0.004, 0.08)))
        spikes -= rng.uniform(0.3, 1) * signal.lfilter([1 - pole], [1, -pole], spikes)
    heights_mv = between(rng, 0.5, 4) * rng.uniform(0.6, 1.2, leads) * rng.choice([-1, 1], leads)
    return np.outer(spikes * spell(n, rng), heights_mv)


def _hum(n: int, leads: int, rng: Rng) -> Floats:
    hum, when, hz = np.zeros((n, leads)), spell(n, rng), rng.choice([50, 60])
    for lead in range(leads):
        if rng.random() < 0.8:
            size_mv = between(rng, 0.1, 6)
            hum[:, lead] = when * artefacts.wandering_hum(n, FS, rng, size_mv, hz, between(rng, 1, 6))
            hum[:, lead] += when * artefacts.wandering_hum(
                n, FS, rng, size_mv * between(rng, 0.01, 0.3), 2 * hz
            )
    return hum
