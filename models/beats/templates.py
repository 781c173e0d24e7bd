"""Templates of the patient's own beats, learned as the stream goes.

A beat joins the template it resembles, or replaces the least used one. The dominant template is the one with
the most credit. A beat earns little credit if it is early or wide, almost none if it is wide and fast, and
none during a high alarm or in noise: so neither bigeminy nor VT becomes the patient's normal. If the dominant
shape vanishes and a calm rhythm of like width takes its place, the lead has changed and the new shape takes
over.
"""

import numpy as np

from dsp.base import Floats
from dsp.compiled import lean_helper
from dsp.records import Record, Records
from models.beats.beat_shape import LENGTH, MAX_SHIFT, SEARCH, align, begin_search
from models.beats.usual_shape import SHAPE_FEATURES

SLOTS = 12  # a patient has a few shapes, and noise needs room beside them
SAME_SHAPE = 0.16  # squared distance over the pair's mean energy
PLAINLY_DOMINANT = 0.6 * SAME_SHAPE  # such a beat joins the dominant template, even if another is nearer
KINDRED = 0.25  # the distance over which a template counts ever less as the beat's kin
FADE = 0.996  # a beat: credit lasts a few minutes
MIN_PACE = 0.1  # the share of a template that its newest beat makes up
LOST_AFTER = 24  # beats without the dominant shape
WIDER = 1.25  # times the dominant template's bluntness
FAST_RR_S = 0.6  # 100/min, the rate of VT
MAX_LATENESS = 1.05  # a later beat earns no more credit
MIN_BLUNTNESS = 1.2  # nor a sharper one
LATENESS_POWER = 3  # a beat that is a fifth early earns half
BLUNTNESS_POWER = 2  # one that is twice as blunt earns a quarter
MOSTLY = 0.5  # of its beats follow one another in a rhythm, unlike ectopic ones
WIDE_AND_FAST_CREDIT = 0.01  # of what it would earn otherwise
YIELD_TO_WIDER = 0.97  # what a lost dominant template keeps of its credit, a beat
YIELD_TO_LIKE = 0.7  # if the new shape is no wider

TEMPLATE = np.dtype(
    [
        ("shape", "f8", (2, LENGTH)),
        ("credit", "f8"),
        ("uses", "f8"),
        ("bluntness", "f8"),
        ("lateness", "f8"),  # its beats' interval over the usual one
        ("repeats", "f8"),  # how often it follows itself
        ("last_seen", "f8"),  # the number of that beat
        ("verdict", "i8"),  # of the model of the usual shape
        ("chances", SHAPE_FEATURES),  # likewise
        ("unjudged", "i8"),  # its beats since then
        ("born", "i8"),  # the number of its first beat, which names it
    ]
)
MATCH = np.dtype(
    [
        ("slot", "i8"),
        ("shift", "i8"),
        ("distance", "f8"),
        ("dominant", "i8"),
        ("dominant_shift", "i8"),
        ("dominant_distance", "f8"),
        ("uses", "f8"),  # of all templates
        ("kin", "f8"),  # of those like the beat
        ("search", SEARCH),
    ]
)


@lean_helper
def most_credit(templates: Records) -> int:
    dominant = 0
    for slot in range(SLOTS):
        if templates[slot]["credit"] > templates[dominant]["credit"]:
            dominant = slot
    return dominant


@lean_helper
def _least_used(templates: Records, dominant: int) -> int:
    least, slot = np.inf, dominant
    for index in range(SLOTS):
        uses = templates[index]["uses"]
        if uses < least and (index != dominant or not uses):
            least, slot = uses, index
    return slot


@lean_helper
def find(templates: Records, beat: Floats, weights: Floats, number: int, match: Record) -> None:
    """Fills `match` with the beat's template, which is an emptied one if none is like it."""
    match["dominant"] = most_credit(templates)
    match["dominant_shift"], match["dominant_distance"] = MAX_SHIFT, 0.0
    match["distance"], match["uses"], match["kin"] = np.inf, 1.0, 0.0
    begin_search(beat, match["search"])
    for slot in range(SLOTS):
        template = templates[slot]
        if not template["uses"]:
            continue
        distance, shift = align(beat, template["shape"], weights, match["search"])
        match["uses"] += template["uses"]
        match["kin"] += template["uses"] * np.exp(-distance / KINDRED)
        if slot == match["dominant"]:
            match["dominant_distance"], match["dominant_shift"] = distance, shift
        if distance < match["distance"]:
            match["distance"], match["slot"], match["shift"] = distance, slot, shift
    if match["distance"] >= SAME_SHAPE:
        match["slot"], match["shift"] = _least_used(templates, match["dominant"]), MAX_SHIFT
        template = templates[match["slot"]]
        template["uses"] = template["credit"] = 0.0
        template["last_seen"], template["born"] = -np.inf, number
    elif match["dominant_distance"] < PLAINLY_DOMINANT:
        match["slot"], match["shift"] = match["dominant"], match["dominant_shift"]


@lean_helper
def fold_in(
    template: Record,
    beat: Floats,
    weights: Floats,
    shift: int,
    number: int,
    bluntness: float,
    lateness: float,
) -> None:
    """A lead without weight teaches an old template nothing."""
    template["uses"] += 1
    pace = max(1 / template["uses"], MIN_PACE)
    for lead in range(len(beat)):
        shape = template["shape"][lead]
        for i in range(LENGTH if weights[lead] or pace == 1 else 0):
            shape[i] += pace * (beat[lead, i + shift] - shape[i])
    template["bluntness"] += pace * (bluntness - template["bluntness"])
    template["lateness"] += pace * (lateness - template["lateness"])
    template["repeats"] += pace * ((number - template["last_seen"] <= 1) - template["repeats"])
    template["last_seen"] = number


@lean_helper
def fade(templates: Records, learning: bool) -> None:
    for slot in range(SLOTS):
        templates[slot]["uses"] *= FADE
        templates[slot]["credit"] *= FADE if learning else 1.0


@lean_helper
def give_credit(own: Record, dominant: Record, number: int, rr_s: float) -> None:
    wider = own["bluntness"] > WIDER * dominant["bluntness"]
    credit = min(own["lateness"], MAX_LATENESS) ** LATENESS_POWER
    credit /= max(own["bluntness"], MIN_BLUNTNESS) ** BLUNTNESS_POWER
    own["credit"] += credit * (WIDE_AND_FAST_CREDIT if wider and rr_s < FAST_RR_S else 1.0)
    lost = number - dominant["last_seen"] > LOST_AFTER
    if lost and own["repeats"] > MOSTLY and (rr_s > FAST_RR_S or not wider):
        dominant["credit"] *= YIELD_TO_WIDER if wider else YIELD_TO_LIKE
