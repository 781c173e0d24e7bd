"""From raw samples at 360 Hz to the features of beats and windows. The engine and training both use it."""

from dataclasses import dataclass

import numpy as np

from dsp.base import FS, Floats
from dsp.conditioner import Cleaner
from dsp.detect import KNOWN_AT, R_PEAK, Detector
from dsp.ring import RingBuffer
from models.beat_features import N_FEATURES, BeatDescriber
from models.interface import BEAT_AFTER, WINDOW
from models.window_features import HEIGHT, N_LEAD_FEATURES, describe_leads

TICK = FS // 10  # every decision falls on this grid
HOP = 5 * TICK  # between windows
MAX_BLOCK = 60 * FS  # bounds the buffers, whatever the size of a chunk
HISTORY = 6 * FS  # longer than a window, or than a beat may wait
HIGHPASS_HZ = 0.7  # takes out breathing; ST has its own path
DEAD_LEAD = np.log(0.08)  # a lead under 0.06 mV peak to peak, with the features' 0.02 added


@dataclass(frozen=True)
class Features:
    """What became known in one block. Times are samples of the stream."""

    r_peaks: Floats
    ready: Floats
    beats: Floats  # (beats, features)
    window_ends: Floats
    leads: Floats  # (windows, leads, features)

    def live_leads(self) -> Floats:
        """The lead features, with a dead lead replaced by the other: its calm must not overrule it."""
        dead = self.leads[:, :, HEIGHT] < DEAD_LEAD
        return np.where((dead & ~dead[:, ::-1])[:, :, None], self.leads[:, ::-1], self.leads)


class FeatureStream:
    def __init__(self, n_leads: int, mains: int | None, notch_q: float) -> None:
        self._cleaner = Cleaner(n_leads, mains, notch_q, HIGHPASS_HZ)
        self.detector = Detector(n_leads)
        self.describer = BeatDescriber(n_leads)
        self.trace = RingBuffer(MAX_BLOCK + HISTORY, n_leads)
        self._waiting = np.empty((0, 5))
        self._no_windows = np.empty((0, n_leads, N_LEAD_FEATURES))

    def push(self, block: Floats) -> Features:
        """Takes a whole number of ticks, MAX_BLOCK samples at most."""
        start = self.trace.end
        clean = self._cleaner.push(block)
        self.trace.write(clean)
        end = self.trace.end
        found = np.concatenate([self._waiting, self.detector.push(clean)])
        ready = np.ceil(np.maximum(found[:, KNOWN_AT], found[:, R_PEAK] + BEAT_AFTER) / TICK) * TICK
        count = int(np.searchsorted(ready, end, "right"))
        found, self._waiting = found[:count], found[count:]
        beats = np.empty((0, N_FEATURES))
        if count:
            beats = self.describer.describe(self.trace.read(start - HISTORY, end), start - HISTORY, found)
        ends = range((start // HOP + 1) * HOP, end + 1, HOP)
        leads = describe_leads(self.trace.read(ends[0] - WINDOW, ends[-1]), HOP) if ends else self._no_windows
        return Features(found[:, R_PEAK], ready[:count], beats, np.array(ends, dtype=float), leads)
