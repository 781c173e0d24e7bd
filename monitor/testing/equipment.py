"""What other people's amplifiers, converters and radios do to an ECG. List these after the other faults."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import Literal

import numpy as np
from scipy import ndimage, signal

from dsp.base import BedsideError, Floats
from monitor.testing.faults import Fault
from replay.artefacts import Rng, lagged


@dataclass(frozen=True, kw_only=True)
class Equipment(Fault):
    """It acts on the signal about its usual level, and a missing sample stays missing."""

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        raise NotImplementedError

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        missing = np.isnan(signal_mv)
        level_mv = np.median(np.nan_to_num(signal_mv[:: max(1, round(fs / 10))]), axis=0)
        return np.where(missing, np.nan, self.convert(np.where(missing, 0.0, signal_mv - level_mv), fs, rng))


@dataclass(frozen=True, kw_only=True)
class Band(Equipment):
    """An analogue band-pass. The default is a fitness amplifier's."""

    low_hz: float = 7.0
    high_hz: float = 25.0
    order: int = 2

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        if not 0 < self.low_hz < min(self.high_hz, 0.45 * fs):
            raise BedsideError(f"low_hz is {self.low_hz:g}: give one above 0, and under high_hz and fs / 2")
        sos = _butterworth(self.order, self.low_hz, min(self.high_hz, 0.45 * fs), fs)
        return np.asarray(signal.sosfilt(sos, signal_mv - signal_mv[0], axis=0))


@lru_cache(maxsize=4096)
def _butterworth(order: int, low_hz: float, high_hz: float, fs: float) -> Floats:
    return np.asarray(signal.butter(order, (low_hz, high_hz), "bandpass", fs=fs, output="sos"))


@dataclass(frozen=True, kw_only=True)
class Gain(Equipment):
    """A wrong gain. A negative one swaps the electrodes."""

    times: float = 4.0

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        return self.times * signal_mv


@dataclass(frozen=True, kw_only=True)
class SampleRate(Equipment):
    """Only `hz` samples a second, with no filter against aliasing, and a straight line between them."""

    hz: float = 100.0

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        taken = np.arange(0, len(signal_mv), fs / self.hz)
        return _read_at(_read_at(signal_mv, taken), np.arange(len(signal_mv)) * self.hz / fs)


@dataclass(frozen=True, kw_only=True)
class Bits(Equipment):
    """A converter with so many bits across `range_mv`."""

    bits: int = 8
    range_mv: float = 10.0

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        step_mv = self.range_mv / 2**self.bits
        return (np.round(signal_mv / step_mv) * step_mv).clip(-self.range_mv / 2, self.range_mv / 2)


@dataclass(frozen=True, kw_only=True)
class Clipping(Equipment):
    """Rails that cut off the tallest waves."""

    rail_mv: float = 0.8

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        return signal_mv.clip(-self.rail_mv, self.rail_mv)


@dataclass(frozen=True, kw_only=True)
class Overflow(Equipment):
    """A count that passes its largest value wraps round to its smallest."""

    rail_mv: float = 1.5

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        return (signal_mv + self.rail_mv) % (2 * self.rail_mv) - self.rail_mv


@dataclass(frozen=True, kw_only=True)
class LostPackets(Equipment):
    """A radio loses a `share` of its packets, whose samples are missing, zero, or held at the last one."""

    share: float = 0.1
    packet_s: float = 0.05
    fill: Literal["missing", "zero", "held"] = "missing"

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        samples = np.arange(len(signal_mv))
        packets = (samples / (self.packet_s * fs)).astype(int)
        lost = (rng.random(packets[-1] + 1) < self.share)[packets]
        if self.fill == "held":
            return signal_mv[np.maximum.accumulate(samples * ~lost)]
        return np.where(lost[:, None], np.nan if self.fill == "missing" else 0.0, signal_mv)


@dataclass(frozen=True, kw_only=True)
class Smoothing(Equipment):
    """A hobbyist's running mean, or running median."""

    width_s: float = 0.03
    median: bool = False

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        smooth = ndimage.median_filter if self.median else ndimage.uniform_filter
        return np.column_stack([smooth(lead, round(self.width_s * fs) | 1) for lead in signal_mv.T])


@dataclass(frozen=True, kw_only=True)
class AutoGain(Equipment):
    """The gain follows the size of the signal, up to `most` times either way."""

    most: float = 3.0
    follow_s: float = 3.0

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        power = (signal_mv - lagged(signal_mv, fs, 0.3)) ** 2
        opening = power[: round(self.follow_s * fs)].mean(axis=0) + 1e-6
        recent = (opening + lagged(power - opening, fs, self.follow_s)).clip(1e-9)
        return np.asarray(signal_mv * np.sqrt(opening / recent).clip(1 / self.most, self.most))


@dataclass(frozen=True, kw_only=True)
class SlewLimit(Equipment):
    """An amplifier that cannot move faster than `mv_per_s`."""

    mv_per_s: float = 25.0

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        step_mv = self.mv_per_s / fs

        def follow(shown_mv: float, true_mv: float) -> float:
            return min(max(true_mv, shown_mv - step_mv), shown_mv + step_mv)

        return np.column_stack([list(accumulate(lead.tolist(), follow)) for lead in signal_mv.T])


@dataclass(frozen=True, kw_only=True)
class ClockJitter(Equipment):
    """Each sample is taken early or late, as by a busy microcontroller."""

    jitter_s: float = 0.005

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        n = len(signal_mv)
        return _read_at(signal_mv, np.sort(np.arange(n) + rng.normal(0, self.jitter_s * fs, n)))


@dataclass(frozen=True, kw_only=True)
class Crossover(Equipment):
    """A badly biased amplifier that passes nothing within `dead_mv` of its usual level."""

    dead_mv: float = 0.08

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        return signal_mv - signal_mv.clip(-self.dead_mv, self.dead_mv)


@dataclass(frozen=True, kw_only=True)
class RepeatedPackets(Equipment):
    """A `share` of the packets come twice, in place of the next."""

    share: float = 0.1
    packet_s: float = 0.05

    def convert(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        samples, size = np.arange(len(signal_mv)), max(1, round(self.packet_s * fs))
        repeated = (rng.random(len(samples) // size + 1) < self.share)[samples // size]
        return signal_mv[(samples - size * repeated).clip(0)]


def _read_at(signal_mv: Floats, samples: Floats) -> Floats:
    return np.column_stack([np.interp(samples, np.arange(len(lead)), lead) for lead in signal_mv.T])
