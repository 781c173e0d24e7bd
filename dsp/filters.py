"""The filters against hum and wander, and a causal filter that carries its state from chunk to chunk."""

from functools import lru_cache

import numpy as np

from dsp import design
from dsp.base import FS, BedsideError, Floats
from dsp.compiled import is_compiled, lean_kernel, sample_helper

MAINS_HZ = (50, 60)
MAINS_DRIFT_HZ = 0.3  # more than the grid's and a recorder's clock together
HUM_RATIO = 10  # in power: the other mains frequency then holds nothing but ECG


@lru_cache
def notch_sos(mains_hz: float, q: float) -> Floats:
    """A second-order notch of bandwidth `mains_hz / q`."""
    if not 0.5 <= q <= 1000:
        raise BedsideError(f"a notch Q of {q:g} is outside 0.5 to 1000: 35 suits most recordings")
    return design.notch(mains_hz, q)


@lru_cache
def highpass_of_steps_sos(cutoff_hz: float) -> Floats:
    """A Butterworth high-pass that takes first differences, which stand for one of its zeros."""
    sos = design.highpass(cutoff_hz)
    sos[0, 1:3] = -sos[0, 0], 0.0
    return sos


def find_mains(samples: Floats) -> int | None:
    """The frequency of the hum in (n, leads) samples, or None if neither stands out."""
    tapered = (samples - samples.mean(axis=0)) * np.hanning(len(samples))[:, None]
    hz, power = np.fft.rfftfreq(len(samples), 1 / FS), np.abs(np.fft.rfft(tapered, axis=0)) ** 2
    at_50, at_60 = (power[np.abs(hz - mains) <= MAINS_DRIFT_HZ].sum() for mains in MAINS_HZ)
    return 50 if at_50 > HUM_RATIO * at_60 else 60 if at_60 > HUM_RATIO * at_50 else None


@sample_helper
def filter_sample(sos: Floats, delays: Floats, value: float) -> float:
    """One step of second-order sections, as `scipy.signal.sosfilt` takes it."""
    for section in range(len(delays)):
        b0, b1, b2, _, a1, a2 = sos[section]
        out = b0 * value + delays[section, 0]
        delays[section, 0] = b1 * value + delays[section, 1] - a1 * out
        delays[section, 1] = b2 * value - a2 * out
        value = out
    return value


@lean_kernel
def _filter_steps(samples: Floats, sos: Floats, last: Floats, delays: Floats, out: Floats) -> None:
    for row in range(len(samples)):
        for column in range(len(delays)):
            step, last[column] = samples[row, column] - last[column], samples[row, column]
            out[row, column] = filter_sample(sos, delays[column], 0.0 if np.isnan(step) else step)


def filters_are_ready() -> bool:
    """Whether a StepFilter can be used without waiting for the compiler."""
    samples = np.zeros((2, 2))
    return is_compiled(_filter_steps, samples, samples, np.zeros(2), np.zeros((2, 2, 2)), samples)


class StepFilter:
    """Filters the steps from each sample to the next. One into or out of a gap counts as none."""

    def __init__(self, sos: Floats, n_leads: int) -> None:
        self._sos, self._last, self._delays = sos, np.full(n_leads, np.nan), np.zeros((n_leads, len(sos), 2))

    def push(self, samples: Floats) -> Floats:
        out = np.empty((len(samples), len(self._delays)))
        samples = np.ascontiguousarray(samples, float).reshape(out.shape)
        _filter_steps(samples, self._sos, self._last, self._delays, out)
        return out
