"""What a beat looks like against a longer memory: the last minute's intervals, and the patient's P waves.

A run of supraventricular beats soon becomes the recent rhythm, so three things outlast it: a settled
interval that follows only gradual change, the spread of the last intervals, and one mean P wave each for
settled, late and early beats. P waves are read back from the QRS onset, with their trend taken out.
Intervals are logarithms, so their differences are ratios.
"""

import numpy as np

from dsp.base import Floats
from dsp.compiled import lean_helper
from dsp.records import Record
from models.runtime.feature_names import floats

KEPT = 64  # intervals
NEAR = 4  # intervals, in the measures of that name
RECENT = 16  # likewise
LAGGED = 24  # over which a pattern of one, two or three beats is sought
OPENING_BEATS = 9  # until then the settled interval is their median, which one artefact does not move
FAMILIAR_BEATS = 30.0  # by then the memories mean something
ALIKE = 0.05  # two intervals that differ by less
GRADUAL = 0.12  # the most that a sinus interval changes from beat to beat
FAR_LONGER = 3 * GRADUAL  # as the sinus interval is beside that of an SVT
MAX_CHANGE = 0.15  # one premature beat must not outweigh a steady rhythm
ON_TIME = 0.02  # short of the mean interval, a beat still counts as late
LIKE_DOMINANT = -0.9  # log distance under which a beat was conducted from above
P_POINTS = 18  # 200 ms
P_STEP = 4  # samples: 90 Hz
P_GAP = 4  # samples: they end 11 ms before the QRS
FLAT_ENERGY = 2e-4  # mV²: two flat lines are not alike
LEAST_LEAD_SHARE = 0.25  # the P wave may be plainer in the lead with the lesser QRS

# The share of each memory that a new beat makes up.
MEAN_PACE = 0.01  # about a minute and a half
SETTLED_PACE = 0.15  # follows the sinus rate
UNSETTLED_PACE = 0.003  # an abrupt change takes minutes to become the settled rate
STEADINESS_PACE = 0.08
SETTLED_P_PACE = 0.03
LATE_P_PACE = 0.05
EARLY_P_PACE = 0.15  # early beats are few
RECENT_P_PACE = 0.35  # the last three or so

_P_WAVE = ("f8", (2, P_POINTS))
HISTORY = np.dtype(
    [
        ("intervals", "f8", KEPT),  # newest first
        ("p_now", *_P_WAVE),
        ("p_settled", *_P_WAVE),
        ("p_late", *_P_WAVE),
        ("p_early", *_P_WAVE),
        ("p_recent", *_P_WAVE),
        ("p_previous", *_P_WAVE),
        ("beats", "i8"),
        ("mean", "f8"),
        ("settled", "f8"),
        ("unsettled_beats", "f8"),
        ("was_conducted", "?"),
        ("before_run", "f8"),  # the interval from which a run of early beats set out
        ("run_beats", "f8"),
        ("p_steadiness", "f8"),
        ("usual_p_match", "f8"),
    ]
)
HISTORY_FEATURES = floats(
    "share_alike", "share_longer", "share_far_longer", "share_shorter", "longest_near", "shortest_near",
    "longest_recent", "shortest_recent", "change_at_lag_1", "change_at_lag_2", "change_at_lag_3",
    "to_mean", "to_settled", "unsettled_beats", "to_before_run", "run_beats", "previous_to_settled",
    "p_like_settled", "p_like_late", "p_like_early", "p_like_recent", "longest", "recent_p_like_settled",
    "recent_p_like_late", "p_steadiness", "p_like_previous", "usual_p_match", "best_p_match",
    "p_match_to_usual", "familiarity",
)  # fmt: skip


@lean_helper
def median_of_first(values: Floats, count: int) -> float:
    for candidate in range(count):
        rank = 0
        for other in range(count):
            rank += values[other] < values[candidate] or (
                values[other] == values[candidate] and other < candidate
            )
        if rank == count // 2:
            return float(values[candidate])
    return np.nan


@lean_helper
def push_front(values: Floats, value: float) -> None:
    for i in range(len(values) - 1, 0, -1):
        values[i] = values[i - 1]
    values[0] = value


@lean_helper
def _read_p_wave(samples: Floats, onset: int, waves: Floats) -> None:
    middle = (P_POINTS - 1) / 2
    for lead in range(samples.shape[1]):
        wave, mean, slope = waves[lead], 0.0, 0.0
        for i in range(P_POINTS):
            wave[i] = 0.0
            for j in range(-1, P_STEP + 1):
                wave[i] += samples[onset - P_GAP - (P_POINTS - i) * P_STEP + j, lead] / (P_STEP + 2)
            mean += wave[i] / P_POINTS
            slope += wave[i] * (i - middle) * 12 / (P_POINTS**3 - P_POINTS)  # by least squares
        for i in range(P_POINTS):
            wave[i] -= mean + slope * (i - middle)


@lean_helper
def _likeness(one: Floats, other: Floats, weights: Floats) -> float:
    likeness = 0.0
    for lead in range(len(weights)):
        ab, energies = 0.0, FLAT_ENERGY
        for i in range(P_POINTS):
            ab += one[lead, i] * other[lead, i]
            energies += one[lead, i] ** 2 + other[lead, i] ** 2
        share = weights[lead]
        if 0 < share < 1:
            share = LEAST_LEAD_SHARE + (1 - 2 * LEAST_LEAD_SHARE) * share
        likeness += share * 2 * ab / energies
    return likeness


@lean_helper
def _describe_spread(intervals: Floats, interval: float, out: Record) -> None:
    alike = longer = far_longer = shorter = 0
    longest, shortest = -np.inf, np.inf
    for i in range(KEPT):
        change = intervals[i] - interval
        longest, shortest = max(longest, change), min(shortest, change)
        alike += abs(change) < ALIKE
        longer += change > GRADUAL
        far_longer += change > FAR_LONGER
        shorter += change < -GRADUAL
        if i + 1 == NEAR:
            out["longest_near"], out["shortest_near"] = longest, shortest
        elif i + 1 == RECENT:
            out["longest_recent"], out["shortest_recent"] = longest, shortest
    out["longest"], out["share_alike"], out["share_shorter"] = longest, alike / KEPT, shorter / KEPT
    out["share_longer"], out["share_far_longer"] = longer / KEPT, far_longer / KEPT
    out["change_at_lag_1"] = out["change_at_lag_2"] = out["change_at_lag_3"] = 0.0
    for i in range(LAGGED):
        out["change_at_lag_1"] += min(abs(intervals[i] - intervals[i + 1]), MAX_CHANGE) / LAGGED
        out["change_at_lag_2"] += min(abs(intervals[i] - intervals[i + 2]), MAX_CHANGE) / LAGGED
        out["change_at_lag_3"] += min(abs(intervals[i] - intervals[i + 3]), MAX_CHANGE) / LAGGED


@lean_helper
def _describe_run(past: Record, interval: float, out: Record) -> None:
    previous, earlier = past["intervals"][0], past["intervals"][1]
    if interval - previous < -GRADUAL and not past["run_beats"]:
        past["before_run"], past["run_beats"] = min(previous, max(earlier, past["mean"])), 1.0
    elif past["run_beats"] and interval < past["before_run"] - GRADUAL:
        past["run_beats"] += 1
    else:
        past["before_run"], past["run_beats"] = interval, 0.0
    out["to_mean"], out["to_settled"] = interval - past["mean"], interval - past["settled"]
    out["to_before_run"] = interval - past["before_run"]
    out["previous_to_settled"] = previous - past["settled"]
    out["unsettled_beats"], out["run_beats"] = np.log1p(past["unsettled_beats"]), np.log1p(past["run_beats"])
    out["familiarity"] = min(past["beats"], FAMILIAR_BEATS) / FAMILIAR_BEATS


@lean_helper
def _pace(past: Record, usual: float) -> float:
    """A young memory is a plain mean."""
    return float(max(usual, 1 / (past["beats"] + 1)))


@lean_helper
def _describe_p_wave(past: Record, weights: Floats, conducted: bool, out: Record) -> None:
    out["p_like_settled"] = _likeness(past["p_now"], past["p_settled"], weights)
    out["p_like_late"] = _likeness(past["p_now"], past["p_late"], weights)
    out["p_like_early"] = _likeness(past["p_now"], past["p_early"], weights)
    out["p_like_recent"] = _likeness(past["p_now"], past["p_recent"], weights)
    out["p_like_previous"] = _likeness(past["p_now"], past["p_previous"], weights)
    out["recent_p_like_settled"] = _likeness(past["p_recent"], past["p_settled"], weights)
    out["recent_p_like_late"] = _likeness(past["p_recent"], past["p_late"], weights)
    if conducted:
        past["p_steadiness"] += _pace(past, STEADINESS_PACE) * (out["p_like_previous"] - past["p_steadiness"])
    out["p_steadiness"], out["usual_p_match"] = past["p_steadiness"], past["usual_p_match"]
    out["best_p_match"] = max(out["p_like_settled"], out["p_like_late"], out["p_like_recent"])
    out["p_match_to_usual"] = out["p_like_settled"] - past["usual_p_match"]


@lean_helper
def _blend(memory: Floats, wave: Floats, weights: Floats, pace: float) -> None:
    for lead in range(len(weights)):
        for i in range(P_POINTS if weights[lead] else 0):
            memory[lead, i] += pace * (wave[lead, i] - memory[lead, i])


@lean_helper
def _remember_p_wave(past: Record, interval: float, weights: Floats, settled: bool, match: float) -> None:
    if settled:
        past["usual_p_match"] += _pace(past, SETTLED_P_PACE) * (match - past["usual_p_match"])
        _blend(past["p_settled"], past["p_now"], weights, _pace(past, SETTLED_P_PACE))
    if interval > past["mean"] - ON_TIME:
        _blend(past["p_late"], past["p_now"], weights, _pace(past, LATE_P_PACE))
    if interval < past["mean"] - GRADUAL:
        _blend(past["p_early"], past["p_now"], weights, _pace(past, EARLY_P_PACE))
    _blend(past["p_recent"], past["p_now"], weights, _pace(past, RECENT_P_PACE))
    _blend(past["p_previous"], past["p_now"], weights, _pace(past, 1.0))


@lean_helper
def _remember_interval(past: Record, interval: float, settled: bool, conducted: bool) -> None:
    past["unsettled_beats"] = 0.0 if settled else past["unsettled_beats"] + 1
    if conducted and past["was_conducted"]:
        slowing = interval > past["settled"] and abs(interval - past["intervals"][0]) < GRADUAL
        pace = _pace(past, SETTLED_PACE if settled or slowing else UNSETTLED_PACE)
        past["settled"] += pace * (interval - past["settled"])
    pace = _pace(past, MEAN_PACE)
    past["mean"] = np.log((1 - pace) * np.exp(past["mean"]) + pace * np.exp(interval))
    push_front(past["intervals"], interval)
    past["beats"], past["was_conducted"] = past["beats"] + 1, conducted


@lean_helper
def _open_history(past: Record, interval: float) -> None:
    """The first beat has no interval, and the second's stands for all until there are more."""
    known = past["beats"] - 1
    typical = median_of_first(past["intervals"], known) if known > 0 else interval
    past["mean"] = past["settled"] = typical
    past["before_run"] = min(past["before_run"], typical)  # a gap among the first beats begins no run
    for i in range(max(known, 0), KEPT):
        past["intervals"][i] = typical


@lean_helper
def recall(
    past: Record, samples: Floats, onset: int, interval: float, distance: float, weights: Floats, out: Record
) -> None:
    """Describes the beat whose QRS begins at `onset` in `samples`, and then remembers it."""
    conducted = distance < LIKE_DOMINANT
    if past["beats"] <= OPENING_BEATS:
        _open_history(past, interval)
    _read_p_wave(samples, onset, past["p_now"])
    _describe_spread(past["intervals"], interval, out)
    _describe_run(past, interval, out)
    _describe_p_wave(past, weights, conducted, out)
    settled = abs(interval - past["settled"]) < GRADUAL
    if conducted:
        _remember_p_wave(past, interval, weights, settled, out["p_like_settled"])
    _remember_interval(past, interval, settled, conducted)
