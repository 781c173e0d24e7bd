"""Rhythms made from a patient's own median waves: ventricular standstill, and a VT of one shape."""

import numpy as np
from scipy import signal

from dsp.base import Floats

P_WAVE_S = (-0.28, -0.07)  # from the R peak
VENTRICULAR_BEAT_S = (-0.15, 0.45)
WHOLE_BEAT_S = (-0.25, 0.45)
EDGE_S = 0.04  # over which a wave is faded in and out


def median_wave(samples: Floats, fs: float, r_peaks_s: Floats, span_s: tuple[float, float]) -> Floats:
    """The median of a span about each R peak, starting and ending at zero. Its shape is (samples, leads)."""
    offsets = np.arange(round(span_s[0] * fs), round(span_s[1] * fs))
    peaks = np.round(r_peaks_s * fs).astype(int)
    peaks = peaks[(peaks + offsets[0] >= 0) & (peaks + offsets[-1] < len(samples))]
    waves = np.nan_to_num(samples[peaks[:, None] + offsets])
    wave = np.median(waves - waves.mean(axis=1, keepdims=True), axis=0)
    wave -= np.linspace(wave[:2].mean(axis=0), wave[-2:].mean(axis=0), len(wave))
    return np.asarray(wave * signal.windows.tukey(len(wave), EDGE_S * fs / len(wave))[:, None])


def shortened(wave: Floats, times: float) -> Floats:
    """The wave, played so many times as fast."""
    samples = np.arange(len(wave))
    return np.column_stack([np.interp(np.arange(0, len(wave), times), samples, lead) for lead in wave.T])


def repeated(wave: Floats, fs: float, starts_s: Floats, n: int) -> Floats:
    """`n` samples with the wave from each of `starts_s`."""
    made = np.zeros((n + len(wave), wave.shape[1]))
    for start in np.round(starts_s * fs).astype(int):
        if 0 <= start < n:
            made[start : start + len(wave)] += wave
    return made[:n]
