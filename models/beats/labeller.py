"""Judges each beat: by the beat model, which knows the patient, and the waveform network, which does not.

The two err on different beats, so their log odds are added. The network counts for more while the patient is
new, since a stream may open in VT with no normal beat to compare with.

A beat that they are sure of is judged at once. A doubtful one waits for the next, whose timing tells a
premature beat from noise, but never for longer than MAX_LABEL_WAIT.
"""

import math
from dataclasses import dataclass

from dsp.base import FRAME, FS, Floats
from dsp.compiled import kernel, lean_helper
from models.beats.beat_features import COLUMN, FEATURE_NAMES, Described, with_sequel
from models.beats.candidate import Candidate
from models.runtime.classifier import Classifier, Parts, part, score
from models.runtime.store import Arrays

KINDS = ("N", "S", "V", "F", "/", "X")  # X: the detection is no beat
SYMBOLS = ("N", "A", "V", "F", "/", "X")  # WFDB's, for those
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, FUSION, PACED, FALSE = range(len(KINDS))
MAX_LABEL_WAIT = round(1.8 * FS)  # less than a pause, which must not wait for a label
SURE = 0.97  # a chance from which the next beat seldom changes the label
OPENING = 0.1  # of the familiarity: the first four beats have no rhythm to be early in, so they wait
NOT_A_BEAT = 0.64  # above a half: dropping a real beat is the worse error

# What the network's log odds are worth beside the beat model's, and where they count for nothing.
VENTRICULAR_WEIGHT = 0.3
VENTRICULAR_NEUTRAL = -3.0  # one beat in twenty is ventricular, which the beat model knows already
QRS_WEIGHT = 0.8
QRS_NEUTRAL = 2.0
NEW_PATIENT_WEIGHT = 1.2  # is added to the first, and fades over the first beats
NEW_PATIENT_NEUTRAL = -1.5
SURELY_NARROW = -5.0  # below this it counts for far more: the beat model takes any new, fast shape for VT
SURELY_NARROW_WEIGHT = 2.0
LETHAL_WEIGHT = 2.0  # counts only for a ventricular beat: most lie in no lethal rhythm
PACED_WEIGHT = 1.0
PACED_NEUTRAL = -3.0
SUREST = 0.995  # the network's chance of a QRS is believed no further, either way
_FAMILIARITY = COLUMN["history.familiarity"]


@dataclass(slots=True)
class Chances:
    """In the order of KINDS."""

    normal: float
    supraventricular: float
    ventricular: float
    fusion: float
    paced: float
    false: float


@dataclass(slots=True)
class JudgedBeat:
    """What the models make of a detection. `monitor.rhythm.beat_label` gives it its label."""

    r_peak: int  # a sample of the stream
    at: int  # when this became known
    kind: str  # the likeliest of SYMBOLS
    chances: Chances
    described: Described
    network_ventricular: float = 0.0  # log odds, by the network alone


class BeatClassifier(Classifier):
    KIND = "default-beats"

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(part(arrays, "kind"), FEATURE_NAMES, KINDS)


@lean_helper
def _add_network(
    scores: Floats, features: Floats, ventricular: float, lethal: float, paced: float, qrs: float
) -> None:
    """Takes the network's log odds of a ventricular beat and a lethal rhythm, and its chance of a QRS."""
    familiarity = features[_FAMILIARITY]
    against_normal = VENTRICULAR_WEIGHT * (ventricular - VENTRICULAR_NEUTRAL)
    against_normal += NEW_PATIENT_WEIGHT * (1 - familiarity) * (ventricular - NEW_PATIENT_NEUTRAL)
    against_normal += SURELY_NARROW_WEIGHT * min(0.0, ventricular - SURELY_NARROW)
    scores[VENTRICULAR] += against_normal + LETHAL_WEIGHT * max(0.0, lethal)
    scores[PACED] += PACED_WEIGHT * max(0.0, paced - PACED_NEUTRAL)
    qrs = min(max(qrs, 1 - SUREST), SUREST)
    qrs_odds = math.log(qrs / (1 - qrs))
    scores[FALSE] -= QRS_WEIGHT * (qrs_odds - QRS_NEUTRAL)


@lean_helper
def _to_chances(scores: Floats) -> int:
    """Returns the likeliest kind of beat."""
    likeliest = NORMAL
    for kind in range(FALSE):
        likeliest = kind if scores[kind] > scores[likeliest] else likeliest
    top, total = max(scores[likeliest], scores[FALSE]), 0.0
    for kind in range(len(scores)):
        scores[kind] = math.exp(scores[kind] - top)
        total += scores[kind]
    for kind in range(len(scores)):
        scores[kind] /= total
    return likeliest


@kernel
def _decide(
    features: Floats,
    model: Parts,
    alone: bool,
    ventricular_odds: float,
    lethal_odds: float,
    paced_odds: float,
    qrs: float,
) -> tuple[int, bool, tuple[float, ...]]:
    """The beat's kind, whether that is sure, and the chance of each kind."""
    scores = score(features, model)
    if not alone:
        _add_network(scores, features, ventricular_odds, lethal_odds, paced_odds, qrs)
    likeliest = _to_chances(scores)
    normal, supraventricular, ventricular, fusion, paced, false = scores
    kind, sure = FALSE if false > NOT_A_BEAT else likeliest, scores[likeliest] >= SURE
    return kind, sure, (normal, supraventricular, ventricular, fusion, paced, false)


class Labeller:
    def __init__(self, model: BeatClassifier, *, alone: bool = False) -> None:
        """A model that is `alone` gets no help from the network."""
        self._model, self._alone = model.parts, alone
        self.waiting: JudgedBeat | None = None  # as it will be labelled at its deadline, if no beat follows
        self._last_candidate: Candidate | None = None
        self._last_was_first = False

    def add(self, candidate: Candidate, described: Described) -> list[JudgedBeat]:
        """The beats that this one decides: the one before it if that waited, and itself if it need not."""
        decided = []
        if self.waiting and self._last_candidate:
            before = self.waiting.described
            told = before.features = with_sequel(before.features, described.features)
            if self._last_was_first and described.template == before.template:
                self._last_candidate.ventricular = candidate.ventricular
            decided.append(self._label(self._last_candidate, before, told, candidate.ready)[0])
        # With nothing to compare the first beat to, the network's view of the next one of its shape serves.
        familiarity = described.features.item(_FAMILIARITY)
        first = not familiarity
        if first:
            candidate.ventricular = min(candidate.ventricular, VENTRICULAR_NEUTRAL)
        self.waiting, self._last_candidate, self._last_was_first = None, candidate, first
        beat, sure = self._label(candidate, described, described.features, candidate.ready)
        deadline = (beat.r_peak + MAX_LABEL_WAIT) // FRAME * FRAME
        if (sure and familiarity > OPENING) or deadline <= candidate.ready:
            decided.append(beat)
        else:
            self.waiting, beat.at = beat, deadline
        return decided

    def overdue(self, now: int) -> list[JudgedBeat]:
        """The waiting beat, if its time is up by sample `now`."""
        waiting = self.waiting
        if not waiting or waiting.at > now:
            return []
        self.waiting = None
        return [waiting]

    def _label(
        self, candidate: Candidate, described: Described, features: Floats, at: int
    ) -> tuple[JudgedBeat, bool]:
        """The beat, and whether its label is sure."""
        found, ventricular, lethal = candidate.detection, candidate.ventricular, candidate.lethal
        kind, sure, chances = _decide(
            features, self._model, self._alone, ventricular, lethal, candidate.paced, found.chance
        )
        return JudgedBeat(found.r_peak, at, SYMBOLS[kind], Chances(*chances), described, ventricular), sure
