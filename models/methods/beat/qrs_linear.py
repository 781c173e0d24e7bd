"""Bhandari, Kaur and Gupta: five measures of the QRS, and a linear classifier of normal against ventricular.

The difference operation method flattens all that is below a threshold and takes differences. R is where the
slope first turns down; Q and S are where it turns again on either side.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from dsp.base import FS, Floats
from dsp.filters import notch_sos
from models.interface import BEAT_BEFORE, Excerpt
from models.methods.shared import Labels
from models.runtime.store import Arrays

CLASSES = ("N", "V")
THRESHOLD_MV = 0.75  # the paper's 150 units, at MIT-BIH's 200 a mV
THRESHOLD_SHARE = 0.6  # of one beat's height: a fixed threshold misses small and inverted beats
R_REACH = 18  # 50 ms either side of the beat's mark
QS_REACH = 54  # 150 ms, past the end of the widest QRS


def notch(samples: Floats, mains_hz: float, q: float) -> Floats:
    return signal.sosfilt(notch_sos(mains_hz, q), samples)


def find_r_peaks(samples: Floats, threshold_mv: float) -> NDArray[np.intp]:
    """The first downturn after each rise through the threshold."""
    slope = np.diff(np.maximum(samples, threshold_mv), append=threshold_mv)
    rises = np.flatnonzero(np.diff((samples > threshold_mv).astype(int), prepend=0) > 0)
    falls = np.flatnonzero(slope < 0)
    return falls[np.searchsorted(falls, rises)]


def _steps_to_trough(outward: Floats, threshold_mv: float) -> int:
    turned = (np.diff(outward) >= 0) & (outward[:-1] <= threshold_mv)
    return max(1, int(turned.argmax()) if turned.any() else len(turned))


def find_qrs(samples: Floats, mark: int) -> tuple[int, int, int]:
    """Q, R and S of the beat near `mark`, on a baseline of zero. R is the largest wave, up or down."""
    near = samples[mark - R_REACH : mark + R_REACH + 1]
    height = near[np.abs(near).argmax()]
    if height == 0:
        return mark - 1, mark, mark + 1
    upright, threshold = samples * np.sign(height), THRESHOLD_SHARE * abs(height)
    r = mark - R_REACH + int(find_r_peaks(near * np.sign(height), threshold)[0])
    q = r - _steps_to_trough(upright[r - QS_REACH : r + 1][::-1], threshold)
    return q, r, r + _steps_to_trough(upright[r : r + QS_REACH + 1], threshold)


def features_at(notched: Floats, mark: int) -> Floats:
    """R amplitude in mV, QRS duration in s, then QR slope, RS slope and sharpness in mV/s."""
    reach = R_REACH + QS_REACH
    beat = notched[mark - reach : mark + reach + 1]
    beat = beat - np.median(beat)
    q, r, s = find_qrs(beat, reach)
    rise, fall = FS * (beat[r] - beat[q]) / (r - q), FS * (beat[s] - beat[r]) / (s - r)
    return np.array([beat[r], (s - q) / FS, rise, fall, rise - fall])


def describe(beat: Floats) -> Floats:
    """The monitor has already applied the notch, at the Q in its settings."""
    return features_at(beat[0], BEAT_BEFORE)


def fit(features: Floats, labels: Labels, seed: int) -> dict[str, Any]:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    # Sharpness is the difference of two other features, so the covariance is singular unless shrunk.
    line = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(features, labels)
    return {"classes": line.classes_, "weights": line.coef_[0], "bias": line.intercept_[0]}


class Model:
    def __init__(self, arrays: Arrays) -> None:
        self._classes, self._weights, self._bias = arrays["classes"], arrays["weights"], float(arrays["bias"])
        self.predict(np.zeros(5))

    def predict(self, features: Floats) -> str:
        return str(self._classes[int(features @ self._weights + self._bias > 0)])

    def label_beat(self, beat: Excerpt) -> str:
        return self.predict(describe(beat.signal))
