"""What a beat looks like against a longer memory: the last minute's intervals, and the patient's P waves.

A run of supraventricular beats soon becomes the recent rhythm, so three things outlast it: a settled
interval that follows only gradual change, the spread of the last intervals, and one mean P wave each for
settled, late and early beats. P waves are read back from the QRS onset, with their trend taken out.
"""

import numpy as np

from dsp.base import Floats
from dsp.compiled import helper, kernel

N_HISTORY = 30
KEPT = 64  # intervals
P_POINTS, P_STEP, P_GAP = 18, 4, 4  # 200 ms at 90 Hz, ending 11 ms before the QRS
GRADUAL = 0.12  # the most that a sinus interval changes from beat to beat, as a logarithm
LIKE_DOMINANT = -0.9  # log distance under which a beat was conducted from above
SETTLED, LATE, EARLY, RECENT, LAST, NOW = range(6)  # P waves
P_TO_LATE, EARLINESS = 17 + LATE, (12, 14)  # the columns that others read
_COUNT, _MEAN, _SETTLED, _UNSETTLED, _WAS_CONDUCTED, _ENTRY, _RUN, _STEADINESS, _USUAL_MATCH = range(9)


@helper
def _likeness(one: Floats, other: Floats, first_weight: float) -> float:
    likeness = 0.0
    for lead in range(len(one)):
        ab, aa, bb = 0.0, 1e-4, 1e-4
        for i in range(P_POINTS):
            a, b = one[lead, i], other[lead, i]
            ab, aa, bb = ab + a * b, aa + a * a, bb + b * b
        share = 1.0 if len(one) == 1 else 0.25 + 0.5 * (1 - first_weight if lead else first_weight)
        likeness += share * 2 * ab / (aa + bb)
    return likeness


@kernel
def _recall(beats: Floats, samples: Floats, state: Floats, rrs: Floats, waves: Floats, rows: Floats) -> None:
    for k in range(len(beats)):
        onset, rr, distance, weight, row = int(beats[k, 0]), beats[k, 1], beats[k, 2], beats[k, 3], rows[k]
        count, conducted = state[_COUNT], distance < LIKE_DOMINANT
        if count < 3:
            state[_MEAN] = state[_SETTLED] = rr
            for i in range(KEPT):
                rrs[i] = rr
        for lead in range(samples.shape[1]):
            wave, mean, slope = waves[NOW, lead], 0.0, 0.0
            for i in range(P_POINTS):
                wave[i] = 0.0
                for j in range(-1, P_STEP + 1):
                    wave[i] += samples[onset - P_GAP - (P_POINTS - i) * P_STEP + j, lead] / (P_STEP + 2)
                mean += wave[i] / P_POINTS
                slope += wave[i] * (i - (P_POINTS - 1) / 2) * 12 / (P_POINTS**3 - P_POINTS)
            for i in range(P_POINTS):
                wave[i] -= mean + slope * (i - (P_POINTS - 1) / 2)

        for i in range(N_HISTORY):
            row[i] = 0.0
        longest, shortest = -9.0, 9.0
        for i in range(KEPT):
            change = rrs[i] - rr
            longest, shortest = max(longest, change), min(shortest, change)
            row[0] += (abs(change) < 0.05) / KEPT
            row[1] += (change > GRADUAL) / KEPT
            row[2] += (change > 3 * GRADUAL) / KEPT
            row[3] += (change < -GRADUAL) / KEPT
            if i == 3:
                row[4], row[5] = longest, shortest
            elif i == 15:
                row[6], row[7] = longest, shortest
            if i < 24:
                for lag in range(1, 4):
                    row[7 + lag] += min(abs(rrs[i] - rrs[i + lag]), 0.15) / 24
        if rr - rrs[0] < -GRADUAL and state[_RUN] == 0:
            state[_ENTRY], state[_RUN] = min(rrs[0], max(rrs[1], state[_MEAN])), 1.0
        elif state[_RUN] and rr < state[_ENTRY] - GRADUAL:
            state[_RUN] += 1
        else:
            state[_ENTRY], state[_RUN] = rr, 0.0
        row[11], row[12], row[13] = rr - state[_MEAN], rr - state[_SETTLED], np.log(1 + state[_UNSETTLED])
        row[14], row[15], row[16] = rr - state[_ENTRY], np.log(1 + state[_RUN]), rrs[0] - state[_SETTLED]
        for kind in range(5):
            row[17 + kind] = _likeness(waves[NOW], waves[kind], weight)
        for kind in range(2):
            row[22 + kind] = _likeness(waves[RECENT], waves[kind], weight)
        row[25], row[21] = row[21], longest
        match = max(row[17], row[18], row[20])
        if conducted:
            state[_STEADINESS] += max(0.08, 1 / (count + 1)) * (row[25] - state[_STEADINESS])
        row[24], row[26], row[27] = state[_STEADINESS], state[_USUAL_MATCH], match
        row[28], row[29] = row[17] - state[_USUAL_MATCH], min(count, 30.0) / 30

        clean = conducted and state[_WAS_CONDUCTED] > 0
        settled = abs(rr - state[_SETTLED]) < GRADUAL
        state[_UNSETTLED] = 0.0 if settled else state[_UNSETTLED] + 1
        if clean:
            slower = rr > state[_SETTLED] and abs(rr - rrs[0]) < GRADUAL
            pace = 0.15 if settled or slower else 0.003
            state[_SETTLED] += max(pace, 1 / (count + 1)) * (rr - state[_SETTLED])
        if conducted:
            if settled:
                state[_USUAL_MATCH] += max(0.03, 1 / (count + 1)) * (row[17] - state[_USUAL_MATCH])
            late, early = rr > state[_MEAN] - 0.02, rr < state[_MEAN] - GRADUAL
            paces = (0.03 * settled, 0.05 * late, 0.15 * early, 0.35, 1.0)
            for kind in range(5):
                pace = max(paces[kind], 1 / (count + 1)) if paces[kind] else 0.0
                for lead in range(samples.shape[1]):
                    for i in range(P_POINTS):
                        waves[kind, lead, i] += pace * (waves[NOW, lead, i] - waves[kind, lead, i])
        pace = max(0.01, 1 / (count + 1))
        state[_MEAN] = np.log((1 - pace) * np.exp(state[_MEAN]) + pace * np.exp(rr))
        for i in range(KEPT - 1, 0, -1):
            rrs[i] = rrs[i - 1]
        rrs[0], state[_COUNT], state[_WAS_CONDUCTED] = rr, count + 1, conducted


class BeatHistory:
    def __init__(self, n_leads: int) -> None:
        self._state, self._rrs, self._waves = np.zeros(9), np.zeros(KEPT), np.zeros((6, n_leads, P_POINTS))

    def recall(self, beats: Floats, samples: Floats) -> Floats:
        """Each beat is its QRS onset in `samples`, log interval, log distance and first lead's weight."""
        rows = np.empty((len(beats), N_HISTORY))
        _recall(beats, samples, self._state, self._rrs, self._waves, rows)
        return rows

    def forget(self) -> None:
        self._state[:] = 0.0
