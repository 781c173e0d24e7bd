"""Tells a left bundle branch block from a right one, by the width of the QRS and its shape in a named lead.

The blocked ventricle is the last to fire, so the end of the QRS points at it.

| Lead | Right block | Left block |
|---|---|---|
| Over the right ventricle: V1, V2 | a late R | a deep, broad S |
| Facing the left ventricle: I, aVL, V5, V6 | a tall R, then a broad S | one broad R |

Any other lead, and one whose name says nothing, shows only that the QRS is wide.
"""

import re
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from dsp.average import MS_PER_SAMPLE
from dsp.base import Floats

WIDE_MS = 120  # the textbook's complete block
RIGHT_BLOCK_MS = 110  # where incomplete block begins; the late R is telling enough
VERY_WIDE_MS = 145  # wider than a thick ventricle alone makes it
STAYS_WIDE_MS = 8  # a QRS must narrow by this before it loses its label
LATE_MS = 62  # from the onset: by then a ventricle with a sound bundle has passed its peak
BROAD_MS = 60  # a thick left ventricle gives a wave as tall as a left block's, but not as broad
BROAD_LATE_S_MS = 40  # the textbook's slurred S
# Shares of the QRS's height.
WAVE = 0.2  # a smaller one does not count
LATE_R = 0.25
LATE_S = 0.1  # beside a tall R, even a broad S is shallow
TALL_R = 0.5  # a left block too may give V5 an S, but after a small R
MAIN_WAVE = 0.7


class View(Enum):
    RIGHT = r"(mod\.?|m)?v[12]|v2-v3|mcl[12]?|c[mcs][12]|v[34]r"
    LEFT = r"(ml)?i|d1|avl|(mod\.?|m)?v[56]|mcl[56]|(c[mcs]|ml)[56]"


class Conduction(NamedTuple):
    label: str = "N"  # or L or R
    wide: bool = False


def view_of(lead: str) -> View | None:
    """Whatever its case, and with or without "ECG" or "lead" before it."""
    name = re.sub(r"^(e[ck]g)?(lead)?", "", re.sub(r"[\s_:]", "", lead.casefold()))
    return next((view for view in View if re.fullmatch(view.value, name)), None)


def judge_conduction(
    complexes: Sequence[tuple[View | None, Floats]], width_ms: float, before: Conduction
) -> Conduction:
    """Each complex runs from the QRS onset to the J point, with the PR segment at zero."""
    if before.wide:
        width_ms += STAYS_WIDE_MS
    if width_ms < RIGHT_BLOCK_MS:
        return Conduction()
    for wanted, judge in ((View.RIGHT, _from_the_right), (View.LEFT, _from_the_left)):
        for view, qrs in complexes:
            if view is wanted and (height := np.ptp(qrs)) and (label := judge(qrs / height, width_ms)):
                return Conduction(label, wide=True)
    return Conduction(wide=width_ms >= WIDE_MS)


def _from_the_right(qrs: Floats, width_ms: float) -> str | None:
    late = qrs[round(LATE_MS / MS_PER_SAMPLE) :]
    if len(late) and (peak := late.argmax()):
        stands_out = late[peak] - max(late[-1], 0) >= LATE_R  # a raised J point is no R wave
        if stands_out and late[peak:].min() > -LATE_R:  # nor is one that an S follows the last wave
            return "R"
    return "L" if _is_one_broad_wave(-qrs, width_ms) else None


def _from_the_left(qrs: Floats, width_ms: float) -> str | None:
    peak = int(qrs.argmax())
    late_s_ms = np.count_nonzero(qrs[peak:] < min(qrs[-1], 0) - LATE_S) * MS_PER_SAMPLE
    if width_ms >= WIDE_MS and late_s_ms >= BROAD_LATE_S_MS and qrs[peak] >= TALL_R:
        quick_r = np.count_nonzero(qrs > WAVE * qrs[peak]) * MS_PER_SAMPLE < BROAD_MS
        return "R" if quick_r else None
    return "L" if _is_one_broad_wave(qrs, width_ms) else None


def _is_one_broad_wave(qrs: Floats, width_ms: float) -> bool:
    """An upright one."""
    broad = np.count_nonzero(qrs > WAVE) * MS_PER_SAMPLE >= BROAD_MS
    return bool(qrs.max() >= MAIN_WAVE and width_ms >= (WIDE_MS if broad else VERY_WIDE_MS))
