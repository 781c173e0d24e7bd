"""Steps that several methods have in common."""

import warnings
from typing import Any

import numpy as np
import pywt
from numpy.typing import NDArray

from dsp.base import Floats
from models.runtime.perceptron import export_network

Labels = NDArray[Any]

TINY = 1e-30  # keeps the ratios of a flat line finite


def decompose(samples: Floats, wavelet: str, levels: int) -> list[Floats]:
    """As `pywt.wavedec`, which warns of the depths that the papers use on a single beat."""
    samples = np.array(samples)  # PyWavelets refuses a read-only view
    details: list[Floats] = []
    for _ in range(levels):
        samples, detail = pywt.dwt(samples, wavelet)
        details.insert(0, detail)
    return [samples, *details]


def train_network(
    features: Floats, labels: Labels, seed: int, *, balanced: bool = False, **options: Any
) -> dict[str, Any]:
    """The arrays of a network on standardised features. `options` go to MLPClassifier."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier
    from sklearn.preprocessing import StandardScaler
    from sklearn.utils.class_weight import compute_sample_weight

    scaler, network = StandardScaler(), MLPClassifier(random_state=seed, **options)
    weights = compute_sample_weight("balanced", labels) if balanced else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the number of epochs is a budget
        network.fit(scaler.fit_transform(features), labels, sample_weight=weights)
    return export_network(scaler, network)
