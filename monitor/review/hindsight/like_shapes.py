"""Gives a beat the label of the many beats round it that have just its shape.

- A paced beat whose spike went unseen was called ventricular or conducted. It is paced if it came on time.
- A conducted beat within VT was taken for part of it. But three ventricular beats in a row stay as they are,
  whatever they look like, so that no VT is ever explained away.
"""

import numpy as np

from dsp.base import FS, Floats
from monitor.review.findings import Labels, aami_classes, commonest
from monitor.review.spans import Mask, stretches
from monitor.review.stored_trace import ANALYSED_PAIR, BLOCK_S, StoredTrace
from monitor.review.waveforms import SHIFTS, distances, qrs_views

SAME_SHAPE = 0.04  # by `distances`: a correlation of 0.96 at equal size
LEAST_EXAMPLES = 15
LEAST_PACED_SHARE = 0.15  # of the beats of that shape; fewer may be noise that passed for spikes
LEAST_CONDUCTED_SHARE = 0.9
ON_TIME = 0.9  # of the usual interval before a paced beat
RUN_BEATS = 3
MARGIN_S = 1


def with_like_shapes(trace: StoredTrace, times: Floats, labels: Labels) -> Labels:
    labels, rr_s = labels.copy(), np.diff(times, prepend=-np.inf)
    for start_s in range(0, int(trace.duration_s) + 1, BLOCK_S):
        inside = slice(*np.searchsorted(times, (start_s, start_s + BLOCK_S)))
        block = labels[inside]  # a view
        paced, ventricular = block == "/", block == "V"
        if paced.sum() < LEAST_EXAMPLES and not (ventricular[:-1] & ventricular[1:]).any():
            continue
        samples = trace.read(start_s - MARGIN_S, start_s + BLOCK_S + MARGIN_S, leads=ANALYSED_PAIR)
        peaks = np.rint((times[inside] - start_s + MARGIN_S) * FS).astype(np.intp)
        views = qrs_views(np.nan_to_num(samples), peaks)
        like_paced = _like(views, paced, LEAST_PACED_SHARE)
        if like_paced.any():
            block[like_paced & (rr_s[inside] >= ON_TIME * np.median(rr_s[inside][paced]))] = "/"
        conducted = np.isin(aami_classes(block), ("N", "S"))
        stray = _like(views, conducted, LEAST_CONDUCTED_SHARE) & (block == "V")
        for first, end in zip(*stretches(stray), strict=True):
            if end - first < RUN_BEATS and ventricular[max(0, first - 1) : end + 1].sum() > end - first:
                block[first:end] = commonest(block[conducted])
    return labels


def _like(views: Floats, examples: Mask, least_share: float) -> Mask:
    """The beats that have the examples' usual shape; none unless enough of those are examples."""
    if examples.sum() < LEAST_EXAMPLES:
        return np.zeros(len(views), bool)
    usual = np.median(views[examples, len(SHIFTS) // 2], axis=0)
    alike = distances(views, usual[None]).min(axis=(1, 2)) < SAME_SHAPE
    enough = (alike & examples).sum() >= max(LEAST_EXAMPLES, least_share * alike.sum())
    return alike & enough
