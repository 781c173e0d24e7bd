"""Simulated test waveforms of exact size and timing, in the manner of ANSI/AAMI EC13. All are in mV at FS."""

from collections.abc import Callable

import numpy as np

from dsp.base import FS, Floats

Shape = Callable[[Floats], Floats]  # mV by seconds from the beat
SHAPE_REACH_S = 0.6


def beat_times(*stretches: tuple[float, float]) -> Floats:
    """Beats for consecutive stretches of (rate a minute, the second at which it ends)."""
    times = [0.5]
    for bpm, until_s in stretches:
        while times[-1] + 60 / bpm < until_s:
            times.append(times[-1] + 60 / bpm)
    return np.array(times)


def draw(times: Floats, shape: Shape, duration_s: float) -> Floats:
    t = np.arange(round(duration_s * FS)) / FS
    signal = np.zeros_like(t)
    for beat in times:
        near = slice(*np.searchsorted(t, [beat - SHAPE_REACH_S, beat + SHAPE_REACH_S]))
        signal[near] += shape(t[near] - beat)
    return signal


def hump(t: Floats, height_mv: float, centre_s: float, width_s: float) -> Floats:
    """Half a sine wave."""
    return np.where(
        np.abs(t - centre_s) < width_s / 2, height_mv * np.cos(np.pi * (t - centre_s) / width_s), 0.0
    )


def qrs(height_mv: float = 1.0, width_s: float = 0.08, t_wave_mv: float = 0.0) -> Shape:
    """A triangle, and a T wave of 180 ms that ends 350 ms after the triangle begins."""

    def shape(t: Floats) -> Floats:
        triangle = height_mv * np.maximum(0, 1 - np.abs(t) / (width_s / 2))
        return triangle + hump(t, t_wave_mv, 0.26 - width_s / 2, 0.18)

    return shape


def p_wave(t: Floats) -> Floats:
    return hump(t, 0.2, -0.16, 0.1)


def sinus(t: Floats) -> Floats:
    return p_wave(t) + qrs(t_wave_mv=0.25)(t)


def pacer_spikes(tail_mv: float = 0.0, decay_ms: float = 1.0, pair_ms: float | None = None) -> Shape:
    """A spike of 2 ms lands on one sample. It is four times as tall as its tail, and 2 mV at least."""

    def one(t: Floats) -> Floats:
        tail = -tail_mv * np.exp(-1000 * (t - 1 / FS).clip(0) / decay_ms)
        return np.select([t < 0, t < 1 / FS], [0.0, max(2.0, 4 * tail_mv)], tail)

    return one if pair_ms is None else lambda t: one(t) + one(t + pair_ms / 1000)


def ventricular_tachycardia(bpm: float, height_mv: float, duration_s: float) -> Floats:
    """Wide complexes that run into their T waves with no baseline between; `height_mv` is peak to peak."""
    phase = 2 * np.pi * bpm / 60 * np.arange(round(duration_s * FS)) / FS
    wave = np.sin(phase) + 0.35 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase + 0.5)
    return height_mv * wave / np.ptp(wave)


def tone(hz: float, height_mv: float, duration_s: float) -> Floats:
    """`height_mv` is peak to peak."""
    return height_mv / 2 * np.sin(2 * np.pi * hz * np.arange(round(duration_s * FS)) / FS)
