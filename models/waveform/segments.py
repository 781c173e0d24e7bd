"""Weighs the waveform network's verdicts on each lead into one, and sums up each half second as a segment.

The network says how far each lead is to be trusted, and the leads' log odds are averaged with those weights:
a lead of noise, or a dead one, then has no weight beside a good one. A lead that was bad a moment ago is not
believed for a quiet half second.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.base import FRAME, Floats
from dsp.compiled import lean_helper, lean_kernel
from dsp.contact import SWAMPED
from dsp.qrs_evidence import UNDECIDED_QRS, QrsEvidence
from models.waveform.quality import QUALITY, judge_quality

HOP_FRAMES = 5  # between segments
HOP = HOP_FRAMES * FRAME
MAX_TRUST = 15.0  # log odds
MIN_TRUST = -60.0  # so that the leads never add up to nothing
OFF_TRUST = -30.0  # log odds: a lead that is off has no weight beside one that is on
RECENT_QUALITY_FRAMES = 30  # a lead's recent quality is its mean cleanness over so many
MIN_RECENT_QUALITY = 0.1  # so that two bad leads are still weighed by the network's trust
NO_WEIGHT = 0.05  # of the trust
FULL_WEIGHT = 0.25  # of the trust: a lead with this much is heard in full by the detector
FAINT_MV = 0.2  # peak to peak: too small to hide a QRS, so the lead is clean however ragged it is
FAINT_HOPS = 4  # in a row

_LEAD = np.dtype(
    [
        ("recently_clean", "f8", RECENT_QUALITY_FRAMES),
        ("trust", "f8"),
        ("faint_hops", "i8"),
        # Of the half second so far:
        ("mean_clean", "f8"),
        ("mean_trust", "f8"),
        ("lowest_mv", "f8"),
        ("highest_mv", "f8"),
    ]
)
_FRAME = np.dtype([("lethal", "f8"), ("fibrillation", "f8"), ("qrs", "f8"), ("ventricular", "f8")])
_SEGMENT = np.dtype(
    [("lethal", "f8"), ("fibrillation", "f8"), ("clean", "f8", 2), ("trust", "f8", 2), ("leads", QUALITY)]
)


@dataclass(slots=True)
class Segment:
    """The half second up to sample `end`. Lists are by lead."""

    end: int
    lethal_probability: float
    vf_probability: float  # rather than VT, if lethal
    trust: list[float]  # these add up to 1
    # As in `models.waveform.quality`:
    quality: list[float]
    usable: list[bool]
    off: list[int]
    best_quality: float
    recovering: bool


@lean_helper
def _chance(log_odds: float) -> float:
    return float(1 / (1 + np.exp(-np.float64(log_odds))))


@lean_helper
def _share_trust(leads: Any, alone: Any, contact: NDArray[np.int64], frame: int) -> None:
    total = 0.0
    for column in range(len(leads)):
        lead, off, clean = leads[column], contact[column] >= SWAMPED, _chance(alone[column]["clean"])
        lead["recently_clean"][frame % RECENT_QUALITY_FRAMES] = 0.0 if off else clean
        lead["mean_clean"] += clean / HOP_FRAMES
        recent_quality = 0.0
        for i in range(RECENT_QUALITY_FRAMES):
            recent_quality += lead["recently_clean"][i] / RECENT_QUALITY_FRAMES
        log_odds = min(np.float64(alone[column]["trust"]), MAX_TRUST) + OFF_TRUST * off
        lead["trust"] = np.exp(max(log_odds, MIN_TRUST)) * (recent_quality**2 + MIN_RECENT_QUALITY**2)
        total += lead["trust"]
    for column in range(len(leads)):
        leads[column]["trust"] /= total
        leads[column]["mean_trust"] += leads[column]["trust"] / HOP_FRAMES


@lean_helper
def _combine(leads: Any, alone: Any, together: Any) -> None:
    together["lethal"] = together["fibrillation"] = together["qrs"] = together["ventricular"] = 0.0
    for column in range(len(leads)):
        trust, own = leads[column]["trust"], alone[column]
        together["lethal"] += trust * own["lethal"]
        together["fibrillation"] += trust * own["fibrillation"]
        together["qrs"] += trust * own["qrs"]
        together["ventricular"] += trust * own["ventricular"]


@lean_helper
def _note_swing(lead: Any, samples: Floats) -> None:
    for i in range(FRAME):
        lead["lowest_mv"] = min(lead["lowest_mv"], samples[i])
        lead["highest_mv"] = max(lead["highest_mv"], samples[i])


@lean_helper
def _sum_up(leads: Any, together: Any, frame: int, segment: Any) -> None:
    segment["lethal"] = segment["fibrillation"] = 0.0
    for back in range(HOP_FRAMES):
        then = together[(frame - back) % len(together)]
        segment["lethal"] += _chance(then["lethal"]) / HOP_FRAMES
        segment["fibrillation"] += _chance(then["fibrillation"]) / HOP_FRAMES
    for column in range(len(leads)):
        lead = leads[column]
        faint = lead["highest_mv"] - lead["lowest_mv"] < FAINT_MV
        lead["faint_hops"] = lead["faint_hops"] + 1 if faint else 0
        segment["clean"][column] = 1.0 if lead["faint_hops"] >= FAINT_HOPS else lead["mean_clean"]
        segment["trust"][column] = lead["mean_trust"]
        lead["mean_clean"] = lead["mean_trust"] = 0.0
        lead["lowest_mv"], lead["highest_mv"] = np.inf, -np.inf


@lean_kernel
def _weigh(
    alone: Any, clean: Floats, contact: NDArray[np.int64], first: int, leads: Any, together: Any,
    quality: Any, qrs: Floats, lead_weights: Floats, segments: Any,
) -> int:  # fmt: skip
    count = 0
    for row in range(len(alone)):
        frame = first + row
        now = together[frame % len(together)]
        _share_trust(leads, alone[row], contact[row], frame)
        _combine(leads, alone[row], now)
        # In a lethal rhythm the network cannot tell what is a QRS, and leaves it to the classic rules.
        # Here and below, squaring keeps a small share from counting.
        qrs[row] = max(_chance(now["qrs"]), UNDECIDED_QRS * _chance(now["lethal"]) ** 2)
        for column in range(len(leads)):
            lead_weights[row, column] = (
                min(max((leads[column]["trust"] - NO_WEIGHT) / (FULL_WEIGHT - NO_WEIGHT), 0), 1) ** 2
            )
            _note_swing(leads[column], clean[row * FRAME :, column])
        if (frame + 1) % HOP_FRAMES == 0:
            segment = segments[count]
            _sum_up(leads, together, frame, segment)
            judge_quality(quality[0], segment["clean"], segment["trust"], contact[row])
            segment["leads"] = quality[0]
            count += 1
    return count


class LeadCombiner:
    """`ventricular` and `lethal` are rings of the last `kept` frames' log odds."""

    def __init__(self, n_leads: int, kept: int) -> None:
        self._leads, self._together = np.zeros(n_leads, _LEAD), np.zeros(kept, _FRAME)
        self._leads["recently_clean"], self._leads["faint_hops"] = 1.0, FAINT_HOPS
        self._leads["lowest_mv"], self._leads["highest_mv"] = np.inf, -np.inf
        self._segments = np.zeros(kept // HOP_FRAMES + 1, _SEGMENT)
        self._quality = np.zeros(1, QUALITY)
        self._quality["quality"] = 1.0
        self._columns = [  # the fields of a Segment
            self._segments["lethal"],
            self._segments["fibrillation"],
            self._segments["trust"][:, :n_leads],
            self._segments["leads"]["quality"][:, :n_leads],
            self._segments["leads"]["usable"][:, :n_leads].view(bool),
            self._segments["leads"]["off"][:, :n_leads],
            self._segments["leads"]["best_quality"],
            self._segments["leads"]["recovering"],
        ]
        self.ventricular, self.lethal = self._together["ventricular"], self._together["lethal"]
        self._frames = 0

    def push(
        self, alone: Any, clean: Floats, contact: NDArray[np.int64]
    ) -> tuple[QrsEvidence, list[Segment]]:
        """Takes each frame's and lead's verdicts and contact, and the trace that was judged."""
        first, evidence = self._frames, QrsEvidence(np.empty(len(alone)), np.empty(alone.shape))
        state = self._leads, self._together, self._quality
        count = _weigh(alone, clean, contact, first, *state, *evidence, self._segments)
        self._frames += len(alone)
        if not count:
            return evidence, []
        ends = range((first // HOP_FRAMES + 1) * HOP, self._frames * FRAME + 1, HOP)
        return evidence, list(map(Segment, ends, *(column[:count].tolist() for column in self._columns)))
