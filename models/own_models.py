"""Runs the models that a user trained, beside the defaults. They supply labels, and never a lethal alarm."""

from dataclasses import dataclass, replace

from dsp.ring import RingBuffer
from models.beats.labeller import BeatClassifier, JudgedBeat
from models.interface import WINDOW
from models.old_formats import BeatSummary, Conduction, PairedWindows
from models.runtime.store import Arrays
from models.waveform.network import decimate
from models.waveform.segments import Segment
from models.waveform.window_features import describe_windows
from models.waveform.window_model import WindowClassifier


@dataclass(frozen=True)
class OwnBeats:
    kind: BeatClassifier
    conduction: Conduction | None

    def with_own_shape(self, beat: JudgedBeat) -> JudgedBeat:
        """A model of an old format tells bundle branch block by itself."""
        if not self.conduction:
            return beat
        shape = self.conduction.label(beat.described.features)
        return replace(beat, described=replace(beat.described, shape=shape))


def own_beats(arrays: Arrays) -> OwnBeats:
    return OwnBeats(BeatClassifier(arrays), Conduction(arrays) if "conduction.mean" in arrays else None)


def own_windows(arrays: Arrays) -> WindowClassifier | PairedWindows:
    return PairedWindows(arrays) if "rhythm.mean" in arrays else WindowClassifier(arrays)


class OwnWindows:
    def __init__(self, model: WindowClassifier | PairedWindows, trace: RingBuffer) -> None:
        self._model, self._trace, self._summary = model, trace, BeatSummary()

    def add_beat(self, beat: JudgedBeat) -> None:
        if isinstance(self._model, PairedWindows):
            self._summary.add(beat.r_peak, beat.described.features, beat.chances)

    def judge(self, segment: Segment) -> tuple[float, float]:
        """The risk of a lethal rhythm in the last 3 s, and VF's share of it."""
        leads = describe_windows(decimate(self._trace.read(segment.end - WINDOW, segment.end)))
        if isinstance(self._model, PairedWindows):
            return self._model.judge(leads, self._summary.of_window(segment.end))
        return self._model.judge(leads, segment.trust)
