"""Whether a few seconds of a signal look like an ECG, whatever its unit.

They do if they hold spikes that stand out, come at a heart's pace and resemble each other; and if those are
too sharp for a pulse wave, yet too smooth for clicks or a trigger's square pulses. This only chooses a column
and its gain: fibrillation and noise both fail it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsp.base import Floats

WINDOW_S = 6.0  # holds three beats at 30/min
MIN_WINDOW_S = 2.0
QRS_BOTTOM_HZ = 9.0  # above P and T waves
ECG_BOTTOM_HZ = 0.7  # above drift
TOP_HZ = 30.0
BOTTOM_ORDER = 4
TOP_ORDER = 16  # steep enough that hum a hundred times the ECG does not show
BEAT_S = 0.2  # either side of a spike; also the shortest interval
MAX_PAUSE_S = 2.6
MIN_SPIKE_SHARE = 0.3  # of the second tallest, since the tallest may be an artefact
MIN_CONTRAST = 4.0  # a spike over the usual level of the QRS band; noise reaches about 2.5
MIN_LIKENESS = 0.85  # a beat's correlation with its closest fellow
MIN_SHARPNESS = 0.13  # of the QRS band to the whole beat; a pulse wave has under 0.1
MAX_HISS = 1.0  # what a beat adds above the ECG's band, over what it holds within it
MIN_SLOPE_SHARE = 0.25  # samples half-way up the spikes, over those near their tops


def beat_height(samples: Floats, fs: float) -> float:
    """The usual height of the heartbeats in `samples`, or 0 if it shows none."""
    present = np.isfinite(samples)
    if present.sum() < max(MIN_WINDOW_S * fs, len(samples) / 2) or not np.ptp(samples[present]):
        return 0.0
    whole = np.interp(np.arange(len(samples)), np.flatnonzero(present), samples[present])
    qrs, ecg, hiss = _bands(whole, fs)
    envelope, half = np.abs(qrs), round(BEAT_S * fs)
    spikes = _spikes(envelope, half)
    if len(spikes) < 2 or np.diff([0, *spikes, len(samples)]).max() > MAX_PAUSE_S * fs:
        return 0.0
    beats, hisses = (sliding_window_view(band, 2 * half + 1)[spikes - half] for band in (ecg, hiss))
    heights = np.ptp(beats, axis=1)
    likeness = np.corrcoef(beats) - 2 * np.eye(len(beats))
    usual_hiss = np.quantile(sliding_window_view(hiss, half)[::half].var(axis=1), 0.3)  # hum, say
    is_ecg = (
        np.median(envelope[spikes]) > MIN_CONTRAST * np.quantile(envelope, 0.3)
        and np.median(likeness.max(axis=1)) > MIN_LIKENESS
        and np.median(envelope[spikes] / heights) > MIN_SHARPNESS
        and np.median((hisses.var(axis=1) - 1.5 * usual_hiss) / beats.var(axis=1)) < MAX_HISS
        and not _is_square(whole)
    )
    return float(np.median(heights)) if is_ecg else 0.0


def _bands(samples: Floats, fs: float) -> tuple[NDArray[np.complex128], Floats, Floats]:
    """The QRS band's analytic signal, the ECG's band, and all above it. By FFT: SciPy is slow to import."""
    size = 1 << (2 * len(samples) - 1).bit_length()
    mirrored = np.pad(samples - samples.mean(), (0, size - len(samples)), "reflect")
    mirrored[len(samples) :] += np.linspace(
        0, mirrored[0] - mirrored[-1], size - len(samples)
    )  # the ends meet
    spectrum, hz = np.fft.rfft(mirrored), np.fft.rfftfreq(size, 1 / fs)
    under_top = 1 / (1 + (hz / TOP_HZ) ** TOP_ORDER)

    def over(bottom_hz: float) -> Floats:
        return 1 - 1 / (1 + (hz / bottom_hz) ** BOTTOM_ORDER)

    return (
        np.fft.ifft(2 * spectrum * under_top * over(QRS_BOTTOM_HZ), size)[: len(samples)],
        np.fft.irfft(spectrum * under_top * over(ECG_BOTTOM_HZ))[: len(samples)],
        np.fft.irfft(spectrum * (1 - under_top))[: len(samples)],
    )


def _is_square(samples: Floats) -> bool:
    height = np.abs(samples - np.median(samples))
    near_top = np.sum(height > 0.75 * height.max())
    half_way = np.sum(height > 0.25 * height.max()) - near_top
    return bool(near_top > 2 and half_way < MIN_SLOPE_SHARE * near_top)


def _spikes(envelope: Floats, half: int) -> NDArray[np.intp]:
    """The tall peaks that lie at least `half` samples from a taller one, and from the ends."""
    left, found = np.pad(envelope[half:-half], half), list[int]()  # the filters ring at the ends
    while left[peak := int(left.argmax())] > (MIN_SPIKE_SHARE * envelope[found[1]] if len(found) > 1 else 0):
        found.append(peak)
        left[max(0, peak - half) : peak + half + 1] = 0
    return np.array(sorted(found), dtype=np.intp)
