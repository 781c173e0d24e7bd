"""Everyday faults of a real bedside, to add to any ECG. Each is seeded, and begins at `start_s`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from os import PathLike, fspath

import numpy as np
from numpy.typing import ArrayLike

from dsp.base import BedsideError, Floats
from dsp.resample import Resampler
from monitor.engine import Engine
from monitor.events import Beat
from replay import artefacts
from replay.annotations import record_base
from replay.artefacts import Rng
from replay.reshape import P_WAVE_S, VENTRICULAR_BEAT_S, median_wave, repeated

QRS_S = (-0.08, 0.08)
SENSOR_NOISE_MV = 0.005
MIN_BEATS = 3  # for a median wave


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Subclass it, and write `spoil`, for a fault of your own."""

    start_s: float = 0.0

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        """The whole signal, of shape (samples, leads), as it would be with the fault throughout."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Hum(Fault):
    """A poor contact: mains hum whose size and phase wander."""

    size_mv: float = 1.5
    hz: float = 50.0

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        hums = [artefacts.wandering_hum(len(lead), fs, rng, self.size_mv, self.hz) for lead in signal_mv.T]
        return signal_mv + np.column_stack(hums)


@dataclass(frozen=True, kw_only=True)
class Pacemaker(Fault):
    """Spikes on every lead at a fixed rate, whatever the heart does."""

    size_mv: float = 2.0
    bpm: float = 70.0
    lowpass_hz: float = 60.0

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        times_s = np.arange(rng.random(), len(signal_mv) / fs, 60 / self.bpm)
        spikes = artefacts.pacer_spikes(len(signal_mv), fs, times_s, self.lowpass_hz)
        return signal_mv + self.size_mv * spikes[:, None]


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
class NoisyLead(Motion):
    """One lead holds motion and no ECG. On a one-lead input, lead 1 is added."""

    lead: int = 1

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        spoiled = signal_mv.copy()
        spoiled[:, self.lead] = self._noise((len(signal_mv), 1), fs, rng)[:, 0]
        return spoiled


@dataclass(frozen=True, kw_only=True)
class ClippingLead(NoisyLead):
    """One lead swings from rail to rail."""

    lead: int = 0
    gain: float = 8.0
    rail_mv: float = 2.0

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        spoiled = super().spoil(signal_mv, fs, rng)
        spoiled[:, self.lead] = spoiled[:, self.lead].clip(-self.rail_mv, self.rail_mv)
        return spoiled


@dataclass(frozen=True, kw_only=True)
class SmallQrs(Fault):
    """Each lead is scaled until its usual QRS has this size, peak to peak, or less."""

    size_mv: float = 0.3

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        sizes_mv = np.ptp(median_wave(signal_mv, fs, _beats(signal_mv, fs, "N"), QRS_S), axis=0)
        return np.asarray(signal_mv * self.size_mv / np.maximum(sizes_mv, self.size_mv))


@dataclass(frozen=True, kw_only=True)
class Standstill(Fault):
    """The ventricles stop, and the patient's own median P wave goes on alone."""

    start_s: float = 60.0
    gain: float = 1.0

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        beats_s = _beats(signal_mv, fs, "N")
        wave = self.gain * median_wave(signal_mv, fs, beats_s, P_WAVE_S)
        return _over_and_over(wave, float(np.median(np.diff(beats_s))), self.start_s, signal_mv, fs, rng)


@dataclass(frozen=True, kw_only=True)
class SlowVt(Fault):
    """The patient's own median ventricular beat repeats at a fixed rate."""

    start_s: float = 300.0
    bpm: float = 115.0
    beats_s: ArrayLike | None = None  # the ventricular beats; by default, those that the monitor finds

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        beats_s = _beats(signal_mv, fs, "V") if self.beats_s is None else np.asarray(self.beats_s, float)
        wave = median_wave(signal_mv, fs, beats_s, VENTRICULAR_BEAT_S)
        return _over_and_over(wave, 60 / self.bpm, self.start_s, signal_mv, fs, rng)


def add_faults(signal_mv: ArrayLike, fs: float, faults: Iterable[Fault], *, seed: int = 0) -> Floats:
    """A copy of the signal, of shape (samples, leads), with each fault added in turn."""
    Resampler(fs)  # names an impossible rate
    signal = np.array(signal_mv, dtype=float)
    signal, rng = signal.reshape(len(signal), -1), np.random.default_rng(seed)
    for fault in faults:
        if not 0 <= fault.start_s * fs < len(signal):
            raise BedsideError(
                f"{type(fault).__name__} starts at {fault.start_s:g} s, but the input lasts "
                f"{len(signal) / fs:g} s: give a start_s inside it"
            )
        if isinstance(fault, NoisyLead) and fault.lead not in (0, 1):
            raise BedsideError(f"lead is {fault.lead!r}: give 0 or 1")
        if isinstance(fault, NoisyLead) and fault.lead == signal.shape[1]:
            signal = np.column_stack([signal, signal])
        start = round(fault.start_s * fs)
        signal[start:] = fault.spoil(signal, fs, rng)[start:]
    return signal


@lru_cache(maxsize=2)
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


def _beats(signal_mv: Floats, fs: float, aami: str) -> Floats:
    events = Engine(fs, ["1", "2"][: signal_mv.shape[1]], calibrated=False).push(signal_mv[:, :2])
    times = [event.t for event in events if isinstance(event, Beat) and event.aami == aami]
    if len(times) < MIN_BEATS:
        raise BedsideError(
            f"the fault is made from the input's beats of class {aami}, and it has {len(times)}"
        )
    return np.array(times)


def _over_and_over(wave: Floats, every_s: float, start_s: float, like: Floats, fs: float, rng: Rng) -> Floats:
    """The wave from `start_s` on, at the level that `like` had just before."""
    start = round(start_s * fs)
    level_mv = np.median(np.nan_to_num(like[max(0, start - round(fs)) : start + 1]), axis=0)
    made = repeated(wave, fs, np.arange(start_s + every_s / 2, len(like) / fs, every_s), len(like))
    return np.asarray(made + level_mv + rng.normal(0, SENSOR_NOISE_MV, made.shape))
