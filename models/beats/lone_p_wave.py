"""Knows a lone P wave by the patient's own: in standstill it goes on, and may be as tall as a QRS.

The dominant template holds the P wave. A detection is that wave if it has the same form in every lead, a like
size, and nothing after it, where a QRS has its T wave. A wave far smaller than the patient's QRS, and of
another shape, is taken for one too unless the network vouches for it.
"""

import numpy as np

from dsp.base import Floats
from dsp.compiled import lean_helper
from dsp.records import Record
from models.beats.beat_shape import MAX_SHIFT, QRS_ZONE, R_AT, SHIFTS, compare, measure, qrs_onset

# Places are samples of a template, at 180 Hz.
MIN_USES = 8.0  # show the template to be the patient's, and no artefact
MIN_CREDIT = 3.0  # or so much will do
PEAKS = (8, R_AT - 10)  # where a P wave may peak
# The stretch compared, about that peak. Past the template's QRS onset it is a flat line.
BEFORE = 16  # 90 ms
AFTER = 40  # 220 ms, in which a QRS would have its T wave begin
EDGE = 3  # samples that give the level at each end of the P wave
SAME_FORM = 0.75  # correlation, if the network sees no QRS
SAME_FORM_DESPITE_NETWORK = 0.93  # and if it is sure of one
MIN_GAIN = 0.5  # of the patient's P wave
MAX_GAIN = 3.2  # a stretched atrium, or another gain, makes it taller
SURELY_QRS = 0.7
SHARP = 1.5  # bluntness: few P waves are as sharp
SHARP_CHANCE = 0.5  # of a QRS, by the network, is then enough
LIKE_QRS = 0.85  # correlation with the patient's QRS, at any size
# Shares of that QRS's energy, and the network's chance of a QRS that so small a wave of another shape needs.
FAINT = 0.06  # a quarter of its height
FAINT_CHANCE = 0.9
SMALL = 0.3  # about half its height
SMALL_CHANCE = 0.15


@lean_helper
def _fit(beat: Floats, shape: Floats, weights: Floats, peak: int, onset: int) -> tuple[float, float]:
    """The wave's correlation and gain against the template's P wave, if that peaks at `peak`."""
    products = waves = models = 1e-9
    for lead in range(len(beat)):
        rest = 0.0
        for at in range(onset - EDGE, onset):  # `mean` would have every start import SciPy's linear algebra
            rest += shape[lead, at] / EDGE
        sum_wave = sum_model = product = wave_energy = model_energy = 0.0
        for step in range(-BEFORE, AFTER):
            at = max(0, peak + step)
            wave, model = beat[lead, R_AT + MAX_SHIFT + step], shape[lead, at] if at < onset else rest
            sum_wave, sum_model, product = sum_wave + wave, sum_model + model, product + wave * model
            wave_energy, model_energy = wave_energy + wave**2, model_energy + model**2
        count, heard = BEFORE + AFTER, weights[lead] > 0
        products += heard * (product - sum_wave * sum_model / count)
        waves += heard * (wave_energy - sum_wave**2 / count)
        models += heard * (model_energy - sum_model**2 / count)
    return products / np.sqrt(waves * models), products / models


@lean_helper
def _against_qrs(beat: Floats, shape: Floats, weights: Floats) -> tuple[float, float]:
    """The wave's likeness to the patient's QRS, and its share of that one's energy in its largest lead."""
    likeness = share = 0.0
    for shift in range(SHIFTS):
        together = 0.0
        for lead in range(len(beat)):
            correlation, energy, usual_energy = compare(beat[lead], shape[lead], shift, QRS_ZONE)
            together += weights[lead] * correlation
            share = max(share, (weights[lead] > 0) * energy / usual_energy)
        likeness = max(likeness, together)
    return likeness, share


@lean_helper
def _is_no_smaller(beat: Floats, shape: Floats, weights: Floats) -> bool:
    for lead in range(len(beat)):
        _, energy, usual_energy = compare(beat[lead], shape[lead], np.int64(MAX_SHIFT), QRS_ZONE)
        if weights[lead] and energy > SMALL * usual_energy:
            return True
    return False


@lean_helper
def is_own_p_wave(beat: Floats, dominant: Record, weights: Floats, qrs_chance: float) -> bool:
    if dominant["uses"] < MIN_USES and dominant["credit"] < MIN_CREDIT:
        return False
    shape = dominant["shape"][: len(beat)]
    if qrs_chance >= SURELY_QRS and _is_no_smaller(beat, shape, weights):
        return False  # as for nearly every beat, so this spares the search
    likeness, share = _against_qrs(beat, shape, weights)
    if likeness > LIKE_QRS and (share > SMALL or qrs_chance >= SMALL_CHANCE):
        return False
    sharp = measure(beat[int(weights[-1] > weights[0])], R_AT + MAX_SHIFT)[1] < SHARP
    if (share > SMALL and qrs_chance >= SURELY_QRS) or (sharp and qrs_chance >= SHARP_CHANCE):
        return False
    if (share < FAINT and qrs_chance < FAINT_CHANCE) or (share < SMALL and qrs_chance < SMALL_CHANCE):
        return True
    onset, needed = qrs_onset(shape), SAME_FORM + qrs_chance * (SAME_FORM_DESPITE_NETWORK - SAME_FORM)
    for peak in range(PEAKS[0], min(PEAKS[1], onset - EDGE)):
        correlation, gain = _fit(beat, shape, weights, peak, onset)
        if correlation > needed and MIN_GAIN < gain < MAX_GAIN:
            return True
    return False
