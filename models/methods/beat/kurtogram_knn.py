"""Asgharzadeh-Bonab, Chehel Amirani and Mehri: three values of a beat's kurtogram, and nearest neighbours.

The kurtogram is Antoni's fast one: a tree of complex half-band filters, each followed by decimation, with
the kurtosis of every band's envelope. The paper stops at two levels, before the first split into thirds.
"""

from typing import Any

import numpy as np
import pywt
from scipy import signal

from dsp.base import Floats
from models.interface import BEAT_BEFORE, Excerpt
from models.methods.shared import TINY, Labels, decompose
from models.runtime.store import Arrays

CLASSES = ("N", "A", "V", "L", "R")
HALF_BEAT = 100
NEIGHBOURS = (1, 3, 5, 7, 9, 15)  # the paper gives no K, so the training beats choose among these

_LOWPASS = signal.butter(4, 0.1, output="sos")
_PROTOTYPE = signal.firwin(17, 0.4)
_HALF_BANDS = [_PROTOTYPE * np.exp(2j * np.pi * centre * np.arange(17)) for centre in (1 / 8, 3 / 8)]


def clean(samples: Floats, *, remove_wander: bool = True) -> Floats:
    """Low-pass, then db6 without D1, D2 and A9. One beat is too short to have an A9."""
    parts = decompose(signal.sosfilt(_LOWPASS, samples), "db6", 9 if remove_wander else 2)
    for dropped in (0, -2, -1) if remove_wander else (-2, -1):
        parts[dropped][:] = 0.0
    return pywt.waverec(parts, "db6")[: len(samples)]


def _kurtosis(band: Any) -> float:
    """Zero for Gaussian noise, whether real or circular complex."""
    power = np.abs(band - band.mean()) ** 2
    return float((power**2).mean() / (power.mean() ** 2 + TINY)) - (2 if np.iscomplexobj(band) else 3)


def fast_kurtogram(samples: Floats, levels: int) -> list[Floats]:
    """Row k holds the spectral kurtosis of 2**k equal bands, lowest first: a window of 2**(k + 1)."""
    bands: list[Any] = [samples - samples.mean()]
    rows = [np.array([_kurtosis(bands[0])])]
    for _ in range(levels - 1):
        bands = [np.convolve(band, taps, "valid")[1::2] for band in bands for taps in _HALF_BANDS]
        for upper in bands[1::2]:
            upper[::2] *= -1  # moves it to the frequencies that the next pair of filters splits
        rows.append(np.array([_kurtosis(band) for band in bands]))
    return rows


def features_at(cleaned: Floats, r: int) -> Floats:
    """Spectral kurtosis of the whole band, of 0-90 Hz and of 90-180 Hz."""
    return np.concatenate(fast_kurtogram(cleaned[r - HALF_BEAT : r + HALF_BEAT + 1], 2))


def describe(beat: Floats) -> Floats:
    return features_at(clean(beat[0], remove_wander=False), BEAT_BEFORE)


def fit(features: Floats, labels: Labels, seed: int) -> dict[str, Any]:
    from sklearn.model_selection import GridSearchCV
    from sklearn.neighbors import KNeighborsClassifier

    search = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": NEIGHBOURS}, cv=5).fit(features, labels)
    classes, members = np.unique(labels, return_inverse=True)
    k = np.array(search.best_params_["n_neighbors"])
    return {"points": features.astype(np.float32), "members": members, "classes": classes, "k": k}


class Model:
    def __init__(self, arrays: Arrays) -> None:
        self._points, self._members = arrays["points"].astype(float), arrays["members"]
        self._classes, self._k = arrays["classes"], int(arrays["k"])
        self.predict(np.zeros(3))

    def predict(self, features: Floats) -> str:
        nearest = np.argpartition(((self._points - features) ** 2).sum(axis=1), self._k - 1)[: self._k]
        return str(self._classes[np.bincount(self._members[nearest]).argmax()])

    def label_beat(self, beat: Excerpt) -> str:
        return self.predict(describe(beat.signal))
