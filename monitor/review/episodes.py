"""The episodes in the heart, made from the corrected beats and spans.

- A run is 3 or more beats of one class: a tachycardia from 100/min, or if any 5 in a row are fast.
- Bigeminy and trigeminy are 3 or more cycles of one ventricular beat after one or two others.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from monitor.review.kinds import ATRIAL, BLOCKS, POSSIBLE, TITLES, Kind
from monitor.review.reading import Reading
from monitor.review.spans import Mask, Spans, stretches

RUN_BEATS = 3
TACHYCARDIA_BPM = 100
PEAK_BEATS = 5
FAST_BPM = {"V": 100, "S": 130}  # of so many within a run whose mean is slow
RUN_KINDS = {"V": (Kind.VT, Kind.SLOW_V_RUN), "S": (Kind.SVT, Kind.SLOW_SV_RUN)}
COUPLET_KINDS = {"V": Kind.V_COUPLET, "S": Kind.SV_COUPLET}
_RUN_ALARMS = {"V": ("VT", "NSVT", "VENT_RHYTHM", "COUPLET"), "S": ("SVT",)}
_PATTERNS = {
    Kind.BIGEMINY: re.compile(rb"V(?<!VV)(?:NV(?!V)){2,}"),
    Kind.TRIGEMINY: re.compile(rb"V(?<!VV)(?:NNV(?!V)){2,}"),
}


class Episode(NamedTuple):
    kind: Kind
    t: float
    end_s: float
    beats: int | None = None  # where it is counted in beats, from the first at `t` to the last
    bpm: float | None = None  # the mean
    note: str = ""

    @property
    def title(self) -> str:
        return TITLES[self.kind]

    @property
    def length_s(self) -> float:
        return self.end_s - self.t


Episodes = dict[Kind, list[Episode]]  # each in order of time
AT_LEAST = "at least"  # the note of a pause that no beat bounds, and of VT whose beats were not all found


@lru_cache(maxsize=1)  # each view of a reading asks
def find_episodes(reading: Reading) -> Episodes:
    episodes: Episodes = {kind: [] for kind in Kind}
    for aami in "VS":
        episodes |= _sequences(reading, aami)
    episodes |= _patterns(reading)
    episodes |= _pauses(reading)
    episodes[Kind.VT] = _with_uncounted_vt(reading, episodes[Kind.VT])
    episodes[Kind.VF] = [Episode(Kind.VF, span.start, span.end) for span in reading.rhythms[Kind.VF]]
    for kind in (*BLOCKS, *ATRIAL, *POSSIBLE):
        episodes[kind] = list(_lasting(reading, kind, reading.rhythms[kind]))
    episodes[Kind.LOST] = [Episode(Kind.LOST, span.start, span.end) for span in reading.lost]
    return episodes


def spans_of(episodes: list[Episode]) -> Spans:
    return Spans.between([episode.t for episode in episodes], [episode.end_s for episode in episodes])


def mean_bpm(reading: Reading, spans: Spans) -> float | None:
    """Of the intervals whose middle lies in the spans."""
    if not spans:
        return None
    first, last = np.searchsorted(reading.times, (spans.starts[0], spans.ends[-1]))
    inside = slice(max(0, first - 1), last)
    rr_s = reading.rr_s[inside]
    rr_s = rr_s[reading.trusted[inside] & spans.holds(reading.times[:-1][inside] + rr_s / 2)]
    return round(60 / float(rr_s.mean()), 1) if len(rr_s) else None


def _lasting(reading: Reading, kind: Kind, spans: Spans) -> Iterator[Episode]:
    for span in spans:
        yield Episode(kind, span.start, span.end, None, mean_bpm(reading, Spans.of([span])))


def _counted(kind: Kind, times: Floats, firsts: NDArray[np.intp], lasts: NDArray[np.intp]) -> list[Episode]:
    starts, ends = times[firsts], times[lasts]
    bpm = (60 * (lasts - firsts) / (ends - starts)).round(1)
    fields = (starts.tolist(), ends.tolist(), (lasts - firsts + 1).tolist(), bpm.tolist())
    return list(map(Episode._make, zip(repeat(kind), *fields, repeat(""))))


def _sequences(reading: Reading, aami: str) -> Episodes:
    """The couplets and runs of class V or S."""
    member, times = reading.classes == aami, reading.times
    firsts, lasts = stretches(member[:-1] & member[1:] & reading.unbroken & ~reading.pauses)
    middles = (times[firsts] + times[lasts]) / 2
    standing = ~reading.refuted(*_RUN_ALARMS[aami]).holds(middles)
    is_run = lasts - firsts + 1 >= RUN_BEATS
    tachycardia, slow = RUN_KINDS[aami]
    couplets, runs = standing & ~is_run, standing & is_run
    episodes: Episodes = {tachycardia: [], slow: []}
    for run, first in zip(
        _counted(slow, times, firsts[runs], lasts[runs]), firsts[runs].tolist(), strict=True
    ):
        if round(run.bpm or 0) >= TACHYCARDIA_BPM:
            run = run._replace(kind=tachycardia)
        elif (peak_bpm := _peak_bpm(times[first : first + (run.beats or 0)])) >= FAST_BPM[aami]:
            run = run._replace(kind=tachycardia, note=f"in part {peak_bpm}/min")
        episodes[run.kind].append(run)
    couplet = COUPLET_KINDS[aami]
    return episodes | {couplet: _counted(couplet, times, firsts[couplets], lasts[couplets])}


def _peak_bpm(times: Floats) -> int:
    intervals = PEAK_BEATS - 1
    return round(60 * intervals / (times[intervals:] - times[:-intervals]).min(initial=np.inf))


def _patterns(reading: Reading) -> Episodes:
    letters = np.where(reading.classes == "V", ord("V"), ord("N")).astype(np.uint8)
    letters[1:][~reading.unbroken] = ord("-")
    episodes, text = {}, letters.tobytes()
    for kind, pattern in _PATTERNS.items():
        bounds = np.array([found.span() for found in pattern.finditer(text)], np.intp)
        firsts, ends = bounds.reshape(-1, 2).T
        episodes[kind] = _counted(kind, reading.times, firsts, ends - 1)
    return episodes


def _pauses(reading: Reading) -> Episodes:
    """Silence before the first beat may only mean that the electrodes were not yet on."""

    def between_beats(kind: Kind, mask: Mask) -> list[Episode]:
        starts, ends = reading.times[:-1][mask].tolist(), reading.times[1:][mask].tolist()
        return list(map(Episode, repeat(kind), starts, ends))

    episodes = {
        Kind.PAUSE: between_beats(Kind.PAUSE, reading.pauses),
        Kind.POSSIBLE_PAUSE: between_beats(Kind.POSSIBLE_PAUSE, reading.possible_pauses),
    }
    confirmed = reading.corrected.marked(Kind.PAUSE)
    for span in reading.open_pauses:
        kind = Kind.PAUSE if span.start > 0 or confirmed.within(*span[:2]) else Kind.POSSIBLE_PAUSE
        episodes[kind].append(Episode(kind, round(span.start, 3), round(span.end, 3), note=AT_LEAST))
    return {kind: sorted(found, key=attrgetter("t")) for kind, found in episodes.items()}


def _with_uncounted_vt(reading: Reading, runs: list[Episode]) -> list[Episode]:
    """A span of VT takes in the runs that it touches, as one episode."""
    spans = reading.rhythms[Kind.VT]
    if not spans:
        return runs
    joined = spans | spans_of(runs).meeting(spans)
    apart = [run for run in runs if not joined.within(run.t, run.end_s)]
    ventricular = reading.times[reading.classes == "V"]
    for span in joined:
        beats = int(np.count_nonzero((span.start <= ventricular) & (ventricular <= span.end)))
        apart.append(Episode(Kind.VT, span.start, span.end, beats, None, AT_LEAST))
    return sorted(apart, key=attrgetter("t"))
