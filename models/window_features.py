"""What the window classifier sees of 3 s: the form of each lead, and a summary of the beats in it.

The lead features need no QRS detection. They measure how much of the time the trace is at rest, how
close it is to a sine wave, how well it repeats, and where its power lies. Only models of format 1 read the
beats' summary; training uses it to find hard examples.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import expit

from dsp.base import FS, Floats
from dsp.compiled import helper, kernel
from models import beat_features as beat
from models.interface import WINDOW

DECIMATION = 3
POINTS, RATE = WINDOW // DECIMATION, FS // DECIMATION
PADDED = 540  # leaves the autocorrelation unwrapped out to 1.5 s
BAND_EDGES = np.round(np.array([0, 1.2, 2.2, 3.3, 4.6, 6.5, 9, 13, 19, 28, 42, 60]) * PADDED / RATE).astype(
    np.int64
)
TAPER = np.minimum(1.0, np.minimum(np.arange(POINTS), np.arange(POINTS)[::-1]) / 20)
PART_FEATURES = 9
N_LEAD_FEATURES = 3 * PART_FEATURES + 11 + 9
HEIGHT, REST = 0, 2  # columns: the log of the peak-to-peak mV; the share of time at rest
_LATE_REST, _CYCLE, _MISMATCH = 2 * PART_FEATURES + REST, 3 * PART_FEATURES + 11, 3 * PART_FEATURES + 19
_SPIKINESS, _PURITY = 4, 3 * PART_FEATURES + 13
VF_HZ, PURE = (3.4, 9.0), 0.45  # and the share of the power that lies at the strongest frequency
VF_REST = 0.42  # between its beats, VT rests for more of the time than this
REPEATS, FLUTTER_BPM = 0.17, 240  # a mismatch under which each cycle is like the last; too fast for VT
N_SUMMARY = 12
DETECTIONS = 2 * N_LEAD_FEATURES  # a window's column; the beats' summary follows it
N_WINDOW_FEATURES = DETECTIONS + 1 + N_SUMMARY
VENTRICULAR_SHARE = N_WINDOW_FEATURES - 2


@helper
def _describe_part(x: Floats, out: Floats) -> None:
    n = len(x)
    mean, low, high, steepest = 0.0, 1e9, -1e9, 1e-4
    for i in range(n):
        mean, low, high = mean + x[i] / n, min(low, x[i]), max(high, x[i])
        if i > 1:
            steepest = max(steepest, abs(x[i] - x[i - 2]))
    m2 = d2 = 1e-6
    m3 = m4 = d4 = curve = rest = calm = 0.0
    for i in range(2, n):
        value, slope = x[i] - mean, x[i] - x[i - 2]
        m2, m3, m4 = m2 + value**2, m3 + value**3, m4 + value**4
        d2, d4, curve = d2 + slope**2, d4 + slope**4, curve + (x[i] - 2 * x[i - 1] + x[i - 2]) ** 2
        rest += abs(slope) < 0.08 * steepest
        calm += abs(slope) < 0.25 * steepest
    out[0], out[1], out[2], out[3] = np.log(high - low + 0.02), np.log(n * m4 / m2**2 + 1), rest / n, calm / n
    out[4], out[5] = np.log(n * d4 / d2**2 + 1), abs(m3) * np.sqrt(n) / m2**1.5
    out[6], out[7], out[8] = (
        np.log(d2 / m2),
        np.log(curve / d2 + 1e-3),
        np.log(steepest / (high - low + 0.02)),
    )


@kernel
def _describe(waves: Floats, power: Floats, echo: Floats, rows: Floats) -> None:
    for k in range(len(waves)):
        x, row = waves[k], rows[k]
        _describe_part(x, row)
        _describe_part(x[: POINTS // 2], row[PART_FEATURES:])
        _describe_part(x[POINTS // 2 :], row[2 * PART_FEATURES :])
        out = row[3 * PART_FEATURES :]
        total, peak = 1e-6, BAND_EDGES[1]
        for i in range(BAND_EDGES[-1]):
            total += power[k, i]
            if i > BAND_EDGES[1] and power[k, i] > power[k, peak]:
                peak = i
        for band in range(11):
            share = 0.0
            for i in range(BAND_EDGES[band], BAND_EDGES[band + 1]):
                share += power[k, i] / total
            out[band] = np.log(share + 1e-3)
        spread = near = harmonic = 0.0
        for i in range(BAND_EDGES[-3]):
            share = power[k, i] / total
            spread += np.sqrt(share)
            near += share * (abs(i - peak) <= 3)
            harmonic += share * (abs(i - 2 * peak) <= 3)
        best, lag, trough = -1.0, 18, 1.0
        for i in range(1, POINTS // 2):
            value = echo[k, i] / (echo[k, 0] + 1e-6)
            if trough < 0.1 and i >= 12 and value > best:
                best, lag = value, i
            trough = min(trough, value)
        half = max(1, round(PADDED / peak / 2))
        leak, size, mismatch, slopes = 0.0, 1e-6, 0.0, 1e-6
        for i in range(half, POINTS):
            leak, size = leak + abs(x[i] + x[i - half]), size + abs(x[i]) + abs(x[i - half])
        for i in range(lag + 2, POINTS):
            now, before = x[i] - x[i - 2], x[i - lag] - x[i - lag - 2]
            mismatch, slopes = mismatch + (now - before) ** 2, slopes + now**2 + before**2
        out[11], out[12], out[13], out[14], out[15] = np.log(peak), spread, near, harmonic, best
        out[16], out[17], out[18], out[19] = np.log(lag), trough, leak / size, mismatch / slopes


def describe_leads(samples: Floats, hop: int) -> Floats:
    """Features of shape (windows, leads, N_LEAD_FEATURES) for a window every `hop` samples."""
    slow = (samples[0::DECIMATION] + samples[1::DECIMATION] + samples[2::DECIMATION]) / DECIMATION
    starts = np.arange(0, len(slow) - POINTS + 1, hop // DECIMATION)
    waves = np.stack([slow[start : start + POINTS].T for start in starts]).reshape(-1, POINTS).copy()
    waves -= waves.mean(axis=1, keepdims=True)
    spectrum = fft.rfft(waves * TAPER, PADDED)
    power = spectrum.real**2 + spectrum.imag**2
    rows = np.empty((len(waves), N_LEAD_FEATURES))
    _describe(waves, power, fft.irfft(power, PADDED), rows)
    return rows.reshape(len(starts), samples.shape[1], N_LEAD_FEATURES)


def plainly_fibrillating(rows: Floats) -> NDArray[np.bool_]:
    """No lead rests or shows a QRS, and all swing at VF's rate. No model may talk that down."""
    leads = rows[:, :DETECTIONS].reshape(len(rows), 2, N_LEAD_FEATURES)
    hz = np.exp(leads[:, :, _CYCLE]) * (RATE / PADDED)
    swinging = (leads[:, :, REST] < 0.3) & (leads[:, :, _SPIKINESS] < 1.9) & (hz > VF_HZ[0]) & (hz < VF_HZ[1])
    return np.asarray(swinging.all(axis=1) & (leads[:, :, _PURITY].max(axis=1) > PURE))


def vf_share(rows: Floats) -> Floats:
    """Of a lethal window's probability. It is VF if no lead rests, unless one repeats itself at a VT's rate.

    This is a rule, because annotators differ too much on the two names for a model to learn them.
    """
    leads = rows[:, :DETECTIONS].reshape(len(rows), 2, N_LEAD_FEATURES)
    rest = np.minimum(leads[:, :, REST], leads[:, :, _LATE_REST]).max(axis=1)
    bpm = np.exp(leads[:, :, _CYCLE]) * (60 * RATE / PADDED)
    organised = expit((REPEATS - leads[:, :, _MISMATCH]) / 0.03) * expit((FLUTTER_BPM - bpm) / 10)
    return expit((VF_REST - rest) / 0.04) * (1 - organised.max(axis=1))


def summarise_beats(rows: Floats, probabilities: Floats) -> Floats:
    """The part of each beat's features and class probabilities (N S V F / X) that windows average."""
    shape = [beat.RR, beat.RR_TO_USUAL, beat.TO_DOMINANT, beat.TO_PREVIOUS, beat.WIDENING, beat.BLUNTNESS]
    return np.column_stack(
        [
            rows[:, [*shape, beat.PEAK, beat.NOISE]],
            np.abs(rows[:, beat.RR_TO_MEDIAN]),
            probabilities[:, [0, 2, 5]],
        ]
    )


def describe_windows(
    leads: Floats, ends: Floats, r_peaks: Floats, ready: Floats, summaries: Floats
) -> Floats:
    """A row for each window: its calmer lead, its other lead, and the beats known by its end."""
    first, last = np.searchsorted(r_peaks, ends - WINDOW), np.searchsorted(ready, ends, "right")
    count = np.maximum(last - first, 0)[:, None]
    running = np.concatenate([np.zeros((1, N_SUMMARY)), summaries.cumsum(axis=0)])
    mean = (running[np.maximum(last, first)] - running[first]) / np.maximum(count, 1)
    swap = (leads[:, -1, REST] > leads[:, 0, REST])[:, None]
    one, other = leads[:, 0], leads[:, -1]
    return np.concatenate([np.where(swap, other, one), np.where(swap, one, other), count, mean], axis=1)
