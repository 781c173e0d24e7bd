"""Knows a recording by its samples, whatever its name, gain, rate or choice of leads, and as it grows.

A few short stretches are probed, ever further apart. Of each lead, only whether each sample is above or below
the one before goes into the digest.
"""

import hashlib
from dataclasses import dataclass
from functools import cache

import numpy as np

from monitor.review.stored_trace import StoredTrace

PROBE_SAMPLES = 2048
DIGEST_BYTES = 8
LEAST_STEP = 1e-9  # of the greatest in the probe; less is rounding


@dataclass(frozen=True)
class Fingerprint:
    length: int  # in samples
    probes: list[
        tuple[int, int, list[str]]
    ]  # first sample, count, and a digest for each lead that is not flat


class Samples:
    """Those of the recording in hand."""

    def __init__(self, trace: StoredTrace) -> None:
        self._trace, self._length = trace, trace.info.length or 0
        self._digests = cache(self._probe)
        count = min(PROBE_SAMPLES, self._length)
        doubling = (PROBE_SAMPLES << power for power in range(self._length.bit_length()))
        firsts = {0, self._length - count, *(first for first in doubling if first + count <= self._length)}
        probes = [(first, count, self._digests(first, count)) for first in sorted(firsts)]
        self.fingerprint = Fingerprint(self._length, probes)

    def match(self, fingerprint: Fingerprint) -> bool | None:
        """None if they agree, but only in being flat."""
        telling = False
        for first, count, digests in fingerprint.probes:
            if first + count <= self._length:
                own = self._digests(first, count)
                if (own or digests) and set(own).isdisjoint(digests):
                    return False
                telling |= bool(own)
        return telling or (None if fingerprint.length == self._length else False)

    def _probe(self, first: int, count: int) -> list[str]:
        samples = self._trace.raw(first, count)
        steps = np.empty((0, 0)) if samples is None else np.nan_to_num(np.diff(samples, axis=0)).T
        rises = (
            np.sign(lead) * (np.abs(lead) > LEAST_STEP * np.abs(lead).max()) for lead in steps if lead.any()
        )
        return [
            hashlib.blake2b(lead.astype(np.int8).tobytes(), digest_size=DIGEST_BYTES).hexdigest()
            for lead in rises
        ]
