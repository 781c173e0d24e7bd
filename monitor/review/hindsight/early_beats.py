"""Puts right which beats came early, where the monitor was misled by the rhythm just before.

It calls no beat early while AF may be beginning or has just ended, and it gets used to a long run. Looking
back, a run is plain: the rate jumps from one beat to the next, stays high, and drops as suddenly.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.base import Floats
from monitor.review.findings import Findings, Labels, aami_classes, commonest
from monitor.review.kinds import ATRIAL, BLOCKS, Kind
from monitor.review.spans import Spans

STEADY_INTERVALS = 4  # before the run, which give the usual interval
STEADY_RATIO = 1.25  # of the longest of them to the shortest
ONSET_SHARE, RUN_SHARE = 0.75, 0.8  # of the usual interval: the first of a run, and the rest
END_RATIO = 1.3  # of the interval that ends a run to the last in it
LONGEST_RR_S = 0.6  # 100/min
LEAST_BEATS = 3
AFTER_BLOCK_S = 300.0
LEAST_SINUS_INTERVALS = 20
ON_TIME_SHARE = 0.85  # of the usual sinus interval
LEAST_QUALITY = 0.65  # noise makes short intervals too


def with_early_beats(findings: Findings, times: Floats, labels: Labels, rhythms: dict[Kind, Spans]) -> Labels:
    rr_s, classes, labels = np.diff(times), aami_classes(labels), labels.copy()
    if len(rr_s) <= STEADY_INTERVALS:
        return labels
    eligible = np.isin(classes, ("N", "S")) & ~(
        findings.seconds["quality"][times.astype(int)] < LEAST_QUALITY
    )
    for kind in (*ATRIAL, *BLOCKS, Kind.VF):
        eligible &= ~rhythms[kind].holds(times)
    before = sliding_window_view(rr_s[:-1], STEADY_INTERVALS)
    usual_s = np.median(before, axis=1)
    steady = before.max(axis=1) < STEADY_RATIO * before.min(axis=1)
    for onset in np.flatnonzero(steady & (rr_s[STEADY_INTERVALS:] < ONSET_SHARE * usual_s)).tolist():
        first = end = onset + STEADY_INTERVALS
        while end < len(rr_s) and eligible[end + 1] and rr_s[end] < RUN_SHARE * usual_s[onset]:
            end += 1
        if end - first < LEAST_BEATS or rr_s[first:end].mean() > LONGEST_RR_S:
            continue
        if end == len(rr_s) or rr_s[end] > END_RATIO * rr_s[end - 1]:
            labels[first + 1 : end + 1] = "A"
    return labels


def with_beats_on_time(times: Floats, labels: Labels, rhythms: dict[Kind, Spans]) -> Labels:
    """The monitor gets used to the long intervals of a block, so when it ends every beat seems early."""
    blocks = rhythms[Kind.SECOND_DEGREE_BLOCK] | rhythms[Kind.COMPLETE_BLOCK]
    normal, conducted = aami_classes(labels) == "N", ~blocks.holds(times)
    rr_s, labels = np.diff(times, prepend=-np.inf), labels.copy()
    sinus = normal & np.roll(normal, 1) & conducted & np.isfinite(rr_s)
    for span in blocks.widened(AFTER_BLOCK_S):
        near = slice(*np.searchsorted(times, (span.start, span.end)))
        if np.count_nonzero(sinus[near]) >= LEAST_SINUS_INTERVALS:
            on_time = rr_s[near] >= ON_TIME_SHARE * np.median(rr_s[near][sinus[near]])
            labels[near][on_time & (labels[near] == "A")] = commonest(labels[near][normal[near]])
    return labels
