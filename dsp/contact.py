"""Tells a lead that is off, or whose amplifier is overloaded, from a heart that is still.

Each tenth of a second, the last half second is judged. A lead is

- MISSING when most of its samples are,
- at a RAIL when it holds one exact value, far from where its trace used to lie or just after a jolt,
- FLAT when it has held one exact value for seconds in which the other lead showed a signal,
- SWAMPED when it swings further than any ECG does, and
- RECOVERING for some seconds after its baseline was thrown far off, when an amplifier shows no QRS.

A flat line at the old level, with no jolt before it, is STILL, and left to be asystole.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dsp.base import FRAME, Floats
from dsp.compiled import lean_helper, lean_kernel
from dsp.records import Record, Records

# From SWAMPED on, the lead shows nothing.
CONNECTED, STILL, RECOVERING, SWAMPED, FLAT, RAIL, MISSING = range(7)
SPAN = 5  # frames
MOSTLY = 0.7  # of a span's samples; a tall wave may clip for less than this
FROZEN_MV = 1e-6  # peak to peak: less than any converter's step
RAIL_MV = 1.2  # from the baseline: more than a baseline drifts between two beats
SWAMPED_MV = 30.0  # peak to peak
THROWN_MV = 1.5  # a span's mean from the baseline
LIVELY_MV = 0.2  # peak to peak, in a span: enough for a QRS
OUTLIVED_FRAMES = 15  # of the other lead's being lively
JOLT_MV = 1.5  # the least swing that is a jolt
JOLT_RATIO = 2.0  # times the usual swing, which a jolt exceeds too
JOLT_FRAMES = 20  # a lead that freezes this soon after one has come off
RECOVERY_FRAMES = 60  # 6 s, in which an amplifier's high-pass comes back from an overload
BASELINE_PACE = 0.01  # a frame
SWING_RISE = 1.02  # a frame
SWING_FALL = 0.997  # far slower, so that the usual swing settles on that of the beats

LEAD = np.dtype(
    [
        ("lows", "f8", SPAN),
        ("highs", "f8", SPAN),
        ("sums", "f8", SPAN),
        ("counts", "f8", SPAN),
        ("baseline_mv", "f8"),
        ("usual_swing_mv", "f8"),  # 0 until the lead has moved
        ("since_jolt", "i8"),
        ("since_thrown", "i8"),
        ("swing_mv", "f8"),
        ("outlived_frames", "i8"),
        ("state", "i8"),
    ]
)
Lead = Annotated[Record, LEAD]


@lean_helper
def _take_frame(lead: Lead, samples: Floats, slot: int) -> None:
    low, high, total, count = np.inf, -np.inf, 0.0, 0
    for value in samples:
        if not np.isnan(value):
            low, high, total, count = min(low, value), max(high, value), total + value, count + 1
    lead["lows"][slot], lead["highs"][slot] = low, high
    lead["sums"][slot], lead["counts"][slot] = total, count


@lean_helper
def _follow(lead: Lead, mean_mv: float, swing_mv: float) -> None:
    if not lead["usual_swing_mv"] or lead["state"] >= FLAT:
        lead["baseline_mv"], lead["usual_swing_mv"] = mean_mv, max(lead["usual_swing_mv"], JOLT_MV)
    thrown_mv = max(THROWN_MV, lead["usual_swing_mv"] / 2)
    if abs(mean_mv - lead["baseline_mv"]) > thrown_mv or swing_mv > SWAMPED_MV:
        lead["since_thrown"] = 0
    if swing_mv > max(JOLT_MV, JOLT_RATIO * lead["usual_swing_mv"]):
        lead["since_jolt"] = 0
    lead["baseline_mv"] += BASELINE_PACE * (mean_mv - lead["baseline_mv"])
    lead["usual_swing_mv"] *= SWING_RISE if swing_mv > lead["usual_swing_mv"] else SWING_FALL


@lean_helper
def _judge_frozen(lead: Lead, other: Lead, level_mv: float) -> int:
    lead["outlived_frames"] += other["swing_mv"] > LIVELY_MV
    jolted = lead["since_jolt"] < JOLT_FRAMES
    if lead["state"] == RAIL or jolted or abs(level_mv - lead["baseline_mv"]) > RAIL_MV:
        return RAIL
    return FLAT if lead["outlived_frames"] >= OUTLIVED_FRAMES else STILL


@lean_helper
def _judge(lead: Lead, other: Lead, frames: int) -> int:
    low, high, total, count = np.inf, -np.inf, 0.0, 0.0
    for slot in range(min(frames, SPAN)):
        low, high = min(low, lead["lows"][slot]), max(high, lead["highs"][slot])
        total, count = total + lead["sums"][slot], count + lead["counts"][slot]
    lead["since_jolt"] += 1
    lead["since_thrown"] += 1
    if count < (1 - MOSTLY) * FRAME * min(frames, SPAN):
        lead["swing_mv"] = 0.0
        return MISSING
    lead["swing_mv"] = high - low
    if lead["swing_mv"] < FROZEN_MV:
        return _judge_frozen(lead, other, low)
    _follow(lead, total / count, lead["swing_mv"])
    lead["outlived_frames"] = 0
    if lead["swing_mv"] > SWAMPED_MV:
        return SWAMPED
    return RECOVERING if lead["since_thrown"] < RECOVERY_FRAMES else CONNECTED


@lean_kernel
def _scan(samples: Floats, first: int, leads: Records, states: NDArray[np.int64]) -> None:
    for frame in range(len(states)):
        for column in range(len(leads)):
            lead = leads[column]
            _take_frame(lead, samples[frame * FRAME : (frame + 1) * FRAME, column], (first + frame) % SPAN)
            states[frame, column] = lead["state"] = _judge(
                lead, leads[len(leads) - 1 - column], first + frame + 1
            )


class Contact:
    def __init__(self, n_leads: int) -> None:
        self._leads = np.zeros(n_leads, LEAD)
        self._leads["since_jolt"] = self._leads["since_thrown"] = RECOVERY_FRAMES
        self._frames = 0

    def forget(self, column: int) -> None:
        """Another lead takes this column, and owes nothing to the last one's overloads."""
        lead = self._leads[column]
        lead["since_jolt"] = lead["since_thrown"] = RECOVERY_FRAMES
        lead["usual_swing_mv"] = lead["outlived_frames"] = 0

    def push(self, raw: Floats) -> NDArray[np.int64]:
        """Takes whole frames. Returns each lead's state after each."""
        states = np.empty((len(raw) // FRAME, len(self._leads)), np.int64)
        _scan(raw, self._frames, self._leads, states)
        self._frames += len(states)
        return states
