"""Rostami and Rajabi's features, which `wavelet-svm` and `wavelet-ffnn` share.

A beat of 200 samples is split by the discrete Meyer wavelet to 4 levels. A4 and D4 are each rebuilt to
200 samples and reduced to 6 principal components.
"""

from functools import cache

import numpy as np
import pywt
from scipy import linalg, signal

from dsp.base import FS, Floats
from models.interface import BEAT_BEFORE
from models.methods.shared import decompose
from models.runtime.store import Arrays

BEFORE, AFTER = 99, 100
LENGTH = BEFORE + 1 + AFTER
COMPONENTS = 6
CLASSES = ("N", "L", "R", "A", "/", "V")  # the paper has no V, which a monitor cannot do without
WANDER_HZ = 0.67  # 40/min, the slowest heart that the filter must leave alone
MAD_OF_UNIT_NOISE = 0.6745


def remove_wander(samples: Floats) -> Floats:
    """Forward and backward, so not causal: live, the monitor's own high-pass stands in."""
    return signal.sosfiltfilt(signal.cheby2(4, 40, WANDER_HZ, "highpass", fs=FS, output="sos"), samples)


def denoise(samples: Floats) -> Floats:
    """Shrinks five levels of sym9 details by Donoho and Johnstone's minimax threshold."""
    approximation, *details = decompose(samples, "sym9", 5)
    noise = np.median(np.abs(details[-1])) / MAD_OF_UNIT_NOISE
    threshold = noise * (0.3936 + 0.1829 * np.log2(len(samples)))
    shrunk = [detail - np.clip(detail, -threshold, threshold) for detail in details]
    return pywt.waverec([approximation, *shrunk], "sym9")[: len(samples)]


@cache
def _band_matrix() -> Floats:
    """Splitting and rebuilding are linear, so one product does both."""
    parts = decompose(np.eye(LENGTH), "dmey", 4)
    bands = [[part * (index == kept) for index, part in enumerate(parts)] for kept in (0, 1)]
    return np.hstack([pywt.waverec(band, "dmey")[:, :LENGTH] for band in bands])


def bands_at(cleaned: Floats, r: int) -> Floats:
    """A4, then D4, of the beat at sample `r`."""
    return cleaned[r - BEFORE : r + AFTER + 1] @ _band_matrix()


def describe(beat: Floats) -> Floats:
    return bands_at(denoise(beat[0]), BEAT_BEFORE)


def fit_components(bands: Floats) -> dict[str, Floats]:
    centre = bands.mean(axis=0)
    axes = [linalg.eigh(band.T @ band)[1][:, ::-1][:, :COMPONENTS] for band in np.hsplit(bands - centre, 2)]
    return {"centre": centre, "axes": linalg.block_diag(*axes)}


def project(bands: Floats, arrays: Arrays) -> Floats:
    return (bands - arrays["centre"]) @ arrays["axes"]
