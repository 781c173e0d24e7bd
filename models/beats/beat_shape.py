"""Measures of one beat's shape in one lead, by itself and against a template.

Waves are at 180 Hz, from 280 ms before R to 250 ms after; a beat has MAX_SHIFT more at each end. Shapes are
scaled by their own height and turned upright, so that the features mean the same for any gain and polarity.
"""

import numpy as np

from dsp.base import Floats
from dsp.compiled import lean_helper
from dsp.correlation import add_products
from dsp.records import Record
from models.runtime.feature_names import floats

LENGTH = 95  # samples of a template
R_AT = 50  # the sample of its R peak
MAX_SHIFT = 8  # 44 ms: the mark may move between the R and the S of one shape
SHIFTS = 2 * MAX_SHIFT + 1
P_ZONE = (6, 38)  # 240 to 70 ms before R
QRS_ZONE = (32, 74)  # 100 ms before R to 130 ms after
T_ZONE = (68, 95)  # 100 to 250 ms after R
QRS_BEFORE = 20  # a QRS is measured from 110 ms before R
QRS_AFTER = 26  # to 145 ms after
WIDTH_SHARES = (0.1, 0.9)  # of the slope energy, between which the width is taken
ONSET_SEARCH = (R_AT - 26, R_AT + 12)  # 145 ms before R to 65 ms after
RESTING_SLOPE = 0.1  # of the steepest: the QRS has not begun
RESTING_STEPS = 3  # for so long
ROUGH_ENDS = 34  # samples at each end of a beat, where roughness is noise
WAVE_AT = np.array([-18, -14, -11, -8, -6, -4, -2, 0, 2, 4, 6, 8, 11, 14, 18, 23, 29, 36, 43])  # from R
WAVE_BASE = (-20, -16)  # from R: the PR segment, whose level is the wave's zero
WAVE_LIMIT = 2.0  # QRS heights
# These keep the smallest values from dominating a logarithm.
HEIGHT_FLOOR_MV = 0.2
ROUGHNESS_FLOOR = 0.01
UNLIKENESS_FLOOR = 0.005
TINY = 1e-4  # keeps a flat lead's ratios finite

# "Usual" is the dominant template, and "own" the one that the beat joined. Sizes and ratios are logarithms.
_MEASURES = floats(
    "width", "bluntness", "width_to_usual", "bluntness_to_usual", "own_width_to_usual",
    "own_bluntness_to_usual", "usual_width", "usual_bluntness", "height_to_usual", "energy_to_usual",
    "qrs_unlikeness", "p_energy_to_usual", "t_energy_to_usual", "usual_p_share", "own_p_to_usual",
    "roughness", "height", "p_share", "t_share", "qrs_likeness", "p_likeness", "t_likeness",
    "own_p_likeness", "same_polarity", "qrs_like_previous", "p_like_previous",
)  # fmt: skip
LEAD_FEATURES = np.dtype([*_MEASURES.descr, ("wave", "f8", len(WAVE_AT))])
SEARCH = np.dtype(
    [
        ("sums", "f8", (2, SHIFTS)),  # of the beat's QRS in each lead, at each shift
        ("energies", "f8", (2, SHIFTS)),
        ("products", "f8", SHIFTS),
        ("distances", "f8", SHIFTS),
    ]
)


@lean_helper
def compare(a: Floats, b: Floats, shift: int, zone: tuple[int, int]) -> tuple[float, float, float]:
    """Correlation of `a` (moved by `shift`) with `b` in a zone, and the energy of each about its mean."""
    moved, fixed = a[zone[0] + shift : zone[1] + shift], b[zone[0] : zone[1]]
    sum_a = sum_b = aa = bb = ab = 0.0
    for i in range(len(fixed)):
        x, y = moved[i], fixed[i]
        sum_a, sum_b, aa, bb, ab = sum_a + x, sum_b + y, aa + x * x, bb + y * y, ab + x * y
    n = len(fixed)
    aa, bb = max(aa - sum_a * sum_a / n, 0.0) + TINY, max(bb - sum_b * sum_b / n, 0.0) + TINY
    return (ab - sum_a * sum_b / n) / np.sqrt(aa * bb), aa, bb


@lean_helper
def begin_search(beat: Floats, search: Record) -> None:
    """Notes what `align` needs of the beat, once for all the templates."""
    for lead in range(len(beat)):
        wave, length = beat[lead][QRS_ZONE[0] :], QRS_ZONE[1] - QRS_ZONE[0]
        total = squares = 0.0
        for i in range(length - 1):
            total, squares = total + wave[i], squares + wave[i] ** 2
        for shift in range(SHIFTS):  # the window slides
            total, squares = total + wave[shift + length - 1], squares + wave[shift + length - 1] ** 2
            search["sums"][lead, shift] = total
            search["energies"][lead, shift] = max(squares - total**2 / length, 0.0) + TINY
            total, squares = total - wave[shift], squares - wave[shift] ** 2


@lean_helper
def _spread(wave: Floats) -> tuple[float, float]:
    """The sum, and the energy about the mean."""
    total = squares = 0.0
    for i in range(len(wave)):
        total, squares = total + wave[i], squares + wave[i] ** 2
    return total, max(squares - total**2 / len(wave), 0.0) + TINY


@lean_helper
def align(beat: Floats, template: Floats, weights: Floats, search: Record) -> tuple[float, int]:
    """The least distance between a beat and a template, and the shift that gives it."""
    distances, products = search["distances"], search["products"]
    distances[:] = 0.0
    for lead in range(len(beat)):
        fixed, weight = template[lead][QRS_ZONE[0] : QRS_ZONE[1]], weights[lead]
        total, energy = _spread(fixed)
        for shift in range(SHIFTS):
            products[shift] = -search["sums"][lead, shift] * total / len(fixed)  # takes out the means
        add_products(beat[lead][QRS_ZONE[0] :], fixed, products[:])
        for shift in range(SHIFTS):
            unlike = 1 - 2 * products[shift] / (search["energies"][lead, shift] + energy)
            distances[shift] += 2 * weight * unlike
    best = 0
    for shift in range(SHIFTS):
        best = shift if distances[shift] < distances[best] else best
    return distances[best], best


@lean_helper
def measure(wave: Floats, centre: int) -> tuple[float, float, float, float]:
    """A QRS's width (the span of most of its slope energy), bluntness, height and polarity."""
    first, last = centre - QRS_BEFORE, centre + QRS_AFTER
    base = (wave[first] + wave[first + 2] + wave[last]) / 3
    slopes = area = low = high = 0.0
    for i in range(first, last):
        slopes += (wave[i + 1] - wave[i - 1]) ** 2
        area += (wave[i] - base) ** 2
        low, high = min(low, wave[i] - base), max(high, wave[i] - base)
    running = width = 0.0
    for i in range(first, last):
        share = (wave[i + 1] - wave[i - 1]) ** 2 / (slopes + TINY**2) + TINY**2
        width += max(0.0, min(running + share, WIDTH_SHARES[1]) - max(running, WIDTH_SHARES[0])) / share
        running += share
    bluntness = np.sqrt((area + TINY) / (slopes + TINY))
    return max(width, 1.0), bluntness, high - low + np.sqrt(TINY), 1.0 if high > -low else -1.0


@lean_helper
def qrs_onset(template: Floats) -> int:
    """Where the leads' summed slope last rested before the QRS."""
    steepest, resting = TINY**2, 0
    for i in range(ONSET_SEARCH[1], ONSET_SEARCH[0], -1):
        slope = 0.0
        for lead in range(len(template)):
            slope += abs(template[lead, i + 1] - template[lead, i - 1])
        steepest = max(steepest, slope)
        resting = resting + 1 if i < R_AT - 2 and slope < RESTING_SLOPE * steepest else 0
        if resting == RESTING_STEPS:
            return i + RESTING_STEPS - 1
    return R_AT - QRS_BEFORE


@lean_helper
def _roughness(beat: Floats) -> float:
    roughness = 0.0
    for i in range(1, ROUGH_ENDS):
        roughness += abs(beat[i + 1] - 2 * beat[i] + beat[i - 1])
        roughness += abs(beat[-i - 2] - 2 * beat[-i - 1] + beat[-i])
    return roughness


@lean_helper
def describe_form(beat: Floats, usual: Floats, out: Record) -> None:
    """The QRS's width and size."""
    centre = R_AT + MAX_SHIFT
    width, bluntness, height, sign = measure(beat, centre)
    usual_width, usual_bluntness, usual_height, usual_sign = measure(usual, R_AT)
    out["width"], out["bluntness"] = np.log(width), np.log(bluntness)
    out["usual_width"], out["usual_bluntness"] = np.log(usual_width), np.log(usual_bluntness)
    out["width_to_usual"] = out["width"] - out["usual_width"]
    out["bluntness_to_usual"] = out["bluntness"] - out["usual_bluntness"]
    out["height"], out["height_to_usual"] = np.log(height + HEIGHT_FLOOR_MV), np.log(height / usual_height)
    out["roughness"] = np.log(_roughness(beat) / height + ROUGHNESS_FLOOR)
    out["same_polarity"] = sign * usual_sign
    base = (beat[centre + WAVE_BASE[0]] + beat[centre + WAVE_BASE[1]]) / 2
    for i in range(len(WAVE_AT)):
        out["wave"][i] = max(-WAVE_LIMIT, min(WAVE_LIMIT, sign * (beat[centre + WAVE_AT[i]] - base) / height))


@lean_helper
def describe_likeness(beat: Floats, usual: Floats, previous: Floats, shift: int, out: Record) -> None:
    """The P wave, QRS and T wave against those of the dominant template and of the previous beat."""
    unshifted = shift - shift  # not a literal, for which `compare` would be compiled again
    out["qrs_likeness"], qrs, usual_qrs = compare(beat, usual, shift, QRS_ZONE)
    out["p_likeness"], p, usual_p = compare(beat, usual, shift, P_ZONE)
    out["t_likeness"], t, usual_t = compare(beat, usual, shift, T_ZONE)
    out["qrs_unlikeness"] = np.log(1 + UNLIKENESS_FLOOR - out["qrs_likeness"])
    out["energy_to_usual"] = np.log(qrs / usual_qrs)
    out["p_energy_to_usual"], out["t_energy_to_usual"] = np.log(p / usual_p), np.log(t / usual_t)
    out["usual_p_share"] = np.log(usual_p / usual_qrs)
    out["p_share"], out["t_share"] = np.log(p / qrs), np.log(t / qrs)
    out["qrs_like_previous"] = compare(beat, previous, unshifted, QRS_ZONE)[0]
    out["p_like_previous"] = compare(beat, previous, unshifted, P_ZONE)[0]


@lean_helper
def describe_own_template(own: Floats, usual: Floats, is_usual: bool, out: Record) -> None:
    """The template that the beat joined against the dominant one, after `describe_form`."""
    out["own_p_likeness"], own_p, usual_p = compare(own, usual, np.int64(0), P_ZONE)
    if is_usual:  # exactly, or the trees would decide by rounding errors, which differ between processors
        out["own_width_to_usual"] = out["own_bluntness_to_usual"] = out["own_p_to_usual"] = 0.0
        return
    width, bluntness, _, _ = measure(own, R_AT)
    out["own_width_to_usual"] = np.log(width) - out["usual_width"]
    out["own_bluntness_to_usual"] = np.log(bluntness) - out["usual_bluntness"]
    out["own_p_to_usual"] = np.log(own_p / usual_p)
