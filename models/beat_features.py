"""What the beat classifier sees of a beat: its shape against the patient's templates, and its timing.

Shapes are scaled by their own height and turned upright, and the cleaner lead comes first, so that the
features mean the same for any lead, gain and polarity. One lead stands in for a missing second.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, Floats
from dsp.compiled import helper, kernel
from dsp.detect import FIRST_WEIGHT, HEIGHT, NOISE_HEIGHT, R_PEAK
from models import beat_history
from models.templates import (
    CREDIT,
    EARLINESS,
    LAST_SEEN,
    LENGTH,
    MAX_SHIFT,
    P_ZONE,
    QRS_ZONE,
    R_AT,
    REPEATS,
    SAME_SHAPE,
    SLOTS,
    T_ZONE,
    USES,
    WIDTH,
    align,
    compare,
    learn,
    measure,
    qrs_onset,
)

SPAN = LENGTH + 2 * MAX_SHIFT
RR_KEPT = 24
RHYTHM_FEATURES, LEAD_FEATURES = 27, 45
N_SHAPE = RHYTHM_FEATURES + 2 * LEAD_FEATURES
N_FEATURES = N_SHAPE + beat_history.N_HISTORY
N_SEQUEL = 10
SEQUEL = slice(N_SHAPE, N_SHAPE + N_SEQUEL)  # where model files expect it; later features follow it
# The columns that others read. Intervals and ratios are logarithms.
RR, RR_TO_MEDIAN, RR_TO_USUAL, TO_DOMINANT, TO_PREVIOUS, WIDENING, BLUNTNESS, PEAK, NOISE = range(9)
P_LIKENESS, P_SHARE = 9, 10
P_TO_LATE = N_SHAPE + beat_history.P_TO_LATE
WAVE_AT = np.array([-18, -14, -11, -8, -6, -4, -2, 0, 2, 4, 6, 8, 11, 14, 18, 23, 29, 36, 43])

_COUNT, _LAST_R, _USUAL_RR, _USUAL_DISTANCE, _LAST_DISTANCE, _USUAL_P = range(6)


@helper
def _describe_lead(
    beat: Floats, dominant: Floats, own: Floats, previous: Floats, shift: int, out: Floats
) -> None:
    width, blunt, height, sign = measure(beat, R_AT + MAX_SHIFT)
    usual_width, usual_blunt, usual_height, usual_sign = measure(dominant, R_AT)
    own_width, own_blunt, _, _ = measure(own, R_AT)
    r, energy, usual_energy = compare(beat, dominant, shift, QRS_ZONE)
    r_p, p_energy, usual_p = compare(beat, dominant, shift, P_ZONE)
    r_t, t_energy, usual_t = compare(beat, dominant, shift, T_ZONE)
    r_own_p, own_p, _ = compare(own, dominant, 0, P_ZONE)
    roughness = 0.0
    for i in range(1, 34):
        roughness += abs(beat[i + 1] - 2 * beat[i] + beat[i - 1]) + abs(
            beat[-i - 2] - 2 * beat[-i - 1] + beat[-i]
        )
    ratios = (
        width, blunt, width / usual_width, blunt / usual_blunt, own_width / usual_width,
        own_blunt / usual_blunt, usual_width, usual_blunt, height / usual_height, energy / usual_energy,
        1.005 - r, p_energy / usual_p, t_energy / usual_t, usual_p / usual_energy, own_p / usual_p,
        roughness / height + 0.01, height + 0.2, p_energy / energy, t_energy / energy,
    )  # fmt: skip
    for i in range(19):
        out[i] = np.log(ratios[i])
    out[19], out[20], out[21], out[22], out[23] = r, r_p, r_t, r_own_p, sign * usual_sign
    out[24], out[25] = compare(beat, previous, 0, QRS_ZONE)[0], compare(beat, previous, 0, P_ZONE)[0]
    base = (beat[R_AT + MAX_SHIFT - 20] + beat[R_AT + MAX_SHIFT - 16]) / 2
    for i in range(len(WAVE_AT)):
        out[26 + i] = max(-2.0, min(2.0, sign * (beat[R_AT + MAX_SHIFT + WAVE_AT[i]] - base) / height))


@kernel
def _describe(
    samples: Floats, origin: int, found: Floats, shapes: Floats, stats: Floats, state: Floats, rrs: Floats,
    work: Floats, weights: Floats, rows: Floats, brief: Floats,
) -> None:  # fmt: skip
    beat, previous, n_leads = work[0], work[1], samples.shape[1]
    for k in range(len(found)):
        row, r_peak, number = rows[k], int(found[k, R_PEAK]), state[_COUNT]
        first = r_peak - origin - 2 * (R_AT + MAX_SHIFT)
        for lead in range(n_leads):
            for i in range(SPAN):
                previous[lead, i] = beat[lead, i]
                beat[lead, i] = (samples[first + 2 * i, lead] + samples[first + 2 * i + 1, lead]) / 2
        weights[0] = found[k, FIRST_WEIGHT]
        weights[1] = 1 - weights[0]
        main = 0 if weights[0] >= 0.25 else 1

        rr = min(max((r_peak - state[_LAST_R]) / FS, 0.1), 3.0) if number else 0.8
        if number < 2:
            state[_USUAL_RR] = rr
            for i in range(RR_KEPT):
                rrs[i] = rr
        median = mean = jitter = steady = 0.0
        shorter = 0
        for i in range(RR_KEPT):
            mean += rrs[i] / RR_KEPT
            shorter += rrs[i] < rr
            if i:
                change = abs(np.log(rrs[i] / rrs[i - 1]))
                jitter += min(change, 0.3) / RR_KEPT
                steady += (change < 0.05) / RR_KEPT
        for i in range(9):
            rank = 0
            for j in range(9):
                rank += rrs[j] < rrs[i] or (rrs[j] == rrs[i] and j < i)
            if rank == 4:
                median = rrs[i]
        earliness = rr / (0.5 * mean + 0.25 * (rrs[0] + rrs[1]))

        dominant = spare = slot = int(np.int64(0))  # no literal, or each helper is compiled twice
        shift = dominant_shift = MAX_SHIFT + slot
        for i in range(SLOTS):
            if stats[i, CREDIT] > stats[dominant, CREDIT]:
                dominant = i
        nearest, to_dominant, uses, kin = 1e9, 0.0, 1.0, 0.0
        stalest = 1e9
        for i in range(SLOTS):
            worth = stats[i, USES] + (0.5 if number - stats[i, LAST_SEEN] < 5 and stats[i, USES] else 0.0)
            if worth < stalest and (i != dominant or not stats[i, USES]):
                spare, stalest = i, worth
            if stats[i, USES]:
                distance, moved = align(beat, shapes[i], weights)
                uses += stats[i, USES]
                kin += stats[i, USES] * np.exp(-distance / 0.25)
                if i == dominant:
                    to_dominant, dominant_shift = distance, moved
                if distance < nearest:
                    nearest, slot, shift = distance, i, moved
        if to_dominant < 0.6 * SAME_SHAPE and nearest < SAME_SHAPE:
            slot, shift = dominant, dominant_shift
        if nearest >= SAME_SHAPE:
            slot, shift = spare, MAX_SHIFT
            stats[slot, USES] = stats[slot, CREDIT] = 0.0
            stats[slot, LAST_SEEN] = -2.0
        blunt = 0.0
        for lead in range(n_leads):
            blunt += weights[lead] * measure(beat[lead], R_AT + MAX_SHIFT)[1]
        learn(beat, shapes, stats, slot, shift, dominant, number, blunt, earliness, rr)

        p_likeness = p_share = to_previous = 0.0
        for place in range(2):
            lead = (main + place) % n_leads
            out = row[RHYTHM_FEATURES + place * LEAD_FEATURES :]
            _describe_lead(
                beat[lead], shapes[dominant, lead], shapes[slot, lead], previous[lead], dominant_shift, out
            )
            weight = weights[(main + place) % 2]
            p_likeness += weight * out[20]
            p_share += weight * out[13]
            to_previous += weight * out[24]
        distance, widening = np.log(to_dominant + 0.01), np.log(blunt / stats[dominant, WIDTH])
        rhythm = (
            np.log(rr), np.log(rr / median), np.log(rr / state[_USUAL_RR]), distance, to_previous, widening,
            np.log(blunt), np.log(found[k, HEIGHT] + 0.01), found[k, NOISE_HEIGHT], p_likeness, p_share,
            np.log(rr / rrs[0]), np.log(rr / mean), np.log(rrs[0] / median), np.log(rrs[1] / median), jitter,
            steady, shorter / RR_KEPT, np.log(min(nearest, 2.0) + 0.01), np.log((kin + 0.5) / uses),
            np.log(stats[slot, USES] / uses), np.log(stats[slot, EARLINESS]), stats[slot, REPEATS],
            state[_USUAL_DISTANCE], state[_LAST_DISTANCE], state[_USUAL_P], weights[main],
        )  # fmt: skip
        for i in range(RHYTHM_FEATURES):
            row[i] = rhythm[i]
        brief[k, 0] = first + 2 * (dominant_shift + qrs_onset(shapes[dominant]))
        brief[k, 1], brief[k, 2], brief[k, 3] = row[RR], distance, weights[0]

        if to_dominant < 3 * SAME_SHAPE:
            state[_USUAL_DISTANCE] += 0.1 * (distance - state[_USUAL_DISTANCE])
            state[_USUAL_P] += 0.05 * (p_likeness - state[_USUAL_P])
            if state[_LAST_DISTANCE] < -0.7:
                state[_USUAL_RR] += max(0.03, 1 / (number + 1)) * (rr - state[_USUAL_RR])
        for i in range(RR_KEPT - 1, 0, -1):
            rrs[i] = rrs[i - 1]
        rrs[0] = rr
        state[_COUNT], state[_LAST_R], state[_LAST_DISTANCE] = number + 1, r_peak, distance


class BeatDescriber:
    def __init__(self, n_leads: int) -> None:
        self._shapes, self._stats = np.zeros((SLOTS, n_leads, LENGTH)), np.zeros((SLOTS, 6))
        self._state, self._rrs = np.zeros(6), np.zeros(RR_KEPT)
        self._state[[_USUAL_DISTANCE, _LAST_DISTANCE]] = -3.0
        self._work, self._weights = np.zeros((2, n_leads, SPAN)), np.zeros(2)
        self._history = beat_history.BeatHistory(n_leads)

    def describe(self, samples: Floats, origin: int, found: Floats) -> Floats:
        """One row of features for each detection. `samples` begins at stream sample `origin`."""
        rows, brief = np.empty((len(found), N_FEATURES)), np.empty((len(found), 4))
        state = self._shapes, self._stats, self._state, self._rrs, self._work, self._weights
        _describe(samples, origin, found, *state, rows, brief)
        rows[:, N_SHAPE:] = self._history.recall(brief, samples)
        return rows

    def forget(self) -> None:
        self._stats[:] = 0.0
        self._history.forget()


def is_early(rows: Floats) -> NDArray[np.bool_]:
    """Whether each beat is early by any measure, or lies in a run that began early."""
    measures = [RR_TO_MEDIAN, *(N_SHAPE + column for column in beat_history.EARLINESS)]
    return np.asarray(rows[:, measures].min(axis=1) < -0.06)


def with_sequel(rows: Floats, following: Floats | None) -> Floats:
    """Adds what the next beat tells about each beat, or zeros while that is unknown."""
    sequel = np.zeros((len(rows), N_SEQUEL))
    if following is not None:
        sequel[:, 0] = 1.0
        sequel[:, 1:7] = following[:, [RR_TO_MEDIAN, RR_TO_USUAL, TO_DOMINANT, TO_PREVIOUS, WIDENING, PEAK]]
        sequel[:, 7] = following[:, RR] - rows[:, RR]
        sequel[:, 8] = np.logaddexp(following[:, RR], rows[:, RR]) - rows[:, RR] + rows[:, RR_TO_MEDIAN]
        sequel[:, 9] = following[:, P_LIKENESS]
    return np.concatenate([rows[:, :N_SHAPE], sequel, rows[:, N_SHAPE:]], axis=1)
