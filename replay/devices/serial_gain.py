"""Scales a lead of unknown gain to the size of an ECG."""

import numpy as np

from dsp.base import Floats
from replay.files.stored import SWING_WINDOW_S, guess_gain

WINDOWS = 5  # that look like ECG; then the gain holds still, so that an arrest is never scaled up
PROVISIONAL_WINDOWS = 3
SPIKY = 6.0  # kurtosis of the slope: noise is near 3, and hum and VF are under it


class GuessedGain:
    """Learns from beats alone, so that a flat or noisy start does not spoil what follows."""

    def __init__(self, fs: float) -> None:
        self._fs, self._window = fs, round(SWING_WINDOW_S * fs)
        self._opening, self._pending, self._beats = np.empty(0), np.empty(0), np.empty(0)
        self._gain = 0.0

    def scale(self, readings: Floats) -> Floats:
        if len(self._beats) < WINDOWS * self._window:
            self._learn(readings[np.isfinite(readings)])
        return (readings - self._opening[0]) * self._gain if len(self._opening) else readings

    def _learn(self, present: Floats) -> None:
        if len(self._opening) < PROVISIONAL_WINDOWS * self._window:
            self._opening = np.concatenate([self._opening, present])
            if not len(self._beats):
                self._gain = guess_gain(self._opening, self._fs)
        self._pending = np.concatenate([self._pending, present])
        while len(self._pending) >= self._window:
            window, self._pending = np.split(self._pending, [self._window])
            if _has_beats(window, max(1, round(self._fs / 50))):
                self._beats = np.concatenate([self._beats, window])
                self._gain = guess_gain(self._beats, self._fs)


def _has_beats(window: Floats, lag: int) -> bool:
    slopes = window[lag:] - window[:-lag]
    railed = max(np.mean(window == window.max()), np.mean(window == window.min())) > 0.05
    return not railed and bool(np.mean(slopes**4) > SPIKY * np.mean(slopes**2) ** 2)
