"""Alzahrani and Alqasemi: 15 statistics of a 3 s window in time, in frequency and in four wavelets.

Features that a t-test cannot tell from those of normal windows are dropped. The paper decides one rhythm
against normal at a time; live, its network chooses among all of them and OTHER.
"""

from typing import Any

import numpy as np
import pywt
from numpy.typing import NDArray

from dsp.base import Floats
from models.interface import Excerpt
from models.methods.shared import TINY, Labels, train_network
from models.runtime.perceptron import Network
from models.runtime.store import Arrays

ARRHYTHMIAS = ("VF", "VT", "COUPLET", "BIGEMINY")
CLASSES = ("NORMAL", *ARRHYTHMIAS, "OTHER")
WAVELETS = ("db1", "coif1", "sym4", "dmey")
PERCENTILES = np.array([50, 10, 30, 40, 70, 90])
MODE_STEP_MV = 0.005  # MIT-BIH's resolution: unrounded values never repeat, so have no mode
SIGNIFICANCE = 0.05
NETWORK: dict[str, Any] = {"hidden_layer_sizes": (250, 250, 55, 35, 15), "activation": "tanh", "max_iter": 40}


def statistics(values: Floats) -> Floats:
    """Mean, SD, variance, kurtosis, skewness, third moment, mode, PERCENTILES, mean and SD of the steps."""
    ordered, steps, mean = np.sort(values), np.diff(values), values.mean()
    squares = (values - mean) ** 2
    second, third, fourth = squares.mean(), (squares * (values - mean)).mean(), (squares**2).mean()
    variance = squares.sum() / (len(values) - 1)
    levels, counts = np.unique(np.round(ordered / MODE_STEP_MV), return_counts=True)
    shape = fourth / (second**2 + TINY), third / (second**1.5 + TINY), third
    mode = levels[counts.argmax()] * MODE_STEP_MV
    percentiles = np.interp(PERCENTILES / 100 * (len(values) - 1), np.arange(len(values)), ordered)
    return np.array(
        [mean, variance**0.5, variance, *shape, mode, *percentiles, steps.mean(), steps.std(ddof=1)]
    )


def describe(window: Floats) -> Floats:
    """150 features of the first lead: time, Fourier magnitude, and both halves of each wavelet."""
    samples = np.array(window[0])
    halves = (half for wavelet in WAVELETS for half in pywt.dwt(samples, wavelet))
    return np.concatenate([statistics(domain) for domain in (samples, np.abs(np.fft.rfft(samples)), *halves)])


def significant(normal: Floats, abnormal: Floats) -> NDArray[np.bool_]:
    """Which features differ by Student's t-test. One that never varies does not."""
    from scipy.stats import ttest_ind_from_stats

    summaries = [(x.mean(axis=0), x.std(axis=0, ddof=1) + TINY, len(x)) for x in (normal, abnormal)]
    return ttest_ind_from_stats(*summaries[0], *summaries[1]).pvalue <= SIGNIFICANCE


def fit(features: Floats, labels: Labels, seed: int) -> dict[str, Any]:
    normal = features[labels == "NORMAL"]
    tests = [significant(normal, features[labels == label]) for label in ARRHYTHMIAS if label in labels]
    kept = np.any(tests, axis=0)
    arrays = train_network(features[:, kept], labels, seed, **NETWORK)
    halved = {name: array.astype(np.float16) for name, array in arrays.items() if name.startswith("weights")}
    return arrays | halved | {"kept": kept}


class Model:
    def __init__(self, arrays: Arrays) -> None:
        self._kept, self._network = arrays["kept"], Network(arrays)
        self.predict(np.zeros(150))

    def predict(self, features: Floats) -> str:
        return str(self._network.classes[self._network.probabilities(features[self._kept]).argmax()])

    def label_window(self, window: Excerpt) -> str:
        return self.predict(describe(window.signal))
