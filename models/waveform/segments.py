"""Weighs the waveform network's view of each lead into one, and sums up each half second as a segment.

The network says how far each lead is to be trusted, and the leads' log odds are averaged with those weights:
a lead of noise, or a dead one, then counts for nothing beside a good one.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dsp.base import FRAME, Floats
from dsp.compiled import lean_helper, lean_kernel
from dsp.contact import SWAMPED
from dsp.qrs_evidence import QRS_EVIDENCE, UNDECIDED_QRS
from dsp.records import Record, Records
from models.runtime.chance import chance
from models.waveform.network import OUTPUTS, SEGMENT_FRAMES
from models.waveform.quality import QUALITY, judge_quality

SEGMENT = SEGMENT_FRAMES * FRAME
MAX_TRUST = 15.0  # log odds
MIN_TRUST = -60.0  # so that the leads never add up to nothing
OFF_TRUST = -30.0  # log odds: a lead that is off counts for nothing beside one that is on
NOTHING_SEEN = -10.0  # log odds of every output, while each lead is swamped
NO_WEIGHT = 0.05  # of the trust
FULL_WEIGHT = 0.25  # of the trust: a lead with this much is heard in full by the detector
ROUGH_MV = 0.2  # mean bend, thrice any heart's: the network would trust such hiss over a flat line

_LEAD = np.dtype(
    [
        ("trust", "f8"),
        ("rough", "?"),  # in the last segment
        ("swamped", "?"),  # for that, or by its contact
        # Of the segment so far:
        ("mean_clean", "f8"),
        ("mean_trust", "f8"),
        ("roughness_mv", "f8"),
    ]
)
_OF_RHYTHM = ("lethal", "fibrillation", "still", "beating", "compressions")
_TOGETHER = np.dtype([(name, "f8") for name in OUTPUTS])
_SUMMARY = np.dtype(
    [*((name, "f8") for name in _OF_RHYTHM), ("clean", "f8", 2), ("trust", "f8", 2), ("leads", QUALITY)]
)
_Summary = Annotated[Record, _SUMMARY]


@dataclass(slots=True)
class Segment:
    """The half second up to sample `end`. Lists are by lead. The network's OUTPUTS give the meanings."""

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
    still_probability: float = 0.0
    beating_probability: float = 1.0
    compressions_probability: float = 0.0


@lean_helper
def _share_trust(leads: Records, alone: Records, contact: NDArray[np.int64]) -> None:
    total = 0.0
    for column in range(len(leads)):
        lead = leads[column]
        lead["swamped"] = lead["rough"] or contact[column] == SWAMPED
        off = lead["rough"] or contact[column] >= SWAMPED
        log_odds = min(np.float64(alone[column]["trust"]), MAX_TRUST) + OFF_TRUST * off
        lead["trust"] = np.exp(max(log_odds, MIN_TRUST))
        lead["mean_clean"] += chance(alone[column]["clean"]) / SEGMENT_FRAMES
        total += lead["trust"]
    for column in range(len(leads)):
        leads[column]["trust"] /= total
        leads[column]["mean_trust"] += leads[column]["trust"] / SEGMENT_FRAMES


@lean_helper
def _roughness_mv(samples: Floats) -> float:
    """A frame's part of its segment's."""
    total = 0.0
    for i in range(FRAME - 2):
        total += abs(samples[i] - 2 * samples[i + 1] + samples[i + 2])
    return total / SEGMENT


@lean_helper
def _sum_up_rhythm(together: Records, frame: int, summary: _Summary) -> None:
    lethal = fibrillation = still = beating = compressions = 0.0
    for back in range(SEGMENT_FRAMES):
        then = together[(frame - back) % len(together)]
        lethal += chance(then["lethal"]) / SEGMENT_FRAMES
        fibrillation += chance(then["fibrillation"]) / SEGMENT_FRAMES
        still += chance(then["still"]) / SEGMENT_FRAMES
        beating += chance(then["beating"]) / SEGMENT_FRAMES
        compressions += chance(then["compressions"]) / SEGMENT_FRAMES
    # Doubt between two kinds of arrest must not put off the alarm, so the likelier has the chance of both.
    arrest = min(1.0, lethal + still)
    summary["lethal"], summary["still"] = (arrest, 0.0) if lethal > still else (lethal, arrest)
    summary["fibrillation"], summary["beating"], summary["compressions"] = fibrillation, beating, compressions


@lean_helper
def _sum_up_leads(leads: Records, summary: _Summary) -> None:
    for column in range(len(leads)):
        lead = leads[column]
        lead["rough"] = lead["roughness_mv"] >= ROUGH_MV
        summary["clean"][column] = 0.0 if lead["rough"] else lead["mean_clean"]
        summary["trust"][column] = lead["mean_trust"]
        lead["mean_clean"] = lead["mean_trust"] = lead["roughness_mv"] = 0.0


@lean_kernel
def _weigh(
    alone: Records, numbers: NDArray[np.float32], clean: Floats, contact: NDArray[np.int64], first: int,
    leads: Records, together: Records, sums: Floats, quality: Records, evidence: Records,
    summaries: Records,
) -> int:  # fmt: skip
    """`numbers` and `sums` are `alone` and `together` again, as plain arrays."""
    count = 0
    for row in range(len(alone)):
        frame, told = first + row, evidence[row]
        now, weighted = together[frame % len(together)], sums[frame % len(together)]
        _share_trust(leads, alone[row], contact[row])
        weighted[:] = 0.0
        for column in range(len(leads)):
            trust = leads[column]["trust"]
            for output in range(len(weighted)):
                weighted[output] += trust * numbers[row, column, output]
            told["weights"][column] = min(max((trust - NO_WEIGHT) / (FULL_WEIGHT - NO_WEIGHT), 0), 1) ** 2
            leads[column]["roughness_mv"] += _roughness_mv(clean[row * FRAME :, column])
        if leads[0]["swamped"] and leads[-1]["swamped"]:
            weighted[:] = NOTHING_SEEN
        # In a lethal rhythm the network cannot tell what is a QRS, and leaves it to the classic rules.
        least = UNDECIDED_QRS * chance(now["lethal"]) ** 2
        told["qrs"], told["beating"] = max(chance(now["qrs"]), least), chance(now["beating"])
        told["whole_beat"] = max(chance(now["whole_beat"]), least)
        if (frame + 1) % SEGMENT_FRAMES == 0:
            summary = summaries[count]
            _sum_up_rhythm(together, frame, summary)
            _sum_up_leads(leads, summary)
            judge_quality(quality[0], summary["clean"], summary["trust"], contact[row])
            summary["leads"] = quality[0]
            count += 1
    return count


class LeadCombiner:
    """`together` is a ring of the last `kept` frames' log odds."""

    def __init__(self, n_leads: int, kept: int) -> None:
        self._leads, self.together = np.zeros(n_leads, _LEAD), np.zeros(kept, _TOGETHER)
        self._summaries = summaries = np.zeros(kept // SEGMENT_FRAMES + 1, _SUMMARY)
        quality = np.zeros(1, QUALITY)
        quality["quality"] = 1.0
        self._state = self._leads, self.together, self.together.view(float).reshape(kept, -1), quality
        self._columns = [  # the fields of a Segment
            summaries["lethal"],
            summaries["fibrillation"],
            summaries["trust"][:, :n_leads],
            summaries["leads"]["quality"][:, :n_leads],
            summaries["leads"]["usable"][:, :n_leads].view(bool),
            summaries["leads"]["off"][:, :n_leads],
            summaries["leads"]["best_quality"],
            summaries["leads"]["recovering"],
            summaries["still"],
            summaries["beating"],
            summaries["compressions"],
        ]
        self._frames = 0

    def push(
        self, alone: Records, clean: Floats, contact: NDArray[np.int64]
    ) -> tuple[Records, list[Segment]]:
        """Takes each frame's and lead's log odds and contact, and the trace that was judged."""
        first, frames = self._frames, len(alone)
        evidence = np.empty(frames, QRS_EVIDENCE)
        numbers = np.ndarray((*alone.shape, alone.itemsize // 4), np.float32, alone)
        count = _weigh(alone, numbers, clean, contact, first, *self._state, evidence, self._summaries)
        self._frames += len(alone)
        if not count:
            return evidence, []
        ends = range((first // SEGMENT_FRAMES + 1) * SEGMENT, self._frames * FRAME + 1, SEGMENT)
        return evidence, list(map(Segment, ends, *[column[:count].tolist() for column in self._columns]))
