"""What the leads show under a peak of the envelope: where its R mark goes, and how large and sharp it is.

The mark goes on the largest deflection of the cleaner lead.
"""

from typing import Annotated

import numpy as np

from dsp.base import Floats
from dsp.compiled import lean_helper
from dsp.envelope import MEMORY, MIN_LEVEL
from dsp.records import Record, Records

# Times are in samples.
QRS_SEARCH = 54  # 150 ms before the envelope's peak
QRS_LAG = 3  # the envelope peaks at least this long after the wave
BASELINE_BEFORE = 150  # 420 ms before the envelope's peak: a deflection is measured from the mean since then
BASELINE_AFTER = 18  # and until 50 ms after it
MIN_WEIGHT = 0.1  # of the cleaner lead's weight: a noisier lead cannot vouch for a QRS
MARK_FALLOFF = 4  # a lead that shows a beat at half its usual height has a sixteenth of its claim
FIRST_LEAD_MARKS = 8.0  # times its weight, so that marks stay on one lead

MIN_QRS_MV = 0.165  # peak to peak; above the 0.15 mV that must not count
SMALL_QRS = 0.6  # of its usual size will do, in a lead whose beats were always small
LEAST_QRS_MV = 0.07  # even there
MAX_P_MV = 0.26  # a wave this low is a P wave, unless it is sharp
SHARP_MV = 0.063  # twice the apex, less its two sides
APEX = 6  # each side of a peak, over which its sharpness is taken

PEAK = np.dtype(
    [
        ("at", "i8"),
        ("height", "f8"),  # 0: there is none
        ("mark", "i8"),
        ("sharpness_mv", "f8"),
        ("sized", "?"),  # it is large enough for a QRS in some lead
        ("no_p_wave", "?"),
        ("sizes_mv", "f8", 2),  # peak to peak, in each lead
        ("chance", "f8"),
    ]
)
Peak = Annotated[Record, PEAK]


@lean_helper
def _largest_deflection(trace: Floats, peak_at: int) -> tuple[int, float]:
    """Where the wave under the envelope's peak is furthest from the baseline, and its size peak to peak."""
    baseline = 0.0
    for at in range(peak_at - BASELINE_BEFORE, peak_at + BASELINE_AFTER):
        baseline += trace[at % MEMORY]
    baseline /= BASELINE_BEFORE + BASELINE_AFTER
    low = high = trace[peak_at % MEMORY]
    furthest, where = -1.0, peak_at
    for at in range(peak_at - QRS_SEARCH, peak_at):
        value = trace[at % MEMORY]
        low, high = min(low, value), max(high, value)
        if abs(value - baseline) > furthest and at < peak_at - QRS_LAG:
            furthest, where = abs(value - baseline), at
    return where, high - low


@lean_helper
def measure_peak(peak: Peak, leads: Records) -> None:
    """Places the mark, and notes what the leads that are clean enough show there."""
    best_share = max(leads[0]["share"], leads[-1]["share"])
    preferred = -1.0
    peak["sharpness_mv"] = 0.0
    peak["sized"] = peak["no_p_wave"] = False
    for index in range(len(leads)):
        lead = leads[index]
        trace = lead["trace"]
        where, size_mv = _largest_deflection(trace, peak["at"])
        peak["sizes_mv"][index], height = size_mv, lead["envelope"][peak["at"] % MEMORY]
        if lead["share"] >= MIN_WEIGHT * best_share:
            sides = trace[(where - APEX) % MEMORY] + trace[(where + APEX) % MEMORY]
            sharpness_mv = abs(2 * trace[where % MEMORY] - sides)
            peak["sharpness_mv"] += sharpness_mv
            peak["sized"] |= size_mv >= min(MIN_QRS_MV, max(LEAST_QRS_MV, SMALL_QRS * lead["usual_size_mv"]))
            if size_mv >= MIN_QRS_MV:
                peak["no_p_wave"] |= height >= MIN_LEVEL and (size_mv >= MAX_P_MV or sharpness_mv >= SHARP_MV)
        preference = lead["share"] * (FIRST_LEAD_MARKS if index == 0 else 1.0)
        preference *= min(1.0, height / lead["level"]) ** MARK_FALLOFF
        if preference > preferred:
            preferred, peak["mark"] = preference, max(where, 0)
