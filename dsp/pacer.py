"""Finds pacemaker spikes, and takes them out before any filter can smear them into the shape of a QRS.

A spike is a peak that
- is narrower than an adult's QRS: most of its height is gone a few samples to either side,
- is the largest thing near it, and
- stands alone, where hum and muscle noise are jagged all along.

Its core is bridged by a straight line, and the ringing beside it is replaced by a running median. Each lead
is judged by itself, so that a noisy one cannot cut into a clean one. A spike that the recorder has filtered
below about 50 Hz is as wide as a QRS and stays, and an infant's QRS may be as narrow as a spike and go. So
the waveform network is shown what was removed, sees past the first, and has the second put back
(`models.stream`).
"""

from typing import Annotated, NamedTuple

import numpy as np

from dsp.base import Floats
from dsp.compiled import lean_helper, lean_kernel, sample_helper
from dsp.records import Record, Records

DELAY = 11  # samples by which the output lags: a peak is judged once its far side is known
SIDE = 7  # samples from a peak to where a spike has died away
CORE = 4  # samples each side of a spike that are bridged; also half the running median
SWING = SIDE - CORE  # samples from a spike to its rebound
RINGING = 20  # samples after a spike that are smoothed
MEMORY = 32  # samples; a power of two, and more than DELAY + SIDE + CORE
MIN_SPIKE_MV = 0.25  # a smaller one stays in the trace
NEAR_PEAK = 0.85  # of the largest nearby sample: ringing tilts the baseline that they are measured from
NARROW = 0.62  # of a spike's swing lies outside the running median; for 99% of patients' QRS it is less
ALONE = 5.0  # times the usual jaggedness
JAGGEDNESS_PACE = 0.02  # a sample: it remembers about 140 ms

LEAD = np.dtype(
    [
        ("raw", "f8", MEMORY),
        ("blanked", "f8", MEMORY),
        ("nearby", "f8", 2 * CORE + 1),
        ("jaggedness_mv", "f8"),
        ("spike_at", "i8"),
    ]
)
Lead = Annotated[Record, LEAD]
SPIKE = np.dtype([("at", "i8"), ("lead", "i8"), ("swing_mv", "f8")])


class Spike(NamedTuple):
    at: int  # a sample of the output
    lead: int
    swing_mv: float


@lean_helper
def _median_at(lead: Lead, at: int) -> float:
    raw, nearby = lead["raw"], lead["nearby"]
    for count in range(2 * CORE + 1):
        value, place = raw[(at - CORE + count) % MEMORY], count
        while place and nearby[place - 1] > value:
            nearby[place] = nearby[place - 1]
            place -= 1
        nearby[place] = value
    return float(nearby[CORE])


@sample_helper
def _prominence(raw: Floats, at: int, reach: int) -> float:
    return float(abs(raw[at % MEMORY] - (raw[(at - reach) % MEMORY] + raw[(at + reach) % MEMORY]) / 2))


@lean_helper
def _spike_mv(lead: Lead, at: int) -> float:
    """The swing of the spike that peaks at `at`, or 0 if none does."""
    raw = lead["raw"]
    first, last = raw[(at - SIDE) % MEMORY], raw[(at + SIDE) % MEMORY]
    low = high = peak = 0.0
    for step in range(2 * SIDE + 1):
        level = raw[(at - SIDE + step) % MEMORY] - first - (last - first) * step / (2 * SIDE)
        if np.isnan(level):
            return 0.0
        low, high = min(low, level), max(high, level)
        peak = level if step == SIDE else peak
    if abs(peak) < NEAR_PEAK * max(high, -low):
        return 0.0
    above = below = 0.0
    for near in range(at - SWING, at + SWING + 1):
        excess = raw[near % MEMORY] - _median_at(lead, near)
        above, below = max(above, excess), min(below, excess)
    narrow = above - below >= max(MIN_SPIKE_MV, NARROW * (high - low))
    return above - below if narrow and max(above, -below) >= ALONE * lead["jaggedness_mv"] else 0.0


@lean_helper
def _blank(lead: Lead, at: int) -> None:
    blanked = lead["blanked"]
    before, after = lead["raw"][(at - SIDE) % MEMORY], _median_at(lead, at + SWING)
    before = (before + _median_at(lead, at - SIDE)) / 2
    for step in range(-CORE, CORE + 1):
        blanked[(at + step) % MEMORY] = before + (after - before) * (step + CORE) / (2 * CORE)
    lead["spike_at"] = at


@lean_kernel
def _scan(samples: Floats, first: int, leads: Records, out: Floats, removed: Floats, spikes: Records) -> int:
    count = 0
    for row in range(len(samples)):
        now = first + row
        at = now - SIDE
        for column in range(len(leads)):
            lead = leads[column]
            raw, blanked = lead["raw"], lead["blanked"]
            raw[now % MEMORY] = blanked[now % MEMORY] = samples[row, column]
            since = at - lead["spike_at"]
            sharp = since > RINGING and _prominence(raw, at, SWING) > MIN_SPIKE_MV
            swing_mv = _spike_mv(lead, at) if sharp else 0.0
            if swing_mv:
                _blank(lead, at)
                spike = spikes[count]
                spike["at"], spike["lead"], spike["swing_mv"] = at + DELAY, column, swing_mv
                count += 1
            elif CORE < since <= RINGING and not np.isnan(raw[at % MEMORY] + raw[(at + CORE) % MEMORY]):
                blanked[at % MEMORY] = _median_at(lead, at)
            jag_mv = _prominence(raw, at - SIDE, 2)
            if since > RINGING + SIDE and not np.isnan(jag_mv):
                lead["jaggedness_mv"] += JAGGEDNESS_PACE * (jag_mv - lead["jaggedness_mv"])
            out[row, column] = blanked[(now - DELAY) % MEMORY]
            gone_mv = raw[(now - DELAY) % MEMORY] - out[row, column]
            removed[row, column] = 0.0 if np.isnan(gone_mv) else gone_mv
    return count


class SpikeBlanker:
    def __init__(self, n_leads: int) -> None:
        self._leads = np.zeros(n_leads, LEAD)
        self._leads["spike_at"] = -MEMORY
        self._taken, self._spikes = 0, np.empty(0, SPIKE)

    def push(self, samples: Floats) -> tuple[Floats, Floats, list[Spike]]:
        """The samples DELAY later and without spikes, what was removed from them, and the spikes."""
        if not self._taken and len(samples):  # the stream opens on its first level, not on a step from zero
            self._leads["raw"] = self._leads["blanked"] = samples[0][:, None]
        out, removed = np.empty(samples.shape), np.empty(samples.shape)
        if len(spikes := self._spikes) < (most := (len(samples) // RINGING + 1) * len(self._leads)):
            spikes = self._spikes = np.empty(most, SPIKE)
        count = _scan(np.ascontiguousarray(samples), self._taken, self._leads, out, removed, spikes)
        self._taken += len(samples)
        return out, removed, [Spike(*spike) for spike in spikes[:count].tolist()] if count else []
