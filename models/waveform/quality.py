"""How well each lead can be read, from 0 to 1: how clean the network finds it, over the last second or so.

A lead's contact overrules the network. A lead that is flat beside one that beats counts only as far as the
network trusts it.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.compiled import lean_helper
from dsp.contact import CONNECTED, FLAT, RECOVERING, STILL, SWAMPED
from dsp.records import Record

USABLE = 0.45  # the quality from which a lead is read
SMOOTHING = 0.4  # a segment
MIN_TRUST = 0.1  # a lead with less cannot vouch for the signal
OFF_SEGMENTS = 2  # in a row: a dropped packet is no loose lead
ALL_OFF = -1.0  # in place of the best quality

QUALITY = np.dtype(
    [
        ("quality", "f8", 2),  # 0 while the lead is off
        ("usable", "u1", 2),  # Numba has no arrays of flags within a record
        ("off", "i8", 2),  # the state of contact for which the lead is off, or CONNECTED
        ("off_segments", "i8", 2),
        ("best_quality", "f8"),  # of the leads that are trusted
        ("recovering", "?"),  # from an overload, every lead that is on and trusted
    ]
)
Quality = Annotated[Record, QUALITY]


@lean_helper
def _smoothed(state: Quality, lead: int, clean: float, contact: int, trusted: bool) -> float:
    new = 0.0 if contact == SWAMPED else 1.0 if contact == STILL else clean
    old = state["quality"][lead]
    if state["off"][lead] != CONNECTED:  # beside a lead that is on, one that comes back must prove itself
        old = 1.0 if state["best_quality"] == ALL_OFF else 0.0
    if contact in (STILL, FLAT) and not trusted:  # to freeze beside a better lead is no proof
        new = min(new, old)
    return float(new + (1 - SMOOTHING) * (old - new))


@lean_helper
def judge_quality(state: Quality, clean: Floats, trust: Floats, contact: NDArray[np.int64]) -> None:
    """Brings `state` up to date with one segment. The others have a value for each lead."""
    best, recovering = ALL_OFF, True
    for lead in range(len(contact)):
        state["off_segments"][lead] = state["off_segments"][lead] + 1 if contact[lead] >= FLAT else 0
        if state["off_segments"][lead] >= OFF_SEGMENTS:
            state["quality"][lead], state["usable"][lead], state["off"][lead] = 0.0, False, contact[lead]
            continue
        trusted = trust[lead] >= MIN_TRUST
        quality = _smoothed(state, lead, clean[lead], contact[lead], trusted)
        state["quality"][lead], state["usable"][lead] = quality, quality >= USABLE
        state["off"][lead] = CONNECTED
        best = max(best, quality if trusted else 0.0)
        recovering = recovering and (contact[lead] >= RECOVERING or not trusted)
    state["best_quality"], state["recovering"] = best, recovering and best != ALL_OFF
