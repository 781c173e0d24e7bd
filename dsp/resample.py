"""Streaming windowed-sinc resampling to the analysis rate."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from dsp.base import FS, MAX_FS, MIN_FS, BedsideError, Floats

LOBES = 4  # each side of the sinc: flat across the ECG band, with a delay of tens of milliseconds
PHASES = 256  # timing error under 1/256 of an input sample
MAX_DENOMINATOR = 100_000  # of the ratio of the rates, which is then truer than any recorder's clock


def weigh_by_numpy(samples: Floats, taps: Floats, place: int, step: int, parts: int, out: Floats) -> None:
    """The first output's taps begin at `place`, and each next one's a `step` on, in `parts` of a sample."""
    first, part = np.divmod(place + np.arange(len(out)) * step, parts)
    weights = taps.take(part * PHASES // parts, axis=0)
    for column, lead in enumerate(np.ascontiguousarray(samples.T)):
        # Every span of the taps' length, as `sliding_window_view` gives them, without its checks.
        shape, strides = (len(lead) - taps.shape[1] + 1, taps.shape[1]), (lead.itemsize, lead.itemsize)
        out[:, column] = np.einsum("ij,ij->i", np.ndarray(shape, float, lead, 0, strides)[first], weights)


class Resampler:
    """Causal: the output lags by `delay` samples. A NaN spoils only the outputs that it touches."""

    def __init__(self, fs: float, weigh: Callable[..., None] = weigh_by_numpy) -> None:
        if not MIN_FS <= fs <= MAX_FS:
            raise BedsideError(f"a sampling rate of {fs:g} Hz is outside {MIN_FS} to {MAX_FS} Hz: check --fs")
        self._weigh = weigh
        self._step = Fraction(float(fs) / FS).limit_denominator(MAX_DENOMINATOR)
        self._down, self._up = self._step.as_integer_ratio()
        stretch = max(1.0, fs / FS)
        self._half = math.ceil(LOBES * stretch)
        self.delay = 0 if self._step == 1 else math.ceil(self._half / self._step)
        offsets = np.arange(1 - self._half, self._half + 1) - np.arange(PHASES)[:, None] / PHASES
        hann = np.cos(np.pi * offsets / (2 * self._half)) ** 2
        taps = np.sinc(offsets / stretch) * hann
        self._taps = taps / taps.sum(axis=1, keepdims=True)
        self._history = 2 * (self._half + math.ceil(self._step) + 1)  # the taps, and the delay rounded up
        self._tail: Floats | None = None
        self._taken = self._made = 0

    def needed_for(self, outputs: int) -> int:
        """How many samples must go in for so many to come out."""
        return -(-outputs * self._down // self._up)

    def push(self, chunk: Floats) -> Floats:
        if not self.delay or not len(chunk):
            return chunk
        if self._tail is None:
            self._tail = np.repeat(chunk[:1], self._history, axis=0)
        samples = np.ascontiguousarray(np.concatenate([self._tail, chunk]), float)
        origin = self._taken - self._history
        self._tail = samples[-self._history :].copy()
        self._taken += len(chunk)
        up, down = self._up, self._down
        due = self._taken * up // down
        out = np.empty((due - self._made, samples.shape[1]))
        place = (self._made - self.delay) * down + (1 - self._half - origin) * up
        self._weigh(samples, self._taps, place, down, up, out)
        self._made = due
        return out
