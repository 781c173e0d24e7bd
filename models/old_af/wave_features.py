"""Whether one P wave leads the beats, and whether the signal is clean enough to tell.

The lead with the steadiest atrial wave speaks for all: a P wave in any lead rules out AF. The later half of
the beats is also judged apart, since those come from the sinus node however many others are premature.
Heights are logarithms of ratios, so the gain does not matter.
"""

import numpy as np

from dsp.base import Floats
from dsp.compiled import helper, lean_helper
from dsp.records import Record, Records
from models.old_af.intervals import quantile, sort
from models.old_af.waves import ATRIAL_POINTS, FLOOR_MV, QRS_POINTS

FAR_POINTS = 10  # the start of the atrial stretch, to 0.27 s before the R peak, seldom holds a P wave
NEAR_POINT = 16  # 0.2 s before the R peak: from here on, the T wave is over even at 110/min
EDGE_POINTS = 3  # its end may hold the start of a wide QRS
HALF_F_WAVE = 7  # points: half a cycle of fibrillation at 6.4 Hz
LEAST_LENGTH = 1e-9

WAVE_FEATURES = (
    "p_agreement",  # mean cosine between the atrial waves of any two beats
    "late_p_agreement",
    "early_p_agreement",
    "inner_p_agreement",  # of the late beats, short of the QRS
    "near_p_agreement",  # of the late beats, clear of the T wave
    "quiet_p_agreement",  # of the half of the beats that hold the least artefact
    "far_agreement",  # of the late beats, before the P wave's place
    "worst_p_likeness",  # quartiles of each beat's cosine with the late beats' mean wave
    "best_p_likeness",
    "p_to_qrs",
    "p_to_rest",  # the rest is what remains of a late beat's atrial wave without the mean
    "p_place",  # the point at which the mean wave is tallest
    "p_with_qrs",  # its sign there, times that of the QRS
    "rest_to_qrs",
    "rest_to_hiss",
    "rest_unevenness",  # from beat to beat: fibrillation is always there, artefact comes and goes
    "rest_swing",  # correlation over half a cycle of fibrillation
    "hiss_to_qrs",
    "qrs_agreement",
    "worst_qrs_likeness",  # lowest tenth
    "qrs_unevenness",
    "quality",
)
ATRIAL_ACTIVITY = np.dtype([(name, float) for name in WAVE_FEATURES])


@helper
def describe_waves(beats: Records, waves: Records, features: Record) -> None:
    """Fills in the features. Four of the beats at least must be conducted."""
    by_interval = _conducted_by_interval(beats)
    early, late = by_interval[: len(by_interval) // 2], by_interval[len(by_interval) // 2 :]
    mean, best, best_agreement = np.empty(ATRIAL_POINTS), 0, -np.inf
    for lead in range(waves.shape[1]):
        agreement = _agreement(waves[:, lead], late, FAR_POINTS, ATRIAL_POINTS, mean)
        # Among leads with no P wave, the cleaner one is the better witness.
        agreement = (1 + agreement) * _mean_quality(waves[:, lead]) ** 0.25
        if agreement > best_agreement:
            best, best_agreement = lead, agreement
    chosen = waves[:, best]
    features["quality"] = _mean_quality(chosen)
    features["far_agreement"] = _agreement(chosen, late, 0, FAR_POINTS, mean)
    features["inner_p_agreement"] = _agreement(chosen, late, FAR_POINTS, ATRIAL_POINTS - EDGE_POINTS, mean)
    features["near_p_agreement"] = _agreement(chosen, late, NEAR_POINT, ATRIAL_POINTS, mean)
    features["quiet_p_agreement"] = _agreement(
        chosen, _quiet_half(chosen, by_interval), FAR_POINTS, ATRIAL_POINTS, mean
    )
    features["early_p_agreement"] = _agreement(chosen, early, FAR_POINTS, ATRIAL_POINTS, mean)
    features["p_agreement"] = _agreement(chosen, by_interval, FAR_POINTS, ATRIAL_POINTS, mean)
    features["late_p_agreement"] = _agreement(chosen, late, FAR_POINTS, ATRIAL_POINTS, mean)
    _describe_likeness(chosen, by_interval, mean, features)
    qrs_mv, qrs_sign = _describe_qrs(chosen, by_interval, features)
    _describe_heights(chosen, late, qrs_mv, qrs_sign, features)


@helper
def _conducted_by_interval(beats: Records) -> np.ndarray:
    """The rows of the conducted beats, from the earliest to the latest."""
    rows, intervals, count = np.empty(len(beats), np.int64), np.empty(len(beats)), 0
    for row in range(len(beats)):
        intervals[row] = beats[row]["interval_s"]
        if not beats[row]["ventricular"]:
            rows[count] = row
            count += 1
    return _sort_rows(rows[:count], intervals)


@helper
def _quiet_half(waves: Records, rows: np.ndarray) -> np.ndarray:
    lengths = np.empty(len(waves))
    for row in rows:
        lengths[row] = _length(waves[row]["atrial"], 0, ATRIAL_POINTS)
    return _sort_rows(rows.copy(), lengths)[: len(rows) // 2 + 1]


@helper
def _sort_rows(rows: np.ndarray, keys: Floats) -> np.ndarray:
    for i in range(1, len(rows)):
        row, place = rows[i], i
        while place and keys[rows[place - 1]] > keys[row]:
            rows[place] = rows[place - 1]
            place -= 1
        rows[place] = row
    return rows


@lean_helper
def _mean_quality(waves: Records) -> float:
    total = 0.0
    for row in range(len(waves)):
        total += waves[row]["quality"]
    return total / len(waves)


@lean_helper
def _dot(one: Floats, other: Floats, start: int, stop: int) -> float:
    total = 0.0
    for i in range(start, stop):
        total += one[i] * other[i]
    return total


@lean_helper
def _length(wave: Floats, start: int, stop: int) -> float:
    return _dot(wave, wave, start, stop) ** 0.5 + LEAST_LENGTH


@lean_helper
def _agreement(waves: Records, rows: np.ndarray, start: int, stop: int, total: Floats) -> float:
    """Also leaves in `total` the sum of the waves, each of unit length so that no artefact outweighs."""
    total[:] = 0.0
    for row in rows:
        wave = waves[row]["atrial"]
        weight = 1 / _length(wave, start, stop)
        for i in range(start, stop):
            total[i] += wave[i] * weight
    return (_dot(total, total, start, stop) - len(rows)) / (len(rows) * (len(rows) - 1))


@helper
def _describe_likeness(waves: Records, rows: np.ndarray, mean: Floats, features: Record) -> None:
    likeness, length = np.empty(len(rows)), _length(mean, FAR_POINTS, ATRIAL_POINTS)
    for i in range(len(rows)):
        wave = waves[rows[i]]["atrial"]
        shared = _dot(wave, mean, FAR_POINTS, ATRIAL_POINTS)
        likeness[i] = shared / length / _length(wave, FAR_POINTS, ATRIAL_POINTS)
    sort(likeness)
    features["worst_p_likeness"] = quantile(likeness, 0.25)
    features["best_p_likeness"] = quantile(likeness, 0.75)


@helper
def _describe_qrs(waves: Records, rows: np.ndarray, features: Record) -> tuple[float, float]:
    """Returns the usual height and its sign."""
    total, heights, likeness = np.zeros(QRS_POINTS), np.empty(len(rows)), np.empty(len(rows))
    for row in rows:
        for i in range(QRS_POINTS):
            total[i] += waves[row]["qrs"][i]
    length = _length(total, 0, QRS_POINTS)
    for i in range(len(rows)):
        likeness[i] = _dot(waves[rows[i]]["qrs"], total, 0, QRS_POINTS) / length
        heights[i] = waves[rows[i]]["qrs_mv"]
    sort(heights)
    features["qrs_agreement"] = length / len(rows)
    features["worst_qrs_likeness"] = quantile(sort(likeness), 0.1)
    features["qrs_unevenness"] = np.log(quantile(heights, 0.9) / quantile(heights, 0.1))
    middle = total[QRS_POINTS // 2 - 1] + total[QRS_POINTS // 2]
    return quantile(heights, 0.5), 1.0 if middle > 0 else -1.0


@helper
def _usual_wave(waves: Records, rows: np.ndarray) -> Floats:
    """A mean in which a beat counts for less the more artefact it holds."""
    usual, weights = np.zeros(ATRIAL_POINTS), 0.0
    for row in rows:
        wave = waves[row]["atrial"]
        weight = 1 / (_length(wave, 0, ATRIAL_POINTS) + FLOOR_MV)
        weights += weight
        for i in range(ATRIAL_POINTS):
            usual[i] += wave[i] * weight
    for i in range(ATRIAL_POINTS):
        usual[i] /= weights
    return usual


@helper
def _describe_heights(
    waves: Records, rows: np.ndarray, qrs_mv: float, qrs_sign: float, features: Record
) -> None:
    usual, rest = _usual_wave(waves, rows), np.empty(ATRIAL_POINTS)
    rests, hisses, swing = np.empty(len(rows)), np.empty(len(rows)), 0.0
    for k in range(len(rows)):
        for i in range(ATRIAL_POINTS):
            rest[i] = waves[rows[k]]["atrial"][i] - usual[i]
        length = _length(rest, 0, ATRIAL_POINTS)
        swing += _dot(rest, rest[HALF_F_WAVE:], 0, ATRIAL_POINTS - HALF_F_WAVE) / length**2
        rests[k], hisses[k] = length / ATRIAL_POINTS**0.5 + FLOOR_MV, waves[rows[k]]["hiss_mv"]
    place = 0
    for i in range(ATRIAL_POINTS - EDGE_POINTS):
        if abs(usual[i]) > abs(usual[place]):
            place = i
    p_mv, rest_mv = abs(usual[place]) + FLOOR_MV, quantile(sort(rests), 0.5)
    hiss_mv = quantile(sort(hisses), 0.5)
    features["p_place"] = place
    features["p_with_qrs"] = usual[place] / p_mv * qrs_sign
    features["p_to_qrs"] = np.log(p_mv / qrs_mv)
    features["p_to_rest"] = np.log(p_mv / rest_mv)
    features["rest_to_qrs"] = np.log(rest_mv / qrs_mv)
    features["rest_to_hiss"] = np.log(rest_mv / hiss_mv)
    features["rest_unevenness"] = np.log(quantile(rests, 0.9) / quantile(rests, 0.1))
    features["rest_swing"] = swing / len(rows)
    features["hiss_to_qrs"] = np.log(hiss_mv / qrs_mv)
