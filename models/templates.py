"""Templates of the patient's own beats, learned as the stream goes.

A beat joins the template it resembles, or replaces the least used one. The dominant template is the one
with the most credit. A beat earns little credit if it is early or wide, and almost none if it is wide and
fast, so neither bigeminy nor ventricular tachycardia becomes the patient's normal. If the dominant shape
vanishes and a calm rhythm of like width takes its place, the lead has changed and the new shape takes over.
"""

import numpy as np

from dsp.base import Floats
from dsp.compiled import helper

SLOTS = 12
# A template is at 180 Hz, from 280 ms before R to 250 ms after. These are its zones.
LENGTH, R_AT = 95, 50
P_ZONE, QRS_ZONE, T_ZONE = (6, 38), (32, 74), (68, 95)
MAX_SHIFT = 8  # 44 ms: the mark may move between the R and the S of one shape
SAME_SHAPE = 0.16  # squared distance over the pair's mean energy
FADE = 0.996  # a beat: credit lasts a few minutes
LOST_AFTER = 24  # beats without the dominant shape

CREDIT, USES, WIDTH, EARLINESS, LAST_SEEN, REPEATS = range(6)


@helper
def compare(a: Floats, b: Floats, shift: int, zone: tuple[int, int]) -> tuple[float, float, float]:
    """Correlation of `a` (moved by `shift`) with `b` in a zone, and the energy of each about its mean."""
    sum_a = sum_b = aa = bb = ab = 0.0
    for i in range(zone[0], zone[1]):
        x, y = a[i + shift], b[i]
        sum_a, sum_b, aa, bb, ab = sum_a + x, sum_b + y, aa + x * x, bb + y * y, ab + x * y
    n = zone[1] - zone[0]
    aa, bb = max(aa - sum_a * sum_a / n, 0.0) + 1e-4, max(bb - sum_b * sum_b / n, 0.0) + 1e-4
    return (ab - sum_a * sum_b / n) / np.sqrt(aa * bb), aa, bb


@helper
def align(beat: Floats, template: Floats, weights: Floats) -> tuple[float, int]:
    """The least distance between a beat (with its margins) and a template, and the shift that gives it."""
    best, best_shift = 1e9, MAX_SHIFT
    for shift in range(2 * MAX_SHIFT + 1):
        distance = 0.0
        for lead in range(len(beat)):
            r, aa, bb = compare(beat[lead], template[lead], shift, QRS_ZONE)
            distance += weights[lead] * 2 * (1 - 2 * r * np.sqrt(aa * bb) / (aa + bb))
        if distance < best:
            best, best_shift = distance, shift
    return best, best_shift


@helper
def measure(wave: Floats, centre: int) -> tuple[float, float, float, float]:
    """A QRS's width (the span of the middle 80% of its slope energy), bluntness, height and polarity."""
    first, last = centre - 20, centre + 26
    base = (wave[first] + wave[first + 2] + wave[last]) / 3
    total = area = low = high = 0.0
    for i in range(first, last):
        total += (wave[i + 1] - wave[i - 1]) ** 2
        area += (wave[i] - base) ** 2
        low, high = min(low, wave[i] - base), max(high, wave[i] - base)
    running = width = 0.0
    for i in range(first, last):
        share = (wave[i + 1] - wave[i - 1]) ** 2 / (total + 1e-9) + 1e-9
        width += max(0.0, min(running + share, 0.9) - max(running, 0.1)) / share
        running += share
    return (
        max(width, 1.0),
        np.sqrt((area + 1e-4) / (total + 1e-4)),
        high - low + 0.01,
        1.0 if high > -low else -1.0,
    )


@helper
def qrs_onset(template: Floats) -> int:
    """Where the leads' summed slope last rested before the QRS."""
    steepest, resting = 1e-6, 0
    for i in range(R_AT + 12, R_AT - 26, -1):
        slope = 0.0
        for lead in range(len(template)):
            slope += abs(template[lead, i + 1] - template[lead, i - 1])
        steepest = max(steepest, slope)
        resting = resting + 1 if i < R_AT - 2 and slope < 0.1 * steepest else 0
        if resting == 3:
            return i + 2
    return R_AT - 20


@helper
def learn(
    beat: Floats, shapes: Floats, stats: Floats, slot: int, shift: int, dominant: int, number: float,
    width: float, earliness: float, rr_s: float,
) -> None:  # fmt: skip
    """Fold a beat into the template in `slot`."""
    for other in range(SLOTS):
        stats[other, CREDIT] *= FADE
        stats[other, USES] *= FADE
    own = stats[slot]
    own[USES] += 1
    rate = max(1 / own[USES], 0.1)
    for lead in range(len(beat)):
        for i in range(LENGTH):
            shapes[slot, lead, i] += rate * (beat[lead, i + shift] - shapes[slot, lead, i])
    own[WIDTH] += rate * (width - own[WIDTH])
    own[EARLINESS] += rate * (earliness - own[EARLINESS])
    own[REPEATS] += rate * ((1.0 if number - own[LAST_SEEN] <= 1 else 0.0) - own[REPEATS])
    own[LAST_SEEN] = number
    wider = own[WIDTH] > 1.25 * stats[dominant, WIDTH]
    credit = min(earliness, 1.05) ** 3 / max(own[WIDTH], 1.2) ** 2
    own[CREDIT] += credit * (0.01 if wider and rr_s < 0.6 else 1.0)
    lost = number - stats[dominant, LAST_SEEN] > LOST_AFTER
    if lost and own[REPEATS] > 0.5 and (rr_s > 0.6 or not wider):
        stats[dominant, CREDIT] *= 0.97 if wider else 0.7
