"""Labels each beat: by the beat model, which knows the patient, and the waveform network, which does not.

The two err on different beats, so their log odds are added. The network counts for more while the patient is
new, since a stream may open in VT with no normal beat to compare with.

A beat that they are sure of is labelled at once. A doubtful one waits for the next, whose timing tells a
premature beat from noise, but never for longer than MAX_LABEL_WAIT.
"""

import math
from typing import NamedTuple

from dsp.base import FRAME, FS, Floats
from models.beat_features import FEATURE_NAMES, Described, with_sequel
from models.classifier import NEVER, Classifier
from models.store import Arrays
from models.stream import Sighting

KINDS = ("N", "S", "V", "F", "/", "X")  # X: the detection is no beat
SYMBOLS = ("N", "A", "V", "F", "/", "X")  # WFDB's, for those
MAX_LABEL_WAIT = round(1.8 * FS)
SURE = 0.97
NOT_A_BEAT = 0.6  # above a half: dropping a real beat is the worse error

# What the network's log odds are worth beside the beat model's, and where they count for nothing.
VENTRICULAR_WEIGHT, VENTRICULAR_NEUTRAL = 0.3, -3.0
QRS_WEIGHT, QRS_NEUTRAL = 0.8, 1.0
NEW_PATIENT_WEIGHT, NEW_PATIENT_NEUTRAL = 1.2, -1.5  # is added to both, and fades over the first beats
LETHAL_WEIGHT = 2.0  # counts only for a ventricular beat: most lie in no lethal rhythm
FUSION_SHARE = 0.5  # a fusion beat is half ventricular
SUREST = 0.995
OWN_SHAPE = -3.0  # log distance from the dominant template
OWN_SHAPE_QRS = 0.8  # the least chance of a QRS that such a beat is given, whatever the network says
KNOWS_THE_RHYTHM = 0.2  # familiarity: in the first six beats, none can be called early


class Chances(NamedTuple):
    """In the order of KINDS."""

    normal: float
    supraventricular: float
    ventricular: float
    fusion: float
    paced: float
    false: float

    @property
    def of_likeliest_beat(self) -> float:
        return max(self.normal, self.supraventricular, self.ventricular, self.fusion, self.paced)


class LabelledBeat(NamedTuple):
    """Times are samples of the stream."""

    r_peak: int
    at: int
    label: str  # a WFDB symbol, or X for a detection that is no beat
    chances: Chances
    described: Described


class BeatClassifier:
    KIND = "default-beats"

    def __init__(self, arrays: Arrays) -> None:
        self._kind = Classifier(arrays, "kind", FEATURE_NAMES, KINDS)

    def scores(self, features: Floats) -> list[float]:
        return self._kind.scores(features[None])[0].tolist()  # type: ignore[no-any-return]


class _Waiting(NamedTuple):
    sighting: Sighting
    described: Described
    alone: Chances
    deadline: int


def _with_network(scores: list[float], sighting: Sighting, described: Described) -> list[float]:
    normal, supraventricular, ventricular, fusion, paced, false = scores
    familiarity = described.feature("history.familiarity")
    against_normal = VENTRICULAR_WEIGHT * (sighting.ventricular - VENTRICULAR_NEUTRAL)
    against_normal += NEW_PATIENT_WEIGHT * (1 - familiarity) * (sighting.ventricular - NEW_PATIENT_NEUTRAL)
    ventricular += against_normal + LETHAL_WEIGHT * max(0.0, sighting.lethal)
    fusion += FUSION_SHARE * against_normal
    paced += max(0.0, against_normal)  # the network sees no spike, and takes a paced beat for ventricular
    if familiarity < KNOWS_THE_RHYTHM:
        supraventricular = NEVER
    own_shape = described.feature("rhythm.distance") < OWN_SHAPE
    qrs = min(max(sighting.detection.chance, OWN_SHAPE_QRS if own_shape else 1 - SUREST), SUREST)
    qrs_odds = math.log(qrs / (1 - qrs))
    false += max(0.0, against_normal) - QRS_WEIGHT * (qrs_odds - QRS_NEUTRAL)
    false -= NEW_PATIENT_WEIGHT * (1 - familiarity) * qrs_odds
    return [normal, supraventricular, ventricular, fusion, paced, false]


def _as_chances(scores: list[float]) -> Chances:
    top = max(scores)
    odds = [math.exp(score - top) for score in scores]
    total = sum(odds)
    return Chances(*[share / total for share in odds])


def _labelled(sighting: Sighting, described: Described, chances: Chances, at: int) -> LabelledBeat:
    likeliest = SYMBOLS[chances.index(chances.of_likeliest_beat)]
    label = "X" if chances.false > NOT_A_BEAT else likeliest
    return LabelledBeat(sighting.detection.r_peak, at, label, chances, described)


class Labeller:
    def __init__(self, model: BeatClassifier, *, alone: bool = False) -> None:
        """A model that is `alone` gets no help from the network."""
        self._model, self._alone = model, alone
        self._waiting: _Waiting | None = None

    def add(self, sighting: Sighting, described: Described) -> list[LabelledBeat]:
        """The beats that this one decides: the one before it if that waited, and itself if it need not."""
        decided = []
        if waiting := self._waiting:
            told = with_sequel(waiting.described.features, described.features)
            chances = self._chances(waiting.sighting, waiting.described, told)
            decided.append(_labelled(waiting.sighting, waiting.described, chances, sighting.ready))
        chances = self._chances(sighting, described, described.features)
        deadline = (sighting.detection.r_peak + MAX_LABEL_WAIT) // FRAME * FRAME
        if chances.of_likeliest_beat >= SURE or deadline <= sighting.ready:
            self._waiting = None
            decided.append(_labelled(sighting, described, chances, sighting.ready))
        else:
            self._waiting = _Waiting(sighting, described, chances, deadline)
        return decided

    def overdue(self, now: int) -> list[LabelledBeat]:
        """The waiting beat, if its time is up by sample `now`."""
        waiting = self._waiting
        if not waiting or waiting.deadline > now:
            return []
        self._waiting = None
        return [_labelled(waiting.sighting, waiting.described, waiting.alone, waiting.deadline)]

    @property
    def waiting_r_peak(self) -> int | None:
        return self._waiting.sighting.detection.r_peak if self._waiting else None

    def _chances(self, sighting: Sighting, described: Described, features: Floats) -> Chances:
        scores = self._model.scores(features)
        if not self._alone:
            scores = _with_network(scores, sighting, described)
        return _as_chances(scores)
