"""Signals from outside the heart that add to the ECG: muscles, machines and the people who give care.

All are simulated. The seed decides what the arguments leave open, such as a pump's own shape of wave.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp.base import Floats
from monitor.testing.faults import Fault
from replay import artefacts
from replay.artefacts import Rng, band_noise, between, cycles


@dataclass(frozen=True, kw_only=True)
class Pacemaker(Fault):
    """Spikes on every lead at a fixed rate, whatever the heart does."""

    size_mv: float = 2.0
    bpm: float = 70.0
    lowpass_hz: float = 60.0
    tail_mv: float = 0.0  # of the opposite sign, as the electrode recharges
    tail_s: float = 0.06  # its time constant
    pair_s: float | None = None  # from an atrial spike to a ventricular one

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        times_s = np.arange(rng.random(), len(signal_mv) / fs, 60 / self.bpm)
        if self.pair_s:
            times_s = np.concatenate([times_s, times_s + self.pair_s])
        spikes = self.size_mv * artefacts.pacer_spikes(len(signal_mv), fs, times_s, self.lowpass_hz)
        tails = artefacts.pacer_tails(len(signal_mv), fs, times_s, self.lowpass_hz, self.tail_s)
        return signal_mv + (spikes - np.copysign(self.tail_mv, self.size_mv) * tails)[:, None]


@dataclass(frozen=True, kw_only=True)
class Interference(Fault):
    """One source, which the first lead picks up at `size_mv`, peak to peak, and another at a like size."""

    size_mv: float = 1.0

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        """At any size."""
        raise NotImplementedError

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        n, leads = signal_mv.shape
        wave = self.wave(n, fs, rng)
        gains = rng.choice([-1, 1], leads) * np.r_[1, rng.uniform(0.4, 1.2, leads - 1)]
        return signal_mv + np.outer(wave, gains) * self.size_mv / max(np.ptp(wave), 1e-9)


@dataclass(frozen=True, kw_only=True)
class Compressions(Interference):
    """Chest compressions: a few harmonics of their rate, a little uneven as by hand."""

    size_mv: float = 2.0
    bpm: float = 110.0

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        unevenness, fall = between(rng, 0.002, 0.15), rng.uniform(0.4, 2)
        phase = 2 * np.pi * cycles(n, fs, rng, self.bpm / 60, unevenness / 3)
        wave = np.zeros(n)
        for harmonic in range(1, rng.integers(4, 8)):
            wave += (
                rng.uniform(0.4, 1) / harmonic**fall * np.sin(harmonic * phase + rng.uniform(0, 2 * np.pi))
            )
        return wave * (1 + unevenness * band_noise(n, fs, rng, 0, 1))


@dataclass(frozen=True, kw_only=True)
class Tone(Interference):
    """A steady hum at any frequency, such as a railway's 16.7 Hz or an oscillating ventilator's."""

    size_mv: float = 0.8
    hz: float = 16.7

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        phase = 2 * np.pi * cycles(n, fs, rng, self.hz, between(rng, 1e-4, 0.01))
        return np.sin(phase) + between(rng, 0.003, 0.3) * np.sin(rng.integers(2, 4) * phase)


@dataclass(frozen=True, kw_only=True)
class Wander(Interference):
    """Breathing, or a ventilator's quick push and slow release."""

    size_mv: float = 2.0
    per_min: float = 16.0

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        pushing = cycles(n, fs, rng, self.per_min / 60, 0.05) % 1 < rng.uniform(0.2, 0.5)
        return artefacts.lagged(artefacts.lagged(pushing - pushing.mean(), fs, between(rng, 0.1, 1)), fs, 0.1)


@dataclass(frozen=True, kw_only=True)
class Muscle(Interference):
    """Tense muscles, which surge and ease."""

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        hiss = band_noise(n, fs, rng, between(rng, 1, 25), between(rng, 40, 150))
        return hiss * np.exp(rng.uniform(0, 0.6) * band_noise(n, fs, rng, 0, 2))


@dataclass(frozen=True, kw_only=True)
class Tremor(Interference):
    """Shivering, Parkinson's disease or brushing teeth, at 2.5 to 8 Hz. It can look like flutter."""

    size_mv: float = 0.6

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        return artefacts.tremor(n, fs, rng) + between(rng, 0.05, 1) * band_noise(n, fs, rng, 1, 35)


@dataclass(frozen=True, kw_only=True)
class Vibration(Interference):
    """A stretcher in an ambulance, which rings at about `hz`."""

    hz: float = 12.0

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        width = between(rng, 1.1, 2.5)
        road = between(rng, 0.1, 1.5) * band_noise(n, fs, rng, 0.3, 2)
        return band_noise(n, fs, rng, self.hz / width, self.hz * width) + road


@dataclass(frozen=True, kw_only=True)
class ElectrodePops(Interference):
    """Jumps that decay, as when a cable is tugged."""

    per_min: float = 60.0

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        return artefacts.electrode_pops(n, fs, rng, self.per_min / 60)


@dataclass(frozen=True, kw_only=True)
class Steps(Interference):
    """The baseline jumps between two levels, as with a calibration pulse or a broken wire."""

    per_min: float = 60.0

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        high = cycles(n, fs, rng, self.per_min / 60, between(rng, 1e-3, 0.6)) % 1 < rng.uniform(0.15, 0.5)
        return artefacts.lagged(high.astype(float), fs, between(rng, 0.001, 0.02))


@dataclass(frozen=True, kw_only=True)
class Pulses(Interference):
    """One shape of disturbance, over and over."""

    per_min: float = 70.0

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        """At the seconds `t` since it began."""
        raise NotImplementedError

    def unevenness(self, rng: Rng) -> float:
        """Of its rate and size, as a share."""
        return between(rng, 0.002, 0.3)

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        unevenness = self.unevenness(rng)
        starts = np.flatnonzero(np.diff(cycles(n, fs, rng, self.per_min / 60, unevenness) // 1) > 0)
        kicks = np.zeros(n)
        kicks[starts] = np.exp(rng.normal(0, unevenness, len(starts)))
        return np.asarray(signal.fftconvolve(kicks, self.pulse(np.arange(round(1.5 * fs)) / fs, rng))[:n])


@dataclass(frozen=True, kw_only=True)
class Pump(Pulses):
    """The rollers of a dialysis machine or an infusion pump: a swell, or static that jumps and decays."""

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        if rng.random() < 0.5:
            return np.exp(-t / between(rng, 0.02, 0.4)) * (1 - np.exp(-t / between(rng, 0.002, 0.03)))
        through = (t / between(rng, 0.2, 1)).clip(max=1)
        return np.asarray(sum(rng.normal() / k * np.sin(np.pi * k * through) for k in (1, 2, 3)))


@dataclass(frozen=True, kw_only=True)
class Tapping(Pulses):
    """Chest physiotherapy, patting or a swinging cable: each knock rings and dies away."""

    per_min: float = 120.0

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        hz = between(rng, 3, 30)
        return np.sin(2 * np.pi * hz * t) * np.exp(-t * hz / between(rng, 0.4, 3))


@dataclass(frozen=True, kw_only=True)
class Hiccups(Pulses):
    """Hiccups, coughs or gasps: a burst of muscle noise on a swing of the chest."""

    per_min: float = 30.0

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        swing = np.sin(np.pi * (t / between(rng, 0.15, 0.9)).clip(max=1)) ** 2
        return swing * (1 + between(rng, 0.1, 2) * rng.normal(size=len(t)))


@dataclass(frozen=True, kw_only=True)
class Stimulator(Pulses):
    """A nerve, muscle or brain stimulator: sharp pulses, 1 to 100 a second."""

    per_min: float = 240.0

    def unevenness(self, rng: Rng) -> float:
        return between(rng, 1e-4, 0.02)

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        width_s = between(rng, 0.002, 0.008)
        rebound = rng.uniform(0, 0.8) * np.exp(-((t / width_s - 4) ** 2) / 2)
        return np.exp(-((t / width_s - 2) ** 2)) - rebound


@dataclass(frozen=True, kw_only=True)
class Crosstalk(Pulses):
    """Some other device's signal: any brief shape at all."""

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        through = (t / between(rng, 0.06, 0.7)).clip(max=1)
        lobes = sum(rng.normal() * np.sin(np.pi * k * through) for k in range(2, rng.integers(3, 10)))
        return np.asarray(lobes * np.sin(np.pi * through) ** rng.uniform(0, 2))


@dataclass(frozen=True, kw_only=True)
class Diathermy(Interference):
    """A surgeon's knife: bursts of noise in every band, which shift the baseline too."""

    size_mv: float = 4.0

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        cutting = (band_noise(n, fs, rng, 0, between(rng, 0.3, 2)) > rng.uniform(0, 1)).astype(float)
        return cutting * rng.normal(size=n) + rng.uniform(0, 3) * artefacts.lagged(cutting, fs, 0.1)


@dataclass(frozen=True, kw_only=True)
class BalloonPump(Pulses):
    """An aortic balloon on its own clock: a kick as it fills, and an opposite one as it empties."""

    def unevenness(self, rng: Rng) -> float:
        return 0.002

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        width_s, filled_s = between(rng, 0.02, 0.07), rng.uniform(0.3, 0.5) * min(60 / self.per_min, 1.5)
        return np.exp(-((t / width_s - 2) ** 2)) - np.exp(-(((t - filled_s) / width_s - 2) ** 2))


@dataclass(frozen=True, kw_only=True)
class Footsteps(Pulses):
    """Walking: each heel strike, and the sway that follows it."""

    per_min: float = 100.0

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        strike = np.sin(2 * np.pi * between(rng, 8, 16) * t) * np.exp(-t / 0.05)
        return strike + rng.uniform(0.5, 2) * np.sin(2 * np.pi * (t * self.per_min / 60).clip(max=1))


@dataclass(frozen=True, kw_only=True)
class MriGradients(Pulses):
    """A scanner's gradients: a train of square waves for each slice."""

    def unevenness(self, rng: Rng) -> float:
        return 1e-4

    def pulse(self, t: Floats, rng: Rng) -> Floats:
        return np.sign(np.sin(2 * np.pi * between(rng, 8, 40) * t)) * (t < between(rng, 0.08, 0.4))


@dataclass(frozen=True, kw_only=True)
class PhoneBuzz(Interference):
    """A mobile phone's time slots, rectified by the amplifier. One frame in 26 is idle."""

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        frames = np.arange(n * artefacts.FINE) / (fs * artefacts.FINE) * 217
        sending = ((frames % 1 < 1 / 8) & (frames % 26 >= 1)).reshape(n, -1).mean(axis=1)
        return artefacts.lagged(sending * (band_noise(n, fs, rng, 0, 1.5) > 0), fs, 0.004)


@dataclass(frozen=True, kw_only=True)
class Motor(Interference):
    """A bed's or a drill's motor, whose hum rises and falls through the ECG's band."""

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        hz = 3 + 27 * np.abs(np.sin(2 * np.pi * cycles(n, fs, rng, between(rng, 0.03, 0.3), 0.2)))
        return np.sin(2 * np.pi * hz.cumsum() / fs)


@dataclass(frozen=True, kw_only=True)
class Rubbing(Interference):
    """Cloth drags over an electrode, which sticks and slips: an uneven sawtooth."""

    def wave(self, n: int, fs: float, rng: Rng) -> Floats:
        return artefacts.lagged(cycles(n, fs, rng, between(rng, 0.8, 6), 0.3) % 1 - 0.5, fs, 0.01)
