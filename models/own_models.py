"""Runs the models that a user trained, beside the defaults. They supply labels, and never a lethal alarm."""

from dataclasses import dataclass

from dsp.ring import RingBuffer
from models.interface import WINDOW
from models.labeller import BeatClassifier, LabelledBeat
from models.old_formats import BeatSummary, Conduction, PairedWindows
from models.store import Arrays
from models.verdicts import Glance
from models.waveform import decimate
from models.window_features import describe_windows
from models.window_model import WindowClassifier


@dataclass(frozen=True)
class OwnBeats:
    kind: BeatClassifier
    conduction: Conduction | None

    def label(self, beat: LabelledBeat) -> str:
        if beat.label == "N" and self.conduction:
            return self.conduction.label(beat.described.features)
        return beat.label


def own_beats(arrays: Arrays) -> OwnBeats:
    return OwnBeats(BeatClassifier(arrays), Conduction(arrays) if "conduction.mean" in arrays else None)


def own_windows(arrays: Arrays) -> WindowClassifier | PairedWindows:
    return PairedWindows(arrays) if "rhythm.mean" in arrays else WindowClassifier(arrays)


class OwnWindows:
    def __init__(self, model: WindowClassifier | PairedWindows, trace: RingBuffer) -> None:
        self._model, self._trace, self._summary = model, trace, BeatSummary()

    def add_beat(self, beat: LabelledBeat) -> None:
        if isinstance(self._model, PairedWindows):
            self._summary.add(beat.r_peak, beat.described.features, beat.chances)

    def judge(self, glance: Glance) -> tuple[float, float]:
        """The risk of a lethal rhythm in the last 3 s, and VF's share of it."""
        leads = describe_windows(decimate(self._trace.read(glance.end - WINDOW, glance.end)))
        if isinstance(self._model, PairedWindows):
            return self._model.judge(leads, self._summary.of_window(glance.end))
        return self._model.judge(leads, glance.trust)
