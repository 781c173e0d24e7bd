"""From samples at 360 Hz to the trace that is analysed: no pacer spikes, no hum and no wander."""

from typing import NamedTuple

from dsp.base import Floats
from dsp.conditioner import Cleaner
from dsp.hum import HumSuppressor
from dsp.pacer import DELAY, Spike, SpikeBlanker

HIGHPASS_HZ = 0.7  # takes out breathing; ST has its own path


class Block(NamedTuple):
    unfiltered: Floats  # less the spikes; NaN where missing
    clean: Floats  # finite
    removed: Floats  # as spikes; finite
    spikes: list[Spike]


class FrontEnd:
    delay = DELAY

    def __init__(self, n_leads: int, mains: int | None = None, notch_q: float = 35.0) -> None:
        self._blanker = SpikeBlanker(n_leads)
        self._cleaner = Cleaner(n_leads, mains, notch_q, HIGHPASS_HZ)
        self._hum = HumSuppressor(n_leads)

    def push(self, samples: Floats) -> Block:
        unfiltered, removed, spikes = self._blanker.push(samples)
        return Block(unfiltered, self._hum.push(self._cleaner.push(unfiltered)), removed, spikes)
