"""What the atrial network tells the beat model: whether a P wave leads the beat, and whether it was early.

P waves that were not conducted count too, so the beat after a dropped one does not make the next look early.
"""

import numpy as np

from dsp.base import FS, Floats
from dsp.compiled import lean_helper
from dsp.records import Record, Records
from models.atrium.network import LOOK_AHEAD, STEP, verdict_at
from models.beats.beat_history import median_of_first, push_front
from models.runtime.feature_names import floats

SHORTEST_P_TO_R = round(0.07 * FS)  # between the peaks, if the P wave is conducted
LONGEST_P_TO_R = round(0.45 * FS)
NO_P_WAVE = -8.0  # log odds
KEPT = 7  # values, whose median is the usual one

# Intervals are logarithms, so their changes are ratios. What needs a P wave that was not found is zero.
# A lone one is the likeliest, found or not, that lies too early in the interval to lead this beat.
ATRIAL_FEATURES = floats(
    "p_odds", "p_odds_to_usual", "p_waves", "p_to_r_s", "p_to_r_to_usual", "pp_to_previous", "pp_to_usual",
    "pp_to_rr", "fibrillation", "flutter", "lone_p_odds", "lone_p_place",
)  # fmt: skip
_RECENT = np.dtype([("values", "f8", KEPT), ("count", "i8")])  # newest first
P_TIMING = np.dtype(
    [("read", "i8"), ("last_peak", "i8"), ("pp", _RECENT), ("p_to_r", _RECENT), ("p_odds", _RECENT)]
)


@lean_helper
def _to_usual(recent: Record, value: float) -> float:
    """How far the value lies above the usual one. It is then remembered."""
    values: Floats = recent["values"]
    usual = median_of_first(values, min(recent["count"], KEPT)) if recent["count"] else value
    push_front(values, value)
    recent["count"] += 1
    return float(value - usual)


@lean_helper
def _likeliest(verdicts: Records, first: int, stop: int, now: int) -> tuple[float, int]:
    """The highest odds of a P wave between two samples, and where they lie."""
    odds, peak = -np.inf, first
    for sample in range(first, stop, STEP):
        here = verdict_at(verdicts, min(sample + (LOOK_AHEAD + 1) * STEP, now))["p_wave"]
        if here > odds:
            odds, peak = here, sample
    return odds, peak


@lean_helper
def describe_atrium(
    past: Record, verdicts: Records, p_waves: Records, count: int, r_peak: int, now: int, log_rr: float,
    out: Record,
) -> None:  # fmt: skip
    """From what an AtrialReader knew at sample `now`. `count` P waves have been found in all."""
    out["p_waves"] = out["p_to_r_s"] = out["p_to_r_to_usual"] = 0.0
    out["pp_to_previous"] = out["pp_to_usual"] = out["pp_to_rr"] = 0.0
    to_previous = to_usual = 0.0
    for number in range(max(past["read"], count - len(p_waves)), count):
        p_wave = p_waves[number % len(p_waves)]
        if p_wave["known_at"] > now or p_wave["peak"] > r_peak - SHORTEST_P_TO_R:
            break
        if number:
            log_pp = np.log((p_wave["peak"] - past["last_peak"]) / FS)
            to_previous = log_pp - past["pp"]["values"][0] if past["pp"]["count"] else 0.0
            to_usual = _to_usual(past["pp"], log_pp)
        past["read"], past["last_peak"] = number + 1, p_wave["peak"]
        out["p_waves"] += 1
    if out["p_waves"] and r_peak - past["last_peak"] <= LONGEST_P_TO_R:
        out["p_to_r_s"] = (r_peak - past["last_peak"]) / FS
        out["p_to_r_to_usual"] = _to_usual(past["p_to_r"], out["p_to_r_s"])
        out["pp_to_previous"], out["pp_to_usual"] = to_previous, to_usual
        out["pp_to_rr"] = past["pp"]["values"][0] - log_rr if past["pp"]["count"] else 0.0
    earliest, rr = r_peak - LONGEST_P_TO_R, round(np.exp(log_rr) * FS)
    out["p_odds"] = _likeliest(verdicts, earliest, r_peak - SHORTEST_P_TO_R, now)[0]
    lone_odds, lone_peak = _likeliest(verdicts, max(r_peak - rr, 0), earliest, now)
    out["lone_p_odds"], out["lone_p_place"] = max(lone_odds, NO_P_WAVE), (r_peak - lone_peak) / rr
    out["p_odds_to_usual"] = _to_usual(past["p_odds"], out["p_odds"])
    newest = verdict_at(verdicts, now)
    out["fibrillation"], out["flutter"] = newest["fibrillation"], newest["flutter"]
