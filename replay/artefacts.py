"""Simulated interference, in mV, to add to a real ECG. Each function gives one lead of `n` samples."""

from functools import lru_cache

import numpy as np
from scipy import signal

from dsp.base import Floats

Rng = np.random.Generator
FINE = 8  # a spike is drawn at this many times the sampling rate, so that it may fall between samples


def between(rng: Rng, low: float, high: float) -> float:
    """Evenly on a log scale."""
    return float(low * (high / low) ** rng.random())


def lagged(samples: Floats, fs: float, time_constant_s: float) -> Floats:
    """Through a resistor and a capacitor."""
    pole = np.exp(-1 / (fs * time_constant_s))
    return np.asarray(signal.lfilter([1 - pole], [1, -pole], samples, axis=0))


def cycles(n: int, fs: float, rng: Rng, hz: float, unevenness: float) -> Floats:
    """The cycles completed by each sample, at a rate that wavers by about that share."""
    knots = np.arange(0, n + fs, fs / min(max(hz, 0.5), 4))
    rates_hz = hz * np.exp(rng.normal(0, unevenness, len(knots)))
    return np.asarray(rng.random() + np.interp(np.arange(n), knots, rates_hz).cumsum() / fs)


def band_noise(n: int, fs: float, rng: Rng, low_hz: float, high_hz: float) -> Floats:
    """Noise of unit power in a band."""
    length = max(n, round(4 * fs / (high_hz - low_hz)))  # long enough for the band to hold a frequency
    hz = np.fft.rfftfreq(length, 1 / fs)
    inside = (hz >= min(low_hz, fs / 4)) & (hz <= high_hz) & (hz > 0)
    spectrum = np.zeros(len(hz), complex)
    spectrum[inside] = rng.normal(size=inside.sum()) + 1j * rng.normal(size=inside.sum())
    noise = np.fft.irfft(spectrum, length)
    return np.asarray(noise[:n] / noise.std())


def wandering_hum(n: int, fs: float, rng: Rng, size_mv: float, hz: float, wander_hz: float = 4.0) -> Floats:
    """The mains through a poor contact: its phase drifts, and so does its size, about `size_mv`."""
    phase = 2 * np.pi * hz * np.arange(n) / fs
    in_phase, quadrature = (band_noise(n, fs, rng, 0, wander_hz) for _ in range(2))
    return np.asarray(size_mv / np.sqrt(3) * ((1 + in_phase) * np.sin(phase) + quadrature * np.cos(phase)))


@lru_cache(maxsize=1024)
def _lowpass(order: int, hz: float, fs: float) -> tuple[Floats, Floats]:
    numerator, denominator = signal.butter(order, hz, fs=fs)
    return numerator, denominator


def pacer_spikes(n: int, fs: float, times_s: Floats, lowpass_hz: float, order: int = 2) -> Floats:
    """Spikes of 1 mV as a recorder's low-pass leaves them. Order 0 is a brick wall, which rings both ways."""
    lowpass_hz = min(lowpass_hz, 0.45 * fs)
    fine_s = np.arange(-round(0.1 * fs) * FINE, round(0.1 * fs) * FINE) / (fs * FINE)
    if order:
        shape = signal.lfilter(*_lowpass(order, lowpass_hz, fs * FINE), fine_s == 0)
    else:
        shape = np.sinc(2 * lowpass_hz * fine_s) * np.exp(-((fine_s / 0.05) ** 2))
    spikes, shape = np.zeros(n), shape / shape.max()
    for t in times_s:
        near = np.arange(max(0, round((t - 0.1) * fs)), min(n, round((t + 0.1) * fs)))
        spikes[near] += np.interp(near / fs - t, fine_s, shape)
    return spikes


def pacer_tails(n: int, fs: float, times_s: Floats, lowpass_hz: float, decay_s: float) -> Floats:
    """What follows each spike as the electrode recharges: it rises to about 1 mV, and decays."""
    tails, rise_s = np.zeros(n), 0.3 / lowpass_hz
    for t in times_s:
        near = np.arange(max(0, round(t * fs)), min(n, round((t + 0.05 + 7 * decay_s) * fs)))
        since_s = (near / fs - t - rise_s).clip(0)
        tails[near] += np.exp(-(since_s - 2 * rise_s).clip(0) / decay_s) * (1 - np.exp(-since_s / rise_s))
    return tails


def electrode_pops(n: int, fs: float, rng: Rng, per_s: float) -> Floats:
    """Jumps of about 1 mV that decay, as when an electrode is tugged."""
    kicks = np.zeros(n)
    count = max(1, rng.poisson(per_s * n / fs))
    kicks[rng.integers(n, size=count)] = rng.normal(size=count)
    decay, rise = np.exp(-1 / (fs * np.exp(rng.uniform(np.log([0.03, 0.002]), np.log([1.5, 0.04])))))
    return np.asarray(signal.lfilter([1 - rise], np.convolve([1, -decay], [1, -rise]), kicks))


def tremor(n: int, fs: float, rng: Rng) -> Floats:
    """A rhythmic swing of unit power, as from shivering or brushing teeth, which can look like flutter."""
    phase = 2 * np.pi * rng.uniform(2.5, 8) * np.arange(n) / fs + band_noise(n, fs, rng, 0, 0.7)
    wave = np.sin(phase) + rng.uniform(0, 0.6) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
    wave *= 1 + 0.3 * band_noise(n, fs, rng, 0, 0.7)
    return np.asarray(wave / wave.std())


def motion(n: int, fs: float, rng: Rng) -> Floats:
    """Electrode motion of about 0.6 mV RMS, for when no recording of it is at hand."""
    surges = np.abs(band_noise(n, fs, rng, 0, 0.5))
    swings = 0.45 * band_noise(n, fs, rng, 0.2, 2) + 0.2 * surges * band_noise(n, fs, rng, 2, 9)
    return np.asarray(swings + 0.4 * electrode_pops(n, fs, rng, 1.0) + 0.02 * band_noise(n, fs, rng, 9, 40))
