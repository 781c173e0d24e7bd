"""Faults, and how they are added to an ECG. Each is seeded, and lasts from `start_s` to `stop_s`."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from dsp.base import BedsideError, Floats
from dsp.resample import Resampler
from replay.artefacts import Rng


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Subclass it, and write `spoil`, for a fault of your own."""

    start_s: float = 0.0
    stop_s: float | None = None  # None: it lasts to the end

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        """The whole signal, of shape (samples, leads), as it would be with the fault throughout."""
        raise NotImplementedError

    def as_code(self) -> str:
        """The call that makes it, less what is left at its default."""
        given = [(field.name, getattr(self, field.name), field.default) for field in fields(self)]
        arguments = [
            f"{name}={value!r}"
            for name, value, default in given
            if not np.array_equal(value, np.array(default))
        ]
        return f"{type(self).__name__}({', '.join(arguments)})"


@dataclass(frozen=True, kw_only=True)
class LeadFault(Fault):
    """One lead holds something else, and no ECG. On a one-lead input, lead 1 is added."""

    lead: int = 1

    def instead(self, n: int, fs: float, rng: Rng) -> Floats:
        raise NotImplementedError

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        spoiled = signal_mv.copy()
        spoiled[:, self.lead] = self.instead(len(signal_mv), fs, rng)
        return spoiled


def add_faults(signal_mv: ArrayLike, fs: float, faults: Iterable[Fault], *, seed: int = 0) -> Floats:
    """A copy of the signal, of shape (samples, leads), with each fault added in turn."""
    _check_rate(fs)
    signal = np.array(signal_mv, dtype=float)
    signal, rng = signal.reshape(len(signal), -1), np.random.default_rng(seed)
    for fault in faults:
        _check_times(fault, len(signal) / fs)
        if isinstance(fault, LeadFault) and fault.lead not in (0, 1):
            raise BedsideError(f"lead is {fault.lead!r}: give 0 or 1")
        if isinstance(fault, LeadFault) and fault.lead == signal.shape[1]:
            signal = np.column_stack([signal, signal])
        span = slice(round(fault.start_s * fs), None if fault.stop_s is None else round(fault.stop_s * fs))
        signal[span] = fault.spoil(signal, fs, rng)[span]
    return signal


_check_rate = lru_cache(Resampler)  # it names an impossible rate


def _check_times(fault: Fault, duration_s: float) -> None:
    name = type(fault).__name__
    if not 0 <= fault.start_s < duration_s:
        raise BedsideError(
            f"{name} starts at {fault.start_s:g} s, but the input lasts {duration_s:g} s: "
            "give a start_s inside it"
        )
    if fault.stop_s is not None and not fault.stop_s > fault.start_s:
        raise BedsideError(f"{name} stops at {fault.stop_s:g} s: give a stop_s after its start_s")
