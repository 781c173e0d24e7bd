"""Labels each beat: by the beat model, which knows the patient, and the waveform network, which does not.

The two err on different beats, so their log odds are added. The network counts for more while the patient is
new, since a stream may open in VT with no normal beat to compare with.

A beat that they are sure of is labelled at once. A doubtful one waits for the next, whose timing tells a
premature beat from noise, but never for longer than MAX_LABEL_WAIT.
"""

import math
from typing import NamedTuple

from dsp.advice import UNADVISED
from dsp.base import FRAME, FS, Floats
from dsp.compiled import lean_helper, lean_kernel
from models.beat_features import COLUMN, FEATURE_NAMES, Described, with_sequel
from models.classifier import NEVER, Classifier, part
from models.store import Arrays
from models.stream import Sighting

KINDS = ("N", "S", "V", "F", "/", "X")  # X: the detection is no beat
SYMBOLS = ("N", "A", "V", "F", "/", "X")  # WFDB's, for those
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, FUSION, PACED, FALSE = range(len(KINDS))
MAX_LABEL_WAIT = round(1.8 * FS)  # less than a pause, which must not wait for a label
SURE = 0.97  # a chance from which the next beat seldom changes the label
NOT_A_BEAT = 0.6  # above a half: dropping a real beat is the worse error

# What the network's log odds are worth beside the beat model's, and where they count for nothing.
VENTRICULAR_WEIGHT = 0.3
VENTRICULAR_NEUTRAL = -3.0  # one beat in twenty is ventricular, which the beat model knows already
QRS_WEIGHT = 0.8
QRS_NEUTRAL = 1.0
NEW_PATIENT_WEIGHT = 1.2  # is added to both, and fades over the first beats
NEW_PATIENT_NEUTRAL = -1.5
LETHAL_WEIGHT = 2.0  # counts only for a ventricular beat: most lie in no lethal rhythm
FUSION_SHARE = 0.5  # a fusion beat is half ventricular
ARTEFACT_SHARE = 0.3  # of its case for a ventricular beat fits an artefact too; all, if it sees no QRS
EARLY_BEAT_ODDS = 0.4  # are added: on new patients, the beat model misses more of them than it makes up
SUREST = 0.995  # the network's chance of a QRS is believed no further, either way
OWN_SHAPE = -3.0  # log distance from the dominant template
OWN_SHAPE_QRS = 0.8  # the least chance of a QRS that such a beat is given, whatever the network says
KNOWS_THE_RHYTHM = 0.2  # familiarity: in the first six beats, none can be called early
_FAMILIARITY, _DISTANCE = COLUMN["history.familiarity"], COLUMN["rhythm.distance"]


class Chances(NamedTuple):
    """In the order of KINDS."""

    normal: float
    supraventricular: float
    ventricular: float
    fusion: float
    paced: float
    false: float


class LabelledBeat(NamedTuple):
    """Times are samples of the stream."""

    r_peak: int
    at: int
    label: str  # a WFDB symbol, or X for a detection that is no beat
    chances: Chances
    described: Described
    network_ventricular: float = NEVER  # log odds, by the network alone


class BeatClassifier:
    KIND = "default-beats"

    def __init__(self, arrays: Arrays) -> None:
        self._kind = Classifier(part(arrays, "kind"), FEATURE_NAMES, KINDS)

    def scores(self, features: Floats) -> Floats:
        return self._kind.scores(features)


class _Waiting(NamedTuple):
    sighting: Sighting
    so_far: LabelledBeat  # as it will be labelled at its deadline, if no beat follows


@lean_helper
def _add_network(scores: Floats, features: Floats, ventricular: float, lethal: float, qrs: float) -> None:
    """Takes the network's log odds of a ventricular beat and a lethal rhythm, and its chance of a QRS."""
    familiarity = features[_FAMILIARITY]
    against_normal = VENTRICULAR_WEIGHT * (ventricular - VENTRICULAR_NEUTRAL)
    against_normal += NEW_PATIENT_WEIGHT * (1 - familiarity) * (ventricular - NEW_PATIENT_NEUTRAL)
    scores[VENTRICULAR] += against_normal + LETHAL_WEIGHT * max(0.0, lethal)
    scores[FUSION] += FUSION_SHARE * against_normal
    scores[PACED] += max(0.0, against_normal)  # the network sees no spike: to it, such a beat is ventricular
    scores[SUPRAVENTRICULAR] += EARLY_BEAT_ODDS
    if familiarity < KNOWS_THE_RHYTHM:
        scores[SUPRAVENTRICULAR] = NEVER
    own_shape = familiarity > 0 and features[_DISTANCE] < OWN_SHAPE  # the first beat is its own template
    qrs = min(max(qrs, OWN_SHAPE_QRS if own_shape else 1 - SUREST), SUREST)
    qrs_odds = math.log(qrs / (1 - qrs))
    scores[FALSE] += (ARTEFACT_SHARE if qrs >= UNADVISED else 1.0) * max(0.0, against_normal)
    scores[FALSE] -= QRS_WEIGHT * (qrs_odds - QRS_NEUTRAL)
    scores[FALSE] -= NEW_PATIENT_WEIGHT * (1 - familiarity) * qrs_odds


@lean_kernel
def _decide(
    scores: Floats, features: Floats, alone: bool, ventricular: float, lethal: float, qrs: float
) -> int:
    """Turns the beat model's scores into chances. Returns the likeliest kind of beat."""
    if not alone:
        _add_network(scores, features, ventricular, lethal, qrs)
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


class Labeller:
    def __init__(self, model: BeatClassifier, *, alone: bool = False) -> None:
        """A model that is `alone` gets no help from the network."""
        self._model, self._alone = model, alone
        self._waiting: _Waiting | None = None

    def add(self, sighting: Sighting, described: Described) -> list[LabelledBeat]:
        """The beats that this one decides: the one before it if that waited, and itself if it need not."""
        decided = []
        if waiting := self._waiting:
            before = waiting.so_far.described
            told = with_sequel(before.features, described.features)
            decided.append(self._label(waiting.sighting, before, told, sighting.ready)[0])
        beat, sure = self._label(sighting, described, described.features, sighting.ready)
        deadline = (beat.r_peak + MAX_LABEL_WAIT) // FRAME * FRAME
        if sure or deadline <= sighting.ready:
            self._waiting = None
            decided.append(beat)
        else:
            self._waiting = _Waiting(sighting, beat._replace(at=deadline))
        return decided

    def overdue(self, now: int) -> list[LabelledBeat]:
        """The waiting beat, if its time is up by sample `now`."""
        waiting = self._waiting
        if not waiting or waiting.so_far.at > now:
            return []
        self._waiting = None
        return [waiting.so_far]

    @property
    def waiting_r_peak(self) -> int | None:
        return self._waiting.so_far.r_peak if self._waiting else None

    def _label(
        self, sighting: Sighting, described: Described, features: Floats, at: int
    ) -> tuple[LabelledBeat, bool]:
        """The beat, and whether its label is sure."""
        _, detection, ventricular, lethal = sighting
        scores = self._model.scores(features)
        likeliest = _decide(scores, features, self._alone, ventricular, lethal, detection.chance)
        chances = Chances._make(scores.tolist())
        label = SYMBOLS[FALSE if chances.false > NOT_A_BEAT else likeliest]
        beat = LabelledBeat(detection.r_peak, at, label, chances, described, ventricular)
        return beat, chances[likeliest] >= SURE
