"""The form of 3 s of one lead, with no need of QRS detection.

The features measure how much of the time the trace is at rest, how close it is to a sine wave, how well it
repeats, and where its power lies.
"""

import numpy as np

from dsp.base import FS, Floats
from dsp.compiled import lean_helper, lean_kernel
from dsp.records import Record, Records
from models.interface import WINDOW
from models.runtime.feature_names import floats, names_of
from models.waveform.network import DECIMATION

POINTS = WINDOW // DECIMATION
RATE = FS // DECIMATION  # Hz
PADDED = 540  # leaves the autocorrelation unwrapped out to 1.5 s
BAND_EDGES_HZ = (0, 1.2, 2.2, 3.3, 4.6, 6.5, 9, 13, 19, 28, 42, 60)
BAND_EDGES = np.round(np.array(BAND_EDGES_HZ) * PADDED / RATE).astype(np.int64)
RHYTHM_BINS = BAND_EDGES[-3]  # up to 28 Hz
NEAR_BINS = 3  # 0.7 Hz
TAPER = np.minimum(1.0, np.minimum(np.arange(POINTS), np.arange(POINTS)[::-1]) / 20)
RESTING = 0.08  # of the steepest slope: the line between two beats
CALM = 0.25  # likewise: a P or T wave
HEIGHT_FLOOR_MV = 0.02  # keeps a flat lead's logarithm in range
MIN_PERIOD = 12  # points: 100 ms, shorter than any cycle of VF
USUAL_PERIOD = 18  # what is said if nothing repeats
UNCORRELATED = 0.1  # a period is sought only once the autocorrelation has fallen below this
TINY = 1e-6  # keeps a flat lead's ratios finite

# All but shares and correlations are logarithms.
PART = floats("height", "kurtosis", "rest", "calm", "spikiness", "skew", "mobility", "curvature", "steepness")
FEATURES = np.dtype(
    [
        ("whole", PART),
        ("early", PART),
        ("late", PART),
        ("bands", "f8", len(BAND_EDGES) - 1),
        ("spectrum", floats("peak_bin", "spread", "purity", "harmonic")),
        ("cycle", floats("likeness", "period", "trough", "leakage", "mismatch")),
    ]
)
FEATURE_NAMES = names_of(FEATURES)


@lean_helper
def _describe_part(wave: Floats, out: Record) -> None:
    n = len(wave)
    mean, low, high, steepest = 0.0, np.inf, -np.inf, 100 * TINY
    for i in range(n):
        mean, low, high = mean + wave[i] / n, min(low, wave[i]), max(high, wave[i])
        if i > 1:
            steepest = max(steepest, abs(wave[i] - wave[i - 2]))
    squares = slope_squares = TINY
    cubes = fourths = slope_fourths = bends = resting = calm = 0.0
    for i in range(2, n):
        value, slope = wave[i] - mean, wave[i] - wave[i - 2]
        squares, cubes, fourths = squares + value**2, cubes + value**3, fourths + value**4
        slope_squares, slope_fourths = slope_squares + slope**2, slope_fourths + slope**4
        bends += (wave[i] - 2 * wave[i - 1] + wave[i - 2]) ** 2
        resting += abs(slope) < RESTING * steepest
        calm += abs(slope) < CALM * steepest
    height_mv = high - low + HEIGHT_FLOOR_MV
    out["height"], out["steepness"] = np.log(height_mv), np.log(steepest / height_mv)
    out["rest"], out["calm"] = resting / n, calm / n
    out["kurtosis"], out["skew"] = np.log1p(n * fourths / squares**2), abs(cubes) * np.sqrt(n) / squares**1.5
    out["spikiness"] = np.log1p(n * slope_fourths / slope_squares**2)
    out["mobility"], out["curvature"] = np.log(slope_squares / squares), np.log(bends / slope_squares + 1e-3)


@lean_helper
def _describe_spectrum(power: Floats, bands: Floats, out: Record) -> int:
    """Returns the strongest bin above breathing."""
    total, peak = TINY, BAND_EDGES[1]
    for i in range(BAND_EDGES[-1]):
        total += power[i]
        if i > BAND_EDGES[1] and power[i] > power[peak]:
            peak = i
    for band in range(len(bands)):
        share = 0.0
        for i in range(BAND_EDGES[band], BAND_EDGES[band + 1]):
            share += power[i] / total
        bands[band] = np.log(share + 1e-3)
    out["peak_bin"] = np.log(peak)
    out["spread"] = out["purity"] = out["harmonic"] = 0.0
    for i in range(RHYTHM_BINS):
        share = power[i] / total
        out["spread"] += np.sqrt(share)
        out["purity"] += share * (abs(i - peak) <= NEAR_BINS)
        out["harmonic"] += share * (abs(i - 2 * peak) <= NEAR_BINS)
    return int(peak)


@lean_helper
def _describe_cycle(wave: Floats, echo: Floats, peak: int, out: Record) -> None:
    likeness, period, trough = -1.0, USUAL_PERIOD, 1.0
    for lag in range(1, POINTS // 2):
        correlation = echo[lag] / (echo[0] + TINY)
        if trough < UNCORRELATED and lag >= MIN_PERIOD and correlation > likeness:
            likeness, period = correlation, lag
        trough = min(trough, correlation)
    half = max(1, round(PADDED / peak / 2))
    leak, size, mismatch, slopes = 0.0, TINY, 0.0, TINY
    for i in range(half, POINTS):  # a sine wave cancels itself half a cycle later
        leak, size = leak + abs(wave[i] + wave[i - half]), size + abs(wave[i]) + abs(wave[i - half])
    for i in range(period + 2, POINTS):
        now, before = wave[i] - wave[i - 2], wave[i - period] - wave[i - period - 2]
        mismatch, slopes = mismatch + (now - before) ** 2, slopes + now**2 + before**2
    out["likeness"], out["period"], out["trough"] = likeness, np.log(period), trough
    out["leakage"], out["mismatch"] = leak / size, mismatch / slopes


@lean_kernel
def _describe(waves: Floats, power: Floats, echo: Floats, rows: Records) -> None:
    for k in range(len(waves)):
        wave, out = waves[k], rows[k]
        _describe_part(wave, out["whole"])
        _describe_part(wave[: POINTS // 2], out["early"])
        _describe_part(wave[POINTS // 2 :], out["late"])
        peak = _describe_spectrum(power[k], out["bands"], out["spectrum"])
        _describe_cycle(wave, echo[k], peak, out["cycle"])


def describe_windows(waves: Floats) -> Floats:
    """From (windows, POINTS) at 120 Hz to (windows, features), in the order of FEATURE_NAMES."""
    waves = waves - waves.mean(axis=1, keepdims=True)
    spectrum = np.fft.rfft(waves * TAPER, PADDED)
    power = spectrum.real**2 + spectrum.imag**2
    rows = np.empty(len(waves), FEATURES)
    _describe(waves, power, np.fft.irfft(power, PADDED), rows)
    return rows.view(float).reshape(len(waves), len(FEATURE_NAMES))
