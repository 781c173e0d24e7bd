"""The Pan-Tompkins envelope of one or two leads: high during a QRS, and about 1 at a usual one.

Each lead is band-passed, differentiated, squared and integrated. Its envelope is scaled by the height of its
recent beats, and the leads' root mean square is weighted by how far those beats stand above the lead's floor.

Departures from the 1985 paper: two leads, an amplitude envelope, medians for the beat level, a wider band.
"""

from functools import cache
from typing import Annotated

import numpy as np

from dsp import design
from dsp.base import Floats
from dsp.compiled import lean_helper, sample_helper
from dsp.filters import filter_sample
from dsp.records import Record, Records

BAND_HZ = (3.5, 20.0)  # reaches below the paper's 5 Hz, for wide ventricular beats
INTEGRATION = 36  # samples: 100 ms, about one QRS
LEVEL_SHARE = 0.12  # of the band itself, beside its slope: a wide beat has little slope
MEMORY = 1024  # samples; longer than any look back
LEVELS = 7  # beats in the median, so that three artefacts do not move it
# Envelopes are in mV a sample.
OPENING_LEVEL = 0.05  # a QRS of about 1 mV, until one is seen
OPENING_SIZE_MV = 1.0  # the same QRS, peak to peak
OPENING_FLOOR = 0.003  # a fairly quiet line
MIN_LEVEL = 0.0035  # a P wave is flatter
MIN_FLOOR = 2e-4  # or a flat line would sink it to nothing
DEAD = 2e-5  # a lead this still is disconnected, not clean
FLOOR_RISE = 1.005  # a sample; steps of a fixed ratio settle on a quantile, whatever the scale
FLOOR_FALL = 0.993  # faster than the rise, so that the quantile is a low one
MAX_CLARITY = 25.0  # of beats over the floor: past this, one lead is as good as another
RESOLUTION = 5e-4  # a floor under this is the converter's
SECOND_LEAD_WEIGHT = 0.6  # the first is usually the one chosen for its QRS
DEAD_WEIGHT = 1e-3  # of what a live lead would have
UNHEARD_WEIGHT = 1e-9  # a lead at its rails can be a thousand times the other's size

LEAD = np.dtype(
    [
        ("trace", "f8", MEMORY),
        ("squares", "f8", MEMORY),
        ("envelope", "f8", MEMORY),
        ("delays", "f8", (2, 2)),
        ("beat_heights", "f8", LEVELS),
        ("band", "f8"),
        ("energy", "f8"),
        ("level", "f8"),
        ("floor", "f8"),
        ("usual_size_mv", "f8"),  # of its beats, peak to peak
        ("weight", "f8"),  # from 0 to 1, set by whoever judges the leads' quality
        ("share", "f8"),  # of the envelope, up to a factor
    ]
)
Lead = Annotated[Record, LEAD]


@cache
def band_sos() -> Floats:
    return design.bandpass(*BAND_HZ)


def new_leads(count: int) -> Records:
    leads = np.zeros(count, LEAD)
    leads["level"], leads["floor"], leads["weight"] = OPENING_LEVEL, OPENING_FLOOR, 1.0
    leads["usual_size_mv"] = OPENING_SIZE_MV
    return leads


@sample_helper
def follow(lead: Lead, sos: Floats, value: float, now: int, preference: float) -> float:
    """Takes one sample. Returns the lead's envelope, as a share of its usual beat."""
    band = filter_sample(sos, lead["delays"], value)
    square = (band - lead["band"]) ** 2 + (LEVEL_SHARE * band) ** 2
    energy = max(0.0, lead["energy"] + square - lead["squares"][(now - INTEGRATION) % MEMORY])
    height = np.sqrt(energy / INTEGRATION)
    slot = now % MEMORY
    lead["trace"][slot], lead["squares"][slot], lead["envelope"][slot] = value, square, height
    lead["band"], lead["energy"] = band, energy

    floor = max(MIN_FLOOR, lead["floor"] * (FLOOR_RISE if height > lead["floor"] else FLOOR_FALL))
    clarity = lead["level"] / (floor + lead["level"] / MAX_CLARITY + RESOLUTION)
    alive = 1.0 if floor > MIN_FLOOR or height >= DEAD else DEAD_WEIGHT
    lead["floor"], lead["share"] = floor, clarity**2 * preference * alive * (lead["weight"] + UNHEARD_WEIGHT)
    return float(height / lead["level"])


@lean_helper
def learn_level(lead: Lead, peak_at: int, beats: int) -> None:
    """The lead's level is the median of its last beats. `beats` came before this one."""
    heights, known = lead["beat_heights"], min(beats + 1, LEVELS)
    heights[beats % LEVELS] = max(lead["envelope"][peak_at % MEMORY], MIN_LEVEL)
    for candidate in range(known):
        rank = 0
        for other in range(known):
            tied = heights[other] == heights[candidate] and other < candidate
            rank += heights[other] < heights[candidate] or tied
        if rank == known // 2:
            lead["level"] = heights[candidate]
