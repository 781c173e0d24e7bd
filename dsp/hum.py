"""A wide notch for the hum of a poor contact, whose size and phase wander too fast for the narrow one.

It also blunts the QRS a little, so it fades in only while there is hum or muscle noise to take out. A QRS
has power at those frequencies too, but briefly: only what lasts through every recent cycle counts.
"""

from functools import cache
from typing import Annotated

import numpy as np

from dsp import design
from dsp.base import Floats
from dsp.compiled import lean_helper, lean_kernel
from dsp.filters import filter_sample
from dsp.records import Record, Records

STOP_HZ = (44.5, 65.5)  # either mains frequency, and its sidebands
STOP_DB = 40  # leaves a hundredth of the hum
HARMONICS_HZ = 70  # a gentle low-pass takes those
SECTIONS = 4  # three for the notch, and one for the harmonics
CYCLE = 9  # samples: longer than a mains cycle
CYCLES = 6  # 150 ms: longer than a QRS
FAINT_MV = 0.03  # of hum, at which the notch begins to fade in
PLAIN_MV = 0.08  # at which it is whole
ATTACK = 0.2  # a sample: it comes at once
RELEASE = 0.001  # and goes over seconds
NEGLIGIBLE = 1e-3  # with a smaller share, the notch rests

LEAD = np.dtype(
    [
        ("notch", "f8", (SECTIONS, 2)),
        ("probe", "f8", (2, 2)),
        ("cycle_peaks_mv", "f8", CYCLES),
        ("peak_mv", "f8"),
        ("wanted", "f8"),
        ("share", "f8"),
    ]
)
Lead = Annotated[Record, LEAD]


@lean_helper
def _end_cycle(lead: Lead, cycle: int) -> None:
    peaks_mv = lead["cycle_peaks_mv"]
    peaks_mv[cycle % CYCLES], lead["peak_mv"] = lead["peak_mv"], 0.0
    lasting_mv = peaks_mv[0]
    for peak_mv in peaks_mv:
        lasting_mv = min(lasting_mv, peak_mv)
    wanted = (lasting_mv - FAINT_MV) / (PLAIN_MV - FAINT_MV)
    lead["wanted"] = min(1.0, max(0.0, wanted))
    if 0 < lead["share"] < NEGLIGIBLE:
        lead["share"] = 0.0
        lead["notch"][:] = 0.0


@lean_kernel
def _suppress(samples: Floats, first: int, notch: Floats, probe: Floats, leads: Records, out: Floats) -> None:
    for row in range(len(samples)):
        now = first + row
        for column in range(len(leads)):
            lead, value = leads[column], samples[row, column]
            lead["peak_mv"] = max(lead["peak_mv"], abs(filter_sample(probe, lead["probe"], value)))
            if now % CYCLE == 0:
                _end_cycle(lead, now // CYCLE)
            gap = lead["wanted"] - lead["share"]
            lead["share"] += gap * (ATTACK if gap > 0 else RELEASE)
            if lead["share"]:
                value += lead["share"] * (filter_sample(notch, lead["notch"], value) - value)
            out[row, column] = value


@cache
def _designs() -> tuple[Floats, Floats]:
    notch = np.vstack([design.bandstop(*STOP_HZ, SECTIONS - 1, STOP_DB), design.lowpass(HARMONICS_HZ)])
    return notch, design.bandpass(*STOP_HZ)


class HumSuppressor:
    def __init__(self, n_leads: int) -> None:
        self._leads = np.zeros(n_leads, LEAD)
        self._taken = 0

    def push(self, samples: Floats) -> Floats:
        """Takes finite samples."""
        out = np.empty(samples.shape)
        _suppress(samples, self._taken, *_designs(), self._leads, out)
        self._taken += len(samples)
        return out
