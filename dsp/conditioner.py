"""From a source's samples to a clean trace at 360 Hz.

The filters work on the steps between samples. So an electrode's offset, at the start or after a gap, makes
no transient, and a NaN never reaches their state.
Unless the mains frequency is given, both notches run until the hum shows which one is needed.
"""

import numpy as np

from dsp.base import FS, BedsideError, Floats
from dsp.filters import MAINS_HZ, StepFilter, find_mains, highpass_of_steps_sos, notch_sos
from dsp.resample import Resampler

MAX_MV = 1e4  # far past any electrode offset: such a sample is no measurement
MAINS_SEARCH = 10 * FS  # resolves the hum to 0.1 Hz


def drop_impossible(samples: Floats) -> Floats:
    """May return the samples themselves."""
    possible = np.abs(samples) <= MAX_MV
    return samples if np.count_nonzero(possible) == samples.size else np.where(possible, samples, np.nan)


class Cleaner:
    """Notch and high-pass for samples already at 360 Hz. The output is always finite."""

    def __init__(self, n_leads: int, mains: int | None, notch_q: float, highpass_hz: float) -> None:
        if mains not in (None, *MAINS_HZ):
            raise BedsideError(f"mains of {mains} Hz: choose 50 or 60")
        self.mains, self._n_leads, self._notch_q, self._highpass_hz = mains, n_leads, notch_q, highpass_hz
        self._filter = self._design()
        self._opening = None if mains else np.empty((0, n_leads))

    def push(self, samples: Floats) -> Floats:
        if not len(samples):
            return samples
        if self._opening is not None and len(samples) > (room := MAINS_SEARCH - len(self._opening)):
            return np.concatenate([self.push(samples[:room]), self.push(samples[room:])])
        filtered = self._filter.push(samples)
        if self._opening is not None:
            self._opening = np.concatenate([self._opening, samples])
            if len(self._opening) == MAINS_SEARCH:
                self.mains = find_mains(np.nan_to_num(np.diff(self._opening, axis=0, prepend=np.nan)))
                self._filter = self._design()
                self._filter.push(self._opening)  # primes its state, so the change makes no transient
                self._opening = None
        return filtered

    def _design(self) -> StepFilter:
        notches = [notch_sos(hz, self._notch_q) for hz in MAINS_HZ if self.mains in (None, hz)]
        return StepFilter(np.vstack([*notches, highpass_of_steps_sos(self._highpass_hz)]), self._n_leads)


class Conditioner:
    """The trace to display: resampled and filtered, NaN in gaps, `delay` samples behind the stream."""

    def __init__(
        self,
        fs: float,
        n_leads: int,
        *,
        mains: int | None = None,
        notch_q: float = 35.0,
        highpass_hz: float = 0.5,
    ) -> None:
        self._resampler = Resampler(fs)
        self._cleaner = Cleaner(n_leads, mains, notch_q, highpass_hz)
        self.delay = self._resampler.delay

    def push(self, chunk: Floats) -> Floats:
        samples = self._resampler.push(drop_impossible(chunk))
        return np.where(np.isnan(samples), np.nan, self._cleaner.push(samples))
