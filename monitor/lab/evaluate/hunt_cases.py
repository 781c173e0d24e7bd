"""Draws the hunt's cases: a real patient, a rhythm, a piece of equipment and up to two artefacts."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor import testing
from monitor.lab.databases import record_name
from monitor.lab.fault_space import ARTEFACTS, EQUIPMENT, KEPT_OUT, at_some_time, draw_fault
from monitor.settings import Limits
from monitor.testing import Fault
from monitor.testing.equipment import Equipment
from replay.annotations import AAMI_CLASS, Reference, Span
from replay.artefacts import Rng, between

STEADY, VT, VF, STANDSTILL, STILL = "Steady", "VT", "VF", "Standstill", "Still heart"
RHYTHM_SHARES = {STEADY: 0.3, VT: 0.17, VF: 0.2, STANDSTILL: 0.08, STILL: 0.25}
BEFORE_S = AFTER_S = 30.0  # the onset
LENGTH_S = BEFORE_S + AFTER_S
STEADY_BPM = (50, 110)
STEADY_SHARE = 0.9  # of the beats come from above, and no two ventricular ones are in a row
LONGEST_INTERVAL_S = 1.8
RUN_INTERVALS, FASTEST_RUN_BPM = 6, 130  # a faster run may rightly raise EXTREME_TACHY
DEFAULT_LIMITS = Limits()
MIN_PVCS, MOST_PVCS = 3, 6  # whose median makes a VT
MADE_VT_BPM = (120, 220)
ARTEFACT_COUNTS = (0.15, 0.6, 0.25)  # the chances of none, one and two
# Shares of the cases.
WITH_EQUIPMENT = 0.55
WITH_A_KIND_KEPT_OUT = 0.25
ONE_LEAD = 0.4
OPENS_IN_IT = 0.1  # of the recorded episodes
WITH_THE_ONSET = 0.4  # of the artefacts begin as the rhythm changes
RECORDED_MOTION = 0.75
NOISE_RECORDS = ("em", "em", "ma", "bw")


@dataclass(frozen=True)
class Case:
    """Times count from the start of `span`."""

    path: str
    span: Span  # of the record
    leads: int
    rhythm: str
    onset_s: float  # of a lethal rhythm
    made: tuple[Fault, ...]  # what makes the rhythm, if the record does not hold it
    artefacts: tuple[Fault, ...]
    equipment: tuple[Fault, ...]
    seed: int

    @property
    def record(self) -> str:
        return record_name(Path(self.path))

    @property
    def faults(self) -> tuple[Fault, ...]:
        return self.made + self.artefacts + self.equipment

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(type(fault).__name__ for fault in self.artefacts + self.equipment))

    @property
    def kept_out(self) -> bool:
        return not KEPT_OUT.isdisjoint(self.kinds)


def stretches_of(reference: Reference) -> dict[str, list[Span]]:
    """For each rhythm, the stretches of the record that hold it or can be made into it."""
    calm = [
        span
        for start_s in np.arange(0, reference.duration_s - LENGTH_S, BEFORE_S).tolist()
        if _is_free_of_danger(reference, span := Span(start_s, start_s + LENGTH_S))
    ]
    beats = {span: _beats_in(reference, span) for span in calm}
    steady = [span for span in calm if np.isin(beats[span], ["N", "S", "Q"]).mean() >= STEADY_SHARE]
    sinus = [
        span
        for span in steady
        if (beats[span] == "N").all() and reference.rhythm_at(span.start) in ("N", None)
    ]
    ectopic = [span for span in calm if (beats[span] == "V").sum() >= MIN_PVCS]
    found = {STEADY: steady, STILL: steady, STANDSTILL: sinus, VT: ectopic, VF: []}
    for episode in reference.episodes:
        found[episode.label] = [*found[episode.label], episode]
    return {rhythm: spans for rhythm, spans in found.items() if spans}


def _beats_in(reference: Reference, span: Span) -> NDArray[np.str_]:
    """Their classes."""
    symbols = reference.symbols[slice(*np.searchsorted(reference.times, span[:2]))]
    return np.array([AAMI_CLASS[symbol] for symbol in symbols.tolist()], str)


def _is_free_of_danger(reference: Reference, span: Span) -> bool:
    times = reference.times[(reference.times >= span.start) & (reference.times < span.end)]
    others = [*reference.spans("VT", "VF", "VFL", "SVTA", "IVR"), *reference.noise, *reference.hidden]
    if not STEADY_BPM[0] <= len(times) * 60 / LENGTH_S <= STEADY_BPM[1] or any(
        span.overlap_s(o) > 0 for o in others
    ):
        return False
    ventricular = np.isin(_beats_in(reference, span), ["V", "F"])
    longest_s = np.diff([span.start, *times, span.end]).max()
    racing = _rates_bpm(times, RUN_INTERVALS).max() > FASTEST_RUN_BPM
    slow = _rates_bpm(times, DEFAULT_LIMITS.extreme_brady_beats - 1).min() < DEFAULT_LIMITS.extreme_brady_bpm
    couplet = (ventricular[1:] & ventricular[:-1]).any()
    return bool(longest_s < LONGEST_INTERVAL_S and not (racing or slow or couplet))


def _rates_bpm(times: NDArray[np.floating], intervals: int) -> NDArray[np.floating]:
    return 60 * intervals / (times[intervals:] - times[:-intervals])


def draw_case(
    path: Path, reference: Reference, rhythm: str, stretches: list[Span], noises: Path | None, rng: Rng
) -> Case:
    """`noises` is the folder of nstdb, if that is at hand."""
    span, onset_s = stretches[rng.integers(len(stretches))], BEFORE_S
    made: tuple[Fault, ...] = ()
    if span.label:  # a recorded episode
        onset_s = 0.0 if rng.random() < OPENS_IN_IT else round(min(BEFORE_S, span.start), 2)
        span = Span(round(span.start - onset_s, 2) + 0.0, round(min(span.end, span.start + AFTER_S), 2))
    elif rhythm != STEADY:
        made = (_made_rhythm(reference, rhythm, span, rng),)
    artefacts = [
        draw_fault(ARTEFACTS, rng) for _ in range(rng.choice(len(ARTEFACT_COUNTS), p=ARTEFACT_COUNTS))
    ]
    equipment = [draw_fault(EQUIPMENT, rng)] if rng.random() < WITH_EQUIPMENT else []
    if rng.random() < WITH_A_KIND_KEPT_OUT:
        unmet = draw_fault(ARTEFACTS + EQUIPMENT, rng, kept_out=True)
        (equipment if isinstance(unmet, Equipment) else artefacts)[:1] = [unmet]
    placed = tuple(_placed(fault, span, onset_s, noises, rng) for fault in artefacts)
    leads, seed = 1 if rng.random() < ONE_LEAD else 2, int(rng.integers(10_000))
    return Case(str(path), span, leads, rhythm, onset_s, made, placed, tuple(equipment), seed)


def _made_rhythm(reference: Reference, rhythm: str, span: Span, rng: Rng) -> Fault:
    if rhythm == STILL:
        return testing.StillHeart(start_s=BEFORE_S)
    if rhythm == STANDSTILL:
        return testing.Standstill(start_s=BEFORE_S, gain=round(between(rng, 1, 2.5), 1))
    pvcs_s = reference.times[reference.aami == "V"] - span.start
    beats_s = pvcs_s[(pvcs_s > 0.2) & (pvcs_s < LENGTH_S - 0.5)][:MOST_PVCS].round(2).tolist()
    return testing.SlowVt(start_s=BEFORE_S, bpm=round(between(rng, *MADE_VT_BPM)), beats_s=beats_s)


def _placed(fault: Fault, span: Span, onset_s: float, noises: Path | None, rng: Rng) -> Fault:
    fault = at_some_time(fault, span.end - span.start, rng)
    if rng.random() < WITH_THE_ONSET:
        fault = replace(fault, start_s=onset_s, stop_s=None)
    if isinstance(fault, testing.Motion) and noises and rng.random() < RECORDED_MOTION:
        fault = replace(fault, recording=str(noises / NOISE_RECORDS[rng.integers(len(NOISE_RECORDS))]))
    return fault
