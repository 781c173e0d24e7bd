"""Makes many beats out of few: other intervals, heights, leads, blocks, ST shifts, filters and noise.

Only some 150 patients have marked bounds, and few of them a wide QRS or a long QT.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from dsp.average import BEFORE, LENGTH, NEXT_QRS_BEGINS, PREVIOUS_QRS_ENDS
from dsp.base import FS, Floats
from models.waves.delineator import QRS_FROM, QRS_UNTIL
from monitor.lab.train.wave_examples import Example

SAMPLES = np.arange(LENGTH, dtype=float)
MS = FS / 1000  # in samples
# Stand-ins for bounds that nobody marked. They place the distortions and teach nothing.
TYPICAL_BOUNDS = BEFORE + MS * np.array([-200, -100, -50, 60, 340])


@dataclass
class Variant:
    signal: Floats  # with a QRS of about unit height
    bounds: Floats
    marked: np.ndarray  # which of the bounds are true
    has_p_wave: bool | None
    cut_short: bool = False  # it ends before its T wave does


def vary(example: Example, rng: np.random.Generator) -> Variant:
    beat = _mix_leads(example, rng)
    _stretch(beat, rng)
    if beat.marked.any():
        _resize_waves(beat, rng)
        _add_waves(beat, rng)
        if rng.random() < 0.25:
            _hurry(beat, rng)
    _record_badly(beat, rng)
    if rng.random() < 0.15:
        _cut_short(beat, rng)
    return beat


def _mix_leads(example: Example, rng: np.random.Generator) -> Variant:
    main, other = rng.integers(len(example.signal_mv), size=2)
    leads = example.signal_mv[[main, other]]
    leads = leads / (np.ptp(leads[:, QRS_FROM:QRS_UNTIL], axis=1, keepdims=True) + 1e-3)
    share = rng.uniform(-0.7, 0.7) * (rng.random() < 0.5) * (main != other)
    own, others = example.bounds[[main, other]]
    bounds = own + np.nan_to_num(others - own) * abs(share) / (1 + abs(share))
    marked = np.isfinite(bounds)
    bounds = np.maximum.accumulate(np.where(marked, bounds, _typical_around(bounds)))
    signal = (leads[0] + share * leads[1]) * rng.choice([-1, 1], p=[0.3, 0.7])
    return Variant(signal, bounds, marked, example.has_p_wave)


def _typical_around(bounds: Floats) -> Floats:
    _, _, qrs_onset, _, _ = np.nan_to_num(bounds - TYPICAL_BOUNDS)
    return TYPICAL_BOUNDS + qrs_onset


def _factor(rng: np.random.Generator, low: float, high: float) -> float:
    """Between the two, and more often near 1."""
    return float(np.exp(rng.triangular(np.log(low), 0, np.log(high))))


def _stretch(beat: Variant, rng: np.random.Generator) -> None:
    p_onset, p_end, qrs_onset, j_point, t_end = beat.bounds
    middle, t_onset = (qrs_onset + j_point) / 2, j_point + 0.3 * (t_end - j_point)
    old = np.array([p_onset - FS, p_onset, p_end, qrs_onset, middle, j_point, t_onset, t_end, t_end + FS])
    qrs, t_wave = _factor(rng, 0.7, 1.7), _factor(rng, 0.65, 1.6)
    factors = [
        _factor(rng, 0.7, 1.4),  # before P
        _factor(rng, 0.75, 1.3),  # P
        _factor(rng, 0.3, 3.5),  # the PR segment
        qrs * _factor(rng, 0.8, 1.2),
        qrs * _factor(rng, 0.8, 1.3),
        t_wave * _factor(rng, 0.5, 2),  # the ST segment
        t_wave,
        t_wave * _factor(rng, 0.7, 1.4),  # after T
    ]
    new = np.concatenate([[0], np.cumsum(np.diff(old) * factors + 1e-6)])
    new += BEFORE + rng.normal(0, 18 * MS) - np.interp(BEFORE, old, new)  # the detector's peak may be any
    beat.signal = np.interp(np.interp(SAMPLES, new, old), SAMPLES, beat.signal)
    beat.bounds = np.interp(beat.bounds, old, new)


def _resize_waves(beat: Variant, rng: np.random.Generator) -> None:
    p_onset, _, qrs_onset, j_point, _ = beat.bounds
    p_gain = _factor(rng, 0.4, 2.5)
    if beat.has_p_wave and rng.random() < 0.06:  # a junctional rhythm
        ends = [p_onset - 20 * MS, qrs_onset]
        line = np.interp(SAMPLES, ends, np.interp(ends, SAMPLES, beat.signal))
        beat.signal = np.where((ends[0] < SAMPLES) & (ends[1] > SAMPLES), line, beat.signal)
        beat.has_p_wave = False
    t_gain = _factor(rng, 0.35, 2.5) * rng.choice([-1, 1], p=[0.2, 0.8])
    places = [qrs_onset - 15 * MS, qrs_onset, j_point, j_point + 30 * MS]
    gains = np.interp(SAMPLES, places, [p_gain * rng.choice([-1, 1], p=[0.2, 0.8]), 1, 1, t_gain])
    beat.signal = np.cumsum(np.diff(beat.signal, prepend=beat.signal[0]) * gains)


def _arch(start: float, end: float) -> Floats:
    return np.sin(np.pi * np.clip((SAMPLES - start) / (end - start), 0, 1))


def _add_waves(beat: Variant, rng: np.random.Generator) -> None:
    p_onset, p_end, qrs_onset, j_point, t_end = beat.bounds
    if rng.random() < 0.15 and j_point - qrs_onset < 115 * MS:  # the late wave of a right bundle branch block
        late_end = j_point + rng.uniform(15, 55) * MS
        height = rng.uniform(0.1, 0.9) * rng.choice([-1, 1])
        beat.signal += height * _arch(j_point - 35 * MS, late_end) ** rng.uniform(1, 2)
        j_point = late_end
        beat.bounds = np.array([p_onset, p_end, qrs_onset, j_point, t_end])
    if rng.random() < 0.35:  # an ST shift
        places = [j_point - 35 * MS, j_point - 5 * MS, (j_point + t_end) / 2, t_end - 10 * MS]
        shift = rng.laplace(0, 0.1) * np.array([0, 1, rng.uniform(0.5, 1.5), 0])
        beat.signal += gaussian_filter1d(np.interp(SAMPLES, places, shift), 5 * MS)
    if rng.random() < 0.15:  # a U wave
        t_height = np.ptp(beat.signal[(j_point + 40 * MS < SAMPLES) | (SAMPLES == LENGTH - 1)])
        beat.signal += rng.normal(0, 0.12) * t_height * _arch(t_end, t_end + rng.uniform(130, 220) * MS) ** 2


def _hurry(beat: Variant, rng: np.random.Generator) -> None:
    """A rate at which each P wave follows close on the T wave before it."""
    p_onset, *_, t_end = beat.bounds
    interval = t_end - p_onset + rng.uniform(-30, 130) * MS
    ends = [p_onset - 10 * MS, t_end + 25 * MS]
    alone = beat.signal - np.interp(SAMPLES, ends, np.interp(ends, SAMPLES, beat.signal))
    alone *= (ends[0] < SAMPLES) & (ends[1] > SAMPLES)
    seen = np.clip(SAMPLES, BEFORE - interval + PREVIOUS_QRS_ENDS, BEFORE + interval - NEXT_QRS_BEGINS)
    beat.signal = np.sum([np.interp(seen + k * interval, SAMPLES, alone, 0, 0) for k in (-1, 0, 1)], axis=0)


def _record_badly(beat: Variant, rng: np.random.Generator) -> None:
    if rng.random() < 0.3:  # a low sampling rate, or a monitor's low-pass
        beat.signal = gaussian_filter1d(beat.signal, rng.uniform(1, 5) * MS)
    if rng.random() < 0.15:  # a monitor's high-pass
        keep = 1 - 2 * np.pi * rng.uniform(0.3, 1) / FS
        beat.signal = lfilter([1, -1], [1, -keep], beat.signal - beat.signal[0])
    for smoothing_ms, typical_height in ((2, 0.004), (25, 0.004)):  # muscle, and movement
        noise = gaussian_filter1d(rng.normal(size=LENGTH), smoothing_ms * MS)
        beat.signal += noise / noise.std() * rng.exponential(typical_height) * (rng.random() < 0.6)
    beat.signal += rng.laplace(0, 0.04) * SAMPLES / FS
    if rng.random() < 0.1:
        hum = np.sin(2 * np.pi * (rng.uniform(48, 62) * SAMPLES / FS + rng.random()))
        beat.signal += rng.exponential(0.015) * hum


def _cut_short(beat: Variant, rng: np.random.Generator) -> None:
    """As when the next beat comes early, or the beat is the first and still arriving."""
    *_, j_point, t_end = beat.bounds
    end = int(min(j_point + rng.uniform(60, 450) * MS, LENGTH - 1))
    beat.signal[end:] = beat.signal[end]
    beat.cut_short = end < t_end
