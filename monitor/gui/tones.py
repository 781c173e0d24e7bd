"""Alarm tones: 10 pulses for high priority (3 + 2, twice), 3 for medium, 1 for technical."""

from functools import cache
from typing import NamedTuple

import numpy as np

from dsp.base import Floats
from monitor.events import Priority

RATE_HZ = 44_100
HARMONICS = 5  # a pure tone is hard to locate, and easy to mask
EDGE_S = 0.02  # a pulse that starts at once would click
LEVEL = 0.45  # of the fundamental; with its harmonics the peak stays under 1


class Burst(NamedTuple):
    pitch_hz: float
    pulse_s: float
    starts_s: tuple[float, ...]


BURSTS: dict[Priority, Burst] = {
    "high": Burst(pitch_hz=660, pulse_s=0.12, starts_s=(0, 0.2, 0.4, 0.8, 1.0, 1.9, 2.1, 2.3, 2.7, 2.9)),
    "medium": Burst(pitch_hz=523, pulse_s=0.18, starts_s=(0, 0.36, 0.72)),
    "technical": Burst(pitch_hz=392, pulse_s=0.2, starts_s=(0,)),
}


@cache
def burst(priority: Priority) -> Floats:
    pitch_hz, pulse_s, starts_s = BURSTS[priority]
    t = np.arange(round(pulse_s * RATE_HZ)) / RATE_HZ
    pulse = sum(np.sin(2 * np.pi * n * pitch_hz * t) / n for n in range(1, HARMONICS + 1))
    pulse *= LEVEL * np.minimum(1, np.minimum(t, pulse_s - t) / EDGE_S)
    sound = np.zeros(round(starts_s[-1] * RATE_HZ) + len(t))
    for start_s in starts_s:
        sound[round(start_s * RATE_HZ) :][: len(t)] = pulse
    return sound
