"""What the engine hands to a model, and what it expects back.

Signals are in mV at 360 Hz, shape (leads, samples), finite, after the monitor's causal filters.
The first lead comes first unless it is unusable. They are views: copy what you keep.
"""

from dataclasses import dataclass
from typing import Protocol

from dsp.base import Floats

BEAT_BEFORE, BEAT_AFTER = 360, 108  # samples around the R peak: 1 s and 0.3 s
CYCLE_BEFORE, CYCLE_AFTER = 72, 162  # a whole PQRST: 0.2 s and 0.45 s
WINDOW = 1080  # 3 s

AAMI_CLASS = {"N": "N", "L": "N", "R": "N", "A": "S", "V": "V", "F": "F", "/": "Q", "Q": "Q"}
WINDOW_LABELS = ("NORMAL", "VT", "VF", "COUPLET", "BIGEMINY", "NOISE", "OTHER")


@dataclass(frozen=True, slots=True)
class Excerpt:
    t: float  # stream time of the R peak, or of a window's start
    signal: Floats


class BeatModel(Protocol):
    def label_beat(self, beat: Excerpt) -> str:
        """A key of AAMI_CLASS for the beat whose R peak is at sample BEAT_BEFORE."""


class WindowModel(Protocol):
    def label_window(self, window: Excerpt) -> str:
        """One of WINDOW_LABELS for WINDOW samples."""


class IschemiaModel(Protocol):
    leads_needed: int

    def ischemia_probability(self, cycle: Excerpt) -> float:
        """For a normal beat on the 0.05 Hz path, leads in their given order, R at sample CYCLE_BEFORE."""
