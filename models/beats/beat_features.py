"""What the beat classifier sees of a beat: its timing, its shape in each lead, and its place in the history.

The cleaner lead is `main`, so the features mean the same for any pair of leads. It stands in for the `other`
when that is missing or spoiled. Every feature has a name, which is stored with a model that reads it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.base import FS, Floats
from dsp.compiled import kernel, lean_helper, lean_kernel
from dsp.detect import Detection
from dsp.peak import MIN_WEIGHT
from dsp.records import Record, Records
from dsp.ring import RingBuffer
from models.atrium.network import AtrialNetwork, AtrialReader
from models.beats.beat_history import (
    ALIKE,
    GRADUAL,
    HISTORY,
    HISTORY_FEATURES,
    OPENING_BEATS,
    median_of_first,
    push_front,
    recall,
)
from models.beats.beat_shape import (
    LEAD_FEATURES,
    LENGTH,
    MAX_SHIFT,
    R_AT,
    describe_form,
    describe_likeness,
    describe_own_template,
    measure,
    qrs_onset,
)
from models.beats.lone_p_wave import is_own_p_wave
from models.beats.p_timing import ATRIAL_FEATURES, P_TIMING, describe_atrium
from models.beats.templates import (
    MATCH,
    MIN_PACE,
    SAME_SHAPE,
    SLOTS,
    TEMPLATE,
    fade,
    find,
    fold_in,
    give_credit,
    most_credit,
)
from models.beats.usual_shape import SHAPE_FEATURES, SHAPES, ShapeClassifier, Views, judge_template, views_of
from models.runtime.classifier import Parts
from models.runtime.feature_names import floats, names_of

STEP = 2  # samples of the trace to one of a template
SPAN = LENGTH + 2 * MAX_SHIFT
BEFORE = 180  # samples read before the R peak: 0.5 s, which holds any P wave
AFTER = 98  # and after it. The margin past them repeats the last, so that the label need not wait.
RR_KEPT = 24  # intervals: some 20 s
RR_IN_MEDIAN = 9  # of them, so that a run of four early beats does not move it
FIRST_RR_S = 0.8  # the first beat has none
RR_LIMITS_S = (0.1, 3.0)  # beyond these, the length tells nothing more
MAX_JITTER = 0.3  # log change: one pause must not outweigh a steady rhythm
MAIN_LEAD_WEIGHT = 0.25  # the first lead is `main` unless it has less
MAX_DISTANCE = 2.0  # that of unrelated shapes
LOG_FLOOR = 0.01  # keeps the smallest values from dominating a logarithm
OPENING_DISTANCE = -3.0  # log: as if the beats had all been alike
NEAR_DOMINANT = 3 * SAME_SHAPE  # a beat within this distance teaches what is usual
AFTER_DOMINANT = -0.7  # log distance of the beat before, for an interval to count as usual
USUAL_DISTANCE_PACE = 0.1  # the share of the memory that a new beat makes up
USUAL_P_PACE = 0.05  # likewise
USUAL_RR_PACE = 0.03  # slower, to outlast a run of early beats
KNOWN_CREDIT = 2.0  # of the dominant template: a stream that opens in VT alarms before it has earned this
OWN_VERDICT_USES = 2.5  # a template with fewer beats may be noise, and takes the dominant one's shape
P_WAVE = UNJUDGED = -1  # in place of a template, and of its shape


# Intervals, distances and ratios are logarithms.
RHYTHM_FEATURES = floats(
    "rr", "rr_to_median", "rr_to_usual", "distance", "like_previous", "widening", "bluntness", "envelope",
    "noise", "p_likeness", "p_share", "rr_to_previous", "rr_to_mean", "previous_rr_to_median",
    "earlier_rr_to_median", "jitter", "steadiness", "share_shorter", "own_distance", "kin_share", "own_share",
    "own_lateness", "own_repeats", "usual_distance", "previous_distance", "usual_p_likeness", "main_weight",
)  # fmt: skip
SEQUEL_FEATURES = floats(
    "known", "rr_to_median", "rr_to_usual", "distance", "like_previous", "widening", "envelope", "rr_to_this",
    "both_rr_to_median", "p_likeness",
)  # fmt: skip
# Models of formats 1 and 2 store no names, and read the first features in this order.
FEATURES = np.dtype(
    [
        ("rhythm", RHYTHM_FEATURES),
        ("main", LEAD_FEATURES),
        ("other", LEAD_FEATURES),
        ("next", SEQUEL_FEATURES),  # zero while the next beat is unknown
        ("history", HISTORY_FEATURES),
        ("atrial", ATRIAL_FEATURES),
        ("shape", SHAPE_FEATURES),
    ]
)
FEATURE_NAMES = names_of(FEATURES)
COLUMN = {name: index for index, name in enumerate(FEATURE_NAMES)}

STATE = np.dtype(
    [
        ("features", FEATURES),
        ("match", MATCH),
        ("history", HISTORY),
        ("p_timing", P_TIMING),
        ("beat", "f8", (2, SPAN)),
        ("previous_beat", "f8", (2, SPAN)),
        ("weights", "f8", 2),
        ("intervals_s", "f8", RR_KEPT),  # newest first
        ("changes", "f8", RR_KEPT - 1),  # log, from each of those to the one before it
        ("beats", "i8"),
        ("last_r_peak", "i8"),
        ("usual_rr_s", "f8"),
        ("usual_distance", "f8"),
        ("previous_distance", "f8"),
        ("usual_p_likeness", "f8"),
    ]
)


@dataclass(slots=True)
class Described:
    features: Floats  # in the order of FEATURE_NAMES
    template: int  # names the beat's shape
    dominant: bool  # that shape is known to be the patient's own
    shape: str = "N"  # what it is, if it is not ectopic: N, L, R or /
    shift: int = 0  # samples from its mark to the place of the template's

    def feature(self, name: str) -> float:
        return self.features.item(COLUMN[name])


@lean_helper
def _cut_beat(state: Record, samples: Floats) -> None:
    first = BEFORE - STEP * (R_AT + MAX_SHIFT)
    for lead in range(samples.shape[1]):
        beat = state["beat"][lead]
        for i in range(SPAN):
            at = min(first + STEP * i, len(samples) - STEP)
            beat[i] = (samples[at, lead] + samples[at + 1, lead]) / 2


@lean_helper
def _describe_timing(state: Record, r_peak: int) -> tuple[float, float]:
    """Returns the interval in seconds, and its share of the expected one."""
    out, past, changes = state["features"]["rhythm"], state["intervals_s"], state["changes"]
    rr_s = min(max((r_peak - state["last_r_peak"]) / FS, RR_LIMITS_S[0]), RR_LIMITS_S[1])
    rr_s, known = rr_s if state["beats"] else FIRST_RR_S, state["beats"] - 1
    if known < OPENING_BEATS:
        state["usual_rr_s"] = median_of_first(past, known) if known > 0 else rr_s
        for i in range(max(known, 0), RR_KEPT):
            past[i] = state["usual_rr_s"]
        for i in range(1, RR_KEPT):
            changes[i - 1] = abs(np.log(past[i - 1] / past[i]))
    mean_s = jitter = steadiness = shorter = 0.0
    for i in range(RR_KEPT):
        mean_s += past[i] / RR_KEPT
        shorter += (past[i] < rr_s) / RR_KEPT
    for i in range(RR_KEPT - 1):
        jitter += min(changes[i], MAX_JITTER) / RR_KEPT
        steadiness += (changes[i] < ALIKE) / RR_KEPT
    median_s = median_of_first(past, RR_IN_MEDIAN)
    out["rr"], out["rr_to_median"] = np.log(rr_s), np.log(rr_s / median_s)
    out["rr_to_usual"], out["rr_to_mean"] = np.log(rr_s / state["usual_rr_s"]), np.log(rr_s / mean_s)
    out["rr_to_previous"] = np.log(rr_s / past[0])
    out["previous_rr_to_median"] = np.log(past[0] / median_s)
    out["earlier_rr_to_median"] = np.log(past[1] / median_s)
    out["jitter"], out["steadiness"], out["share_shorter"] = jitter, steadiness, shorter
    return rr_s, rr_s / (mean_s / 2 + (past[0] + past[1]) / 4)


@lean_helper
def _describe_leads(state: Record, own: Record, dominant: Record, n_leads: int) -> None:
    features, weights, shift = state["features"], state["weights"], state["match"]["dominant_shift"]
    out, main = features["rhythm"], 0 if weights[0] >= MAIN_LEAD_WEIGHT else 1
    is_usual = state["match"]["slot"] == state["match"]["dominant"]
    out["main_weight"] = weights[main]
    out["p_likeness"] = out["p_share"] = out["like_previous"] = 0.0
    for place in range(2):
        described = features["other"] if place else features["main"]
        weight = weights[(main + place) % 2]
        lead = (main + place) % n_leads if weight else main
        beat, usual = state["beat"][lead], dominant["shape"][lead]
        describe_form(beat, usual, described)
        describe_likeness(beat, usual, state["previous_beat"][lead], shift, described)
        describe_own_template(own["shape"][lead], usual, is_usual, described)
        out["p_likeness"] += weight * described["p_likeness"]
        out["p_share"] += weight * described["usual_p_share"]
        out["like_previous"] += weight * described["qrs_like_previous"]


@lean_helper
def _describe_match(state: Record, own: Record, dominant: Record, bluntness: float) -> None:
    out, match = state["features"]["rhythm"], state["match"]
    out["distance"] = np.log(match["dominant_distance"] + LOG_FLOOR)
    out["own_distance"] = np.log(min(match["distance"], MAX_DISTANCE) + LOG_FLOOR)
    out["bluntness"], out["widening"] = np.log(bluntness), np.log(bluntness / dominant["bluntness"])
    out["kin_share"] = np.log((match["kin"] + 0.5) / match["uses"])
    out["own_share"] = np.log(own["uses"] / match["uses"])
    out["own_lateness"], out["own_repeats"] = np.log(own["lateness"]), own["repeats"]
    out["usual_distance"], out["previous_distance"] = state["usual_distance"], state["previous_distance"]
    out["usual_p_likeness"] = state["usual_p_likeness"]


@lean_helper
def _remember(state: Record, r_peak: int, rr_s: float) -> None:
    seen = state["features"]["rhythm"]
    if state["match"]["dominant_distance"] < NEAR_DOMINANT:
        state["usual_distance"] += USUAL_DISTANCE_PACE * (seen["distance"] - state["usual_distance"])
        state["usual_p_likeness"] += USUAL_P_PACE * (seen["p_likeness"] - state["usual_p_likeness"])
        if state["previous_distance"] < AFTER_DOMINANT:
            state["usual_rr_s"] += max(USUAL_RR_PACE, 1 / (state["beats"] + 1)) * (rr_s - state["usual_rr_s"])
    push_front(state["changes"], abs(seen["rr_to_previous"]))
    push_front(state["intervals_s"], rr_s)
    for lead in range(2):
        for i in range(SPAN):
            state["previous_beat"][lead, i] = state["beat"][lead, i]
    state["beats"], state["last_r_peak"] = state["beats"] + 1, r_peak
    state["previous_distance"] = seen["distance"]


@lean_helper
def _shape_of(state: Record, shapes: Records) -> int:
    own, dominant = shapes[state["match"]["slot"]], shapes[state["match"]["dominant"]]
    state["features"]["shape"] = own["chances"]
    return int(own["verdict"] if own["uses"] > OWN_VERDICT_USES else dominant["verdict"])


@kernel
def _judge_shape(states: Records, shapes: Records, views: Views, model: Parts) -> int:
    """Of the last beat's template."""
    own, weights = shapes[states[0]["match"]["slot"]], states[0]["weights"][: len(views)]
    own["verdict"], own["unjudged"] = judge_template(own["shape"], weights, views, model, own["chances"]), 0
    return int(_shape_of(states[0], shapes))


@lean_kernel
def _describe(
    samples: Floats, r_peak: int, envelope: float, noise: float, chance: float, first_share: float,
    learning: bool, states: Records, shapes: Records, verdicts: Records, p_waves: Records, p_count: int,
) -> tuple[int, bool, int, int]:  # fmt: skip
    state, n_leads = states[0], samples.shape[1]
    features, match, number = state["features"], state["match"], state["beats"]
    state["weights"][0], state["weights"][1] = first_share, 1 - first_share
    beat, weights = state["beat"][:n_leads], state["weights"][:n_leads]
    _cut_beat(state, samples)
    if is_own_p_wave(beat, shapes[most_credit(shapes)], weights, chance):
        return P_WAVE, False, 0, 0
    rr_s, lateness = _describe_timing(state, r_peak)
    bluntness = 0.0
    for lead in range(n_leads):
        bluntness += weights[lead] * measure(beat[lead], R_AT + MAX_SHIFT)[1]

    find(shapes, beat, weights, number, match)
    own, dominant = shapes[match["slot"]], shapes[match["dominant"]]
    fade(shapes, learning)
    fold_in(own, beat, weights, match["shift"], number, bluntness, lateness)
    if learning:
        give_credit(own, dominant, number, rr_s)

    rhythm = features["rhythm"]
    rhythm["envelope"], rhythm["noise"] = np.log(envelope + LOG_FLOOR), noise
    _describe_leads(state, own, dominant, n_leads)
    _describe_match(state, own, dominant, bluntness)
    onset = BEFORE + STEP * (
        match["dominant_shift"] - MAX_SHIFT + qrs_onset(dominant["shape"][:n_leads]) - R_AT
    )
    atrial = features["atrial"]
    describe_atrium(
        state["p_timing"], verdicts, p_waves, p_count, r_peak, r_peak + AFTER, rhythm["rr"], atrial
    )
    # The sinus node keeps its pace through a block, so the beats after one are not early.
    dropped = atrial["p_waves"] > 1 and state["previous_distance"] < AFTER_DOMINANT
    cycle = rhythm["rr"] + (
        atrial["pp_to_rr"] if dropped and abs(atrial["pp_to_previous"]) < GRADUAL else 0.0
    )
    recall(state["history"], samples, onset, cycle, rhythm["distance"], weights, features["history"])
    _remember(state, r_peak, rr_s)
    is_dominant = match["slot"] == match["dominant"] and own["credit"] >= KNOWN_CREDIT
    own["unjudged"] += 1
    is_new = own["uses"] * MIN_PACE < 1 or own["unjudged"] * MIN_PACE >= 1  # it is young, or has been renewed
    shape = UNJUDGED if is_new else _shape_of(state, shapes)
    return own["born"], is_dominant, shape, STEP * (match["shift"] - MAX_SHIFT)


class BeatDescriber:
    def __init__(
        self, trace: RingBuffer, leads: Sequence[str], atrium: AtrialNetwork, shapes: ShapeClassifier
    ) -> None:
        """If the names in `leads` change, call `forget`."""
        self._trace, self._leads, self._views, self._shape_model = trace, leads, views_of(leads), shapes.parts
        self.atrium = AtrialReader(atrium, trace)
        self._state, self._templates = np.zeros(1, STATE), np.zeros(SLOTS, TEMPLATE)
        self._state["usual_distance"] = self._state["previous_distance"] = OPENING_DISTANCE
        self._features: Floats = np.ndarray(len(FEATURE_NAMES), float, self._state)

    def describe(self, beat: Detection, learning: bool) -> Described | None:
        """None for the patient's own P wave. With `learning`, a beat may count towards what is normal."""
        samples = self._trace.read(beat.r_peak - BEFORE, beat.r_peak + AFTER)
        first_share = beat.first_share
        if beat.first_weight < MIN_WEIGHT or beat.last_weight < MIN_WEIGHT:
            first_share = float(beat.first_weight >= beat.last_weight)
        atrium = self.atrium
        atrium.catch_up()
        template, dominant, shape, shift = _describe(
            samples, beat.r_peak, beat.height, beat.noise_height, beat.chance, first_share, learning,
            self._state, self._templates, atrium.verdicts, atrium.p_waves, atrium.count,
        )  # fmt: skip
        if template == P_WAVE:
            return None
        if shape == UNJUDGED:
            shape = _judge_shape(self._state, self._templates, self._views, self._shape_model)
        return Described(self._features.copy(), template, dominant, SHAPES[shape], shift)

    def forget(self) -> None:
        self._views = views_of(self._leads)
        self._templates["uses"] = self._templates["credit"] = 0.0
        self._state["history"]["beats"] = 0


@lean_kernel
def _note_sequels(rows: Records, following: Records) -> None:
    for row in range(len(rows)):
        this, after, told = rows[row]["rhythm"], following[row]["rhythm"], rows[row]["next"]
        told["known"], told["rr_to_this"] = 1.0, after["rr"] - this["rr"]
        told["both_rr_to_median"] = np.log1p(np.exp(told["rr_to_this"])) + this["rr_to_median"]
        told["rr_to_median"], told["rr_to_usual"] = after["rr_to_median"], after["rr_to_usual"]
        told["distance"], told["like_previous"] = after["distance"], after["like_previous"]
        told["widening"], told["envelope"] = after["widening"], after["envelope"]
        told["p_likeness"] = after["p_likeness"]


def with_sequel(features: Floats, following: Floats) -> Floats:
    """Adds what the next beat tells about a beat. Takes one beat's features, or rows of them."""
    told, after = np.array(features, float, order="C"), np.ascontiguousarray(following, float)
    _note_sequels(np.frombuffer(told, FEATURES), np.frombuffer(after, FEATURES))
    return told
