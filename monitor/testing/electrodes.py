"""Faults at the skin: the patient moves, or an electrode makes poor contact or none."""

from dataclasses import dataclass
from functools import lru_cache
from os import PathLike, fspath

import numpy as np

from dsp.base import BedsideError, Floats
from monitor.testing.faults import Fault, LeadFault
from replay import artefacts
from replay.annotations import record_base
from replay.artefacts import Rng


@dataclass(frozen=True, kw_only=True)
class Hum(Fault):
    """A poor contact: mains hum whose size and phase wander."""

    size_mv: float = 1.5
    hz: float = 50.0

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        hums = [artefacts.wandering_hum(len(lead), fs, rng, self.size_mv, self.hz) for lead in signal_mv.T]
        return signal_mv + np.column_stack(hums)


@dataclass(frozen=True, kw_only=True)
class Motion(Fault):
    """Electrode motion, added to every lead. It is simulated, unless `recording` names a WFDB record of it.

    Only the second half of a recording is played, since the first half of nstdb's trained the models.
    """

    gain: float = 1.0
    recording: str | PathLike[str] | None = None

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        return signal_mv + self._noise(signal_mv.shape, fs, rng)

    def _noise(self, shape: tuple[int, ...], fs: float, rng: Rng) -> Floats:
        n, leads = shape
        if self.recording is None:
            return self.gain * np.column_stack([artefacts.motion(n, fs, rng) for _ in range(leads)])
        noise, noise_fs = _second_half(record_base(fspath(self.recording)))
        pace = noise_fs / fs
        at = (rng.integers(len(noise)) + np.arange(n) * pace) % (len(noise) - 1)
        played = [np.interp(at, np.arange(len(noise)), noise[:, i % noise.shape[1]]) for i in range(leads)]
        return self.gain * (np.column_stack(played) - np.mean(played, axis=1))


@dataclass(frozen=True, kw_only=True)
class NoisyLead(LeadFault, Motion):
    """One lead holds motion and no ECG."""

    def instead(self, n: int, fs: float, rng: Rng) -> Floats:
        return self._noise((n, 1), fs, rng)[:, 0]


@dataclass(frozen=True, kw_only=True)
class ClippingLead(NoisyLead):
    """One lead swings from rail to rail."""

    lead: int = 0
    gain: float = 8.0
    rail_mv: float = 2.0

    def instead(self, n: int, fs: float, rng: Rng) -> Floats:
        return super().instead(n, fs, rng).clip(-self.rail_mv, self.rail_mv)


@dataclass(frozen=True, kw_only=True)
class DeadLead(LeadFault):
    """One lead holds only its amplifier's own noise."""

    size_mv: float = 0.005

    def instead(self, n: int, fs: float, rng: Rng) -> Floats:
        return rng.normal(0, self.size_mv, n)


@dataclass(frozen=True, kw_only=True)
class Overload(Fault):
    """A shock drives every lead to its rail for `rail_s`. The baseline then comes back slowly."""

    rail_mv: float = 5.0
    rail_s: float = 2.0
    recovery_s: float = 0.7

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        released_s = (np.arange(len(signal_mv)) / fs - self.start_s - self.rail_s)[:, None]
        rails_mv = self.rail_mv * rng.choice([-1, 1], signal_mv.shape[1])
        recovering = signal_mv + rails_mv * np.exp(-released_s.clip(0) / self.recovery_s)
        return np.where(released_s < 0, rails_mv, recovering)


@lru_cache(maxsize=3)
def _second_half(record: str) -> tuple[Floats, float]:
    """At the size that WFDB gives it: nstdb's noise states no gain, and has no beats to guess one from."""
    import wfdb

    try:
        read = wfdb.rdrecord(record)
    except Exception as error:  # wfdb has no error type of its own
        raise BedsideError(
            f"cannot read the noise {record} ({error}): name a record such as nstdb/em"
        ) from error
    return np.nan_to_num(read.p_signal[read.sig_len // 2 :]), read.fs
