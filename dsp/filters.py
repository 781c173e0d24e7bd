"""Filter designs, and a causal filter that carries its state from chunk to chunk."""

from functools import lru_cache

import numpy as np
from scipy import signal

from dsp.base import FS, BedsideError, Floats

MAINS_HZ = (50, 60)
HUM_RATIO = 10  # in power: the other mains frequency then holds nothing but ECG


@lru_cache
def notch_sos(mains_hz: float, q: float) -> Floats:
    """A second-order notch of bandwidth `mains_hz / q`."""
    if not 0.5 <= q <= 1000:
        raise BedsideError(f"a notch Q of {q:g} is outside 0.5 to 1000: 35 suits most recordings")
    return np.concatenate(signal.iirnotch(mains_hz, q, fs=FS))[None]


@lru_cache
def highpass_of_steps_sos(cutoff_hz: float) -> Floats:
    """A Butterworth high-pass that takes first differences, which stand for one of its zeros."""
    sos: Floats = signal.butter(2, cutoff_hz, "highpass", fs=FS, output="sos")
    sos[0, 1:3] = -sos[0, 0], 0.0
    return sos


def find_mains(samples: Floats) -> int | None:
    """The frequency of the hum in (n, leads) samples, or None if neither stands out."""
    hz, power = signal.periodogram(samples, FS, "hann", axis=0)
    at_50, at_60 = (power[np.abs(hz - mains) <= 0.3].sum() for mains in MAINS_HZ)
    return 50 if at_50 > HUM_RATIO * at_60 else 60 if at_60 > HUM_RATIO * at_50 else None


class StreamFilter:
    def __init__(self, sos: Floats, n_leads: int) -> None:
        self._sos = sos
        self._state = np.zeros((len(sos), n_leads, 2))

    def push(self, samples: Floats) -> Floats:
        filtered, self._state = signal.sosfilt(self._sos, samples.T, zi=self._state)
        return np.ascontiguousarray(filtered.T)
