"""The intervals and ST levels of each second, where they mean something, and why a figure is left out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dsp.base import Floats
from monitor.review.kinds import ATRIAL, BLOCKS, POSSIBLY_ATRIAL, Kind
from monitor.review.reading import Reading
from monitor.review.spans import Spans

AVERAGED_S = 5.0  # a reading is of the beats this far back
MUCH_PACED = 0.2  # of the beats; others then are paced too, with a spike that went unseen
NEARLY_ALL = 0.9  # of the time analysed; what is left is the doubt at an episode's edges
MOSTLY = 0.8  # of the beats
ST_SPAN_S = 30  # the extremes of ST are medians over this, so that no single reading makes one


class Series(NamedTuple):
    times: Floats
    values: Floats


@lru_cache(maxsize=1)
def left_out(reading: Reading) -> dict[str, str]:
    """The reason for each of pr_ms, qt_ms, qtc_ms, st and hrv that would mislead."""
    reasons = {}
    if share_labelled(reading, "L") >= MOSTLY:
        reasons["st"] = "left bundle branch block"
    analysed_s = reading.duration_s - reading.lost.total_s
    for figures, kinds, reason in (
        (["pr_ms"], [Kind.COMPLETE_BLOCK], "complete AV block"),
        (["hrv"], BLOCKS, "AV block"),
        (["pr_ms", "hrv"], [*ATRIAL, *POSSIBLY_ATRIAL], "atrial fibrillation or flutter"),
    ):
        if (reading.during(*kinds) - reading.lost).total_s >= NEARLY_ALL * analysed_s > 0:
            reasons |= dict.fromkeys(figures, reason)
    if share_labelled(reading, "/") >= MUCH_PACED:
        reasons |= dict.fromkeys(("pr_ms", "qt_ms", "qtc_ms", "st", "hrv"), "paced beats")
    return reasons


def share_labelled(reading: Reading, label: str) -> float:
    return np.count_nonzero(reading.labels == label) / max(1, len(reading.labels))


def interval_ms(reading: Reading, name: str) -> Floats:
    """Each second; NaN where it was not measured, or means nothing."""
    meaningless = reading.refuted("QTC_HIGH") if name.startswith("qt") else Spans()
    if name == "pr_ms":
        meaningless = reading.during(*ATRIAL, *POSSIBLY_ATRIAL, Kind.COMPLETE_BLOCK).widened(AVERAGED_S)
    if name != "qrs_ms":
        meaningless |= _paced(reading)
    return _kept(reading, name, reading.findings.seconds[name].astype(float), meaningless)


def st_mv(reading: Reading) -> dict[str, Floats]:
    """Likewise, by lead."""
    rejected = reading.refuted("ST_HIGH", "ST_LOW") | reading.corrected.marked(Kind.ST_SHIFT, present=False)
    rejected |= _paced(reading)
    levels = reading.findings.st_mv
    return {lead: _kept(reading, "st", levels[lead].astype(float), rejected) for lead in levels}


def st_extremes(reading: Reading) -> dict[str, list[tuple[float, float]]]:
    """The time and level of the lowest and of the highest, for each lead that was measured."""
    extremes = {}
    for lead, each_second in st_mv(reading).items():
        times, levels = medians(each_second, ST_SPAN_S)
        if np.isfinite(levels).any():
            places = (np.nanargmin(levels), np.nanargmax(levels))
            extremes[lead] = [(float(times[place]), round(float(levels[place]), 3)) for place in places]
    return extremes


def medians(each_second: Floats, span_s: int) -> Series:
    """Of each span, dated at its middle; NaN where nothing was measured."""
    spans = np.append(each_second, np.full(-len(each_second) % span_s, np.nan)).reshape(-1, span_s)
    spans.sort(axis=1)  # NaN goes last; this is many times as fast as `nanmedian`
    rows, known = np.arange(len(spans)), np.count_nonzero(np.isfinite(spans), axis=1)
    values = (spans[rows, (known - 1) // 2] + spans[rows, known // 2 % span_s]) / 2
    return Series(np.minimum((rows + 0.5) * span_s, len(each_second) - 1), values)


def _paced(reading: Reading) -> Spans:
    paced = reading.times[reading.labels == "/"]
    return Spans.between(paced, paced + AVERAGED_S)


def _kept(reading: Reading, figure: str, values: Floats, meaningless: Spans) -> Floats:
    if figure in left_out(reading):
        return np.full(len(values), np.nan)
    for span in (meaningless | reading.lost | reading.during(Kind.VF, Kind.VT)).within(0, len(values)):
        values[round(span.start) : round(span.end)] = np.nan
    return values
