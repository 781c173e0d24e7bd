"""How patternless the intervals are. In AF none repeats; among ectopic beats, most do.

Intervals next to a ventricular beat are left out. Sizes are of the logarithm, so they are shares.
"""

import numpy as np

from dsp.base import Floats
from dsp.compiled import helper, lean_helper
from dsp.records import Record, Records

MIN_INTERVALS = 4  # fewer show no pattern
ALIKE = 0.03  # sinus intervals in a row seldom differ by more
ROUGHLY_ALIKE = 0.08  # nor do they with breathing
LEAST_SPREAD = 0.01  # about the jitter of the R peaks
LONGEST_PATTERN = 4  # beats: quadrigeminy
PREMATURE = 0.1  # shorter than the median by this much
UNKNOWN_STEP = 0.05  # between the steps of sinus rhythm and those of AF

INTERVAL_FEATURES = (
    "intervals",
    "ventricular_share",
    "median_interval",
    "shortest_tenth",  # this and the next four, less the median
    "shortest_quarter",
    "longest_quarter",
    "longest_tenth",
    "longest",
    "widest_gap",  # between two intervals in order of size, as a share of their range
    "commonest_share",  # of the intervals that are alike
    "small_step",  # quartiles of the change from one interval to the next
    "median_step",
    "large_step",
    "step_to_spread",  # low when the rate drifts, as with breathing
    "alike_share",  # of the steps
    "roughly_alike_share",
    "pattern_step",  # the least median change over two, three or four beats
    "pattern_to_step",
    "nearest_recent",  # median distance to the nearest of the four intervals before
    "nearest_pair",  # median distance from a pair of intervals to the most similar pair
    "nearest_pair_to_spread",
    "turning_share",  # of the intervals that are longer or shorter than both neighbours
    "compensation",  # correlation of each interval with the next: negative among premature beats
    "after_short",  # mean of the intervals that follow the shortest quarter, less the median
    "calmest_run",  # the range of the four intervals in a row that differ least
    "sinus_share",  # of the intervals that are neither premature nor the pause after one
    "sinus_step",  # this and the next two: the median step within that kind, as a logarithm
    "coupling_step",
    "pause_step",
    "step_with_ventricular",  # the median step with no interval left out
)
INTERVALS = np.dtype([(name, float) for name in INTERVAL_FEATURES])


@helper
def describe_intervals(beats: Records, features: Record) -> bool:
    """Fills in the features, unless there are too few intervals."""
    every, conducted = np.empty(len(beats)), np.empty(len(beats))
    known = count = ventricular = 0
    for i in range(1, len(beats)):
        ventricular += int(beats[i]["ventricular"])
        if beats[i]["interval_s"] > 0:
            every[known] = np.log(beats[i]["interval_s"])
            if not (beats[i]["ventricular"] or beats[i - 1]["ventricular"]):
                conducted[count] = every[known]
                count += 1
            known += 1
    if count < MIN_INTERVALS:
        return False
    logs = conducted[:count]
    features["intervals"] = count
    features["ventricular_share"] = ventricular / len(beats)
    features["step_with_ventricular"] = quantile(_steps(every[:known], 1), 0.5)
    _describe_sizes(logs, features)
    _describe_steps(logs, features)
    _describe_repeats(logs, features)
    _describe_order(logs, features)
    _describe_as_ectopy(logs, features)
    return True


@helper
def sort(values: Floats) -> Floats:
    """In place, by insertion: for a few dozen values it is quicker than NumPy's, and compiles far sooner."""
    for i in range(1, len(values)):
        value, place = values[i], i
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return values


@lean_helper
def quantile(ordered: Floats, share: float) -> float:
    place = share * (len(ordered) - 1)
    below = int(place)
    above = min(below + 1, len(ordered) - 1)
    return ordered[below] + (place - below) * (ordered[above] - ordered[below])


@helper
def _steps(logs: Floats, lag: int) -> Floats:
    steps = np.empty(len(logs) - lag)
    for i in range(len(steps)):
        steps[i] = abs(logs[i + lag] - logs[i])
    return sort(steps)


@lean_helper
def _spread(features: Record) -> float:
    return features["longest_tenth"] - features["shortest_tenth"] + LEAST_SPREAD


@helper
def _describe_sizes(logs: Floats, features: Record) -> None:
    ordered = sort(logs.copy())
    median = features["median_interval"] = quantile(ordered, 0.5)
    features["shortest_tenth"] = quantile(ordered, 0.1) - median
    features["shortest_quarter"] = quantile(ordered, 0.25) - median
    features["longest_quarter"] = quantile(ordered, 0.75) - median
    features["longest_tenth"] = quantile(ordered, 0.9) - median
    features["longest"] = ordered[-1] - median
    gap, alike, first = 0.0, 1, 0
    for i in range(1, len(ordered)):
        gap = max(gap, ordered[i] - ordered[i - 1])
        while ordered[i] - ordered[first] > 2 * ALIKE:
            first += 1
        alike = max(alike, i + 1 - first)
    features["widest_gap"] = gap / (ordered[-1] - ordered[0] + LEAST_SPREAD)
    features["commonest_share"] = alike / len(ordered)


@helper
def _describe_steps(logs: Floats, features: Record) -> None:
    steps = _steps(logs, 1)
    features["small_step"] = quantile(steps, 0.25)
    median = features["median_step"] = quantile(steps, 0.5)
    features["large_step"] = quantile(steps, 0.75)
    features["step_to_spread"] = median / _spread(features)
    alike = roughly_alike = 0
    for step in steps:
        alike += int(step < ALIKE)
        roughly_alike += int(step < ROUGHLY_ALIKE)
    features["alike_share"] = alike / len(steps)
    features["roughly_alike_share"] = roughly_alike / len(steps)
    least = np.inf
    for lag in range(2, min(LONGEST_PATTERN, len(logs) // 2) + 1):
        least = min(least, quantile(_steps(logs, lag), 0.5))
    features["pattern_step"] = least
    features["pattern_to_step"] = least / (median + LEAST_SPREAD)


@helper
def _describe_repeats(logs: Floats, features: Record) -> None:
    recent, pairs = np.empty(len(logs) - 1), np.empty(len(logs) - 1)
    for i in range(1, len(logs)):
        to_recent = to_pair = np.inf
        for j in range(max(0, i - LONGEST_PATTERN), i):
            to_recent = min(to_recent, abs(logs[i] - logs[j]))
        for j in range(1, len(logs)):
            if j != i:
                to_pair = min(to_pair, max(abs(logs[i] - logs[j]), abs(logs[i - 1] - logs[j - 1])))
        recent[i - 1], pairs[i - 1] = to_recent, to_pair
    calmest = np.inf
    for i in range(len(logs) - LONGEST_PATTERN + 1):
        shortest = longest = logs[i]
        for log in logs[i : i + LONGEST_PATTERN]:
            shortest, longest = min(shortest, log), max(longest, log)
        calmest = min(calmest, longest - shortest)
    features["calmest_run"] = np.log(calmest + LEAST_SPREAD)
    features["nearest_recent"] = quantile(sort(recent), 0.5)
    # By chance alone, the nearest of n points in a plane comes closer with the root of n.
    features["nearest_pair"] = quantile(sort(pairs), 0.5) * len(pairs) ** 0.5
    features["nearest_pair_to_spread"] = features["nearest_pair"] / _spread(features)


@lean_helper
def _describe_order(logs: Floats, features: Record) -> None:
    median, turns, shorts = features["median_interval"], 0, 0
    product = energy = after_short = 0.0
    for i in range(1, len(logs)):
        before, this = logs[i - 1] - median, logs[i] - median
        product += before * this
        energy += (before**2 + this**2) / 2
        if before <= features["shortest_quarter"]:
            after_short += this
            shorts += 1
        if i > 1:
            turns += int((logs[i] - logs[i - 1]) * (logs[i - 1] - logs[i - 2]) < 0)
    features["turning_share"] = turns / (len(logs) - 2)
    features["compensation"] = product / (energy + LEAST_SPREAD**2)
    features["after_short"] = after_short / max(1, shorts) / _spread(features)


@helper
def _describe_as_ectopy(logs: Floats, features: Record) -> None:
    """If premature beats explain the intervals, then each of their three kinds is steady."""
    sinus, coupling, pause = np.empty(len(logs)), np.empty(len(logs)), np.empty(len(logs))
    sinuses = couplings = pauses = 0
    short = features["median_interval"] - PREMATURE
    for i in range(len(logs)):
        if logs[i] < short:
            coupling[couplings] = logs[i]
            couplings += 1
        elif i and logs[i - 1] < short:
            pause[pauses] = logs[i]
            pauses += 1
        else:
            sinus[sinuses] = logs[i]
            sinuses += 1
    features["sinus_share"] = sinuses / len(logs)
    features["sinus_step"] = _log_step(sinus[:sinuses])
    features["coupling_step"] = _log_step(coupling[:couplings])
    features["pause_step"] = _log_step(pause[:pauses])


@helper
def _log_step(logs: Floats) -> float:
    return np.log((quantile(_steps(logs, 1), 0.5) if len(logs) > 1 else UNKNOWN_STEP) + LEAST_SPREAD / 2)
