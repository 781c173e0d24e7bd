"""Tells a lead that is off from a heart that is still.

A lead is off when most of its samples are missing, or when it holds one exact value far from where its
trace used to lie, which is an amplifier at its rail. A flat line at the old level is left to be asystole.
"""

import numpy as np

from dsp.base import Floats

MOSTLY = 0.7  # of a span's samples; a tall wave may clip for less than this
FROZEN_MV = 1e-6
RAIL_MV = 1.2  # from the baseline: more than a baseline drifts between two beats


class Contact:
    def __init__(self, n_leads: int, span: int) -> None:
        self._span = span
        self._rest = np.empty((0, n_leads))
        self._baselines: list[float | None] = [None] * n_leads

    def push(self, raw: Floats) -> list[list[str | None]]:
        """For each span completed, and each lead: why it is off, or None."""
        samples = np.concatenate([self._rest, raw])
        whole = len(samples) // self._span * self._span
        self._rest = samples[whole:]
        if not whole:
            return []
        spans = np.ascontiguousarray(samples[:whole].T).reshape(samples.shape[1], -1, self._span)
        low, high = np.fmin.reduce(spans, axis=2).T.tolist(), np.fmax.reduce(spans, axis=2).T.tolist()
        missing = np.isnan(spans).mean(axis=2).T.tolist()
        leads = range(samples.shape[1])
        return [list(map(self._judge, leads, *span)) for span in zip(low, high, missing, strict=True)]

    def _judge(self, lead: int, low: float, high: float, missing: float) -> str | None:
        if missing > MOSTLY:
            return "samples are missing"
        baseline, middle = self._baselines[lead], (low + high) / 2
        if high - low >= FROZEN_MV:
            self._baselines[lead] = middle if baseline is None else baseline + 0.05 * (middle - baseline)
        elif abs(middle - (baseline or 0.0)) > RAIL_MV:
            return "the signal sits at a rail"
        return None
