"""Rhythms made by moving a patient's own P wave against their QRS-T. They are simulated, and marked so.

Real recordings of heart block are few. These teach the models, and test the rule for AV_BLOCK.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dsp.average import BEFORE, LENGTH
from dsp.base import FS, Floats
from monitor.lab.strips import Strip
from monitor.rhythm.intervals import sample_at
from replay.annotations import Reference, Span
from replay.artefacts import Rng, band_noise, between

BLOCKS = ("Wenckebach", "Mobitz II", "2:1 block", "complete block")
SLOW_WITHOUT_BLOCK = ("sinus bradycardia", "sinus pauses", "blocked early P waves")
WITHOUT_P_WAVES = ("flutter", "AF")
# There are also "sinus rhythm", "atrial beats", "ventricular beats", "junctional rhythm", "standstill",
# "3:1 block", and "sick sinus", in which a slow sinus node gives way to runs of atrial beats.
NOTES = {  # WFDB's
    **dict.fromkeys((*BLOCKS, "3:1 block"), "BII"),
    "complete block": "BIII",
    "flutter": "AFL",
    "AF": "AFIB",
}

SHORTEST_SOURCE_RR_S = 0.62  # faster, the next P wave lies on the T wave, and the two cannot be parted
MARGIN = round(0.025 * FS)  # kept beside the P wave, and before the QRS
T_FROM = round(0.08 * FS)  # after the R peak: what follows is stretched with the rate
INTERPOLATED_S = 0.42  # so long after a ventricular beat, the next P wave is conducted
FLUTTER_CYCLE_S = (0.17, 0.29)
CONDUCTION_RATIOS = ([2], [2], [3], [3], [4], [4], [2, 3], [2, 4], [2, 3, 4], [3, 4, 5], [4, 5, 6])
SVT_RR_S = 0.5
NOISE_MV = (0.002, 0.02)


class Piece(NamedTuple):
    signal_mv: Floats  # (leads, samples), level at both ends
    peak: int


class Pieces(NamedTuple):
    """One patient's."""

    p_wave: Piece
    qrs_t: Piece
    p_to_r_s: float
    rr_s: float


@dataclass
class Plan:
    """Times are in seconds."""

    p_waves: list[tuple[float, bool]] = field(default_factory=list)  # and whether it is ectopic
    beats: list[tuple[float, str]] = field(default_factory=list)  # and its WFDB symbol
    dropped: list[float] = field(default_factory=list)  # when a beat was due, in second-degree block
    spells: list[tuple[float, float, str]] = field(default_factory=list)  # start, end and rhythm
    flutter_s: float = 0.0  # the cycle of its waves

    @property
    def reference(self) -> Reference:
        times, symbols = np.array([t for t, _ in self.beats]), np.array([symbol for _, symbol in self.beats])
        spans = tuple(Span(start, end, NOTES.get(rhythm, "N")) for start, end, rhythm in self.spells)
        return Reference(FS, self.spells[-1][1], times, symbols, spans)


def draw_leads(strip: Strip, rng: Rng) -> list[int]:
    """Two, of which the first is often the one that the monitor would choose."""
    leads = rng.permutation(len(strip.leads)).tolist()
    return [0 if rng.random() < 0.5 else leads[0], leads[-1]]


def pieces_of(strip: Strip, leads: list[int]) -> Pieces | None:
    """None unless the strip is in calm sinus rhythm, with a P wave in one of the leads."""
    marks, p_peak = strip.marks, strip.p_peak
    if p_peak is None or strip.rr_s < SHORTEST_SOURCE_RR_S or not strip.shows_p_wave[leads].any():
        return None
    p_onset, p_end, qrs_onset = (
        round(sample_at(ms or 0.0)) for ms in (marks.p_onset_ms, marks.p_end_ms, marks.qrs_onset_ms)
    )
    parting, first = max(min(p_end + MARGIN, qrs_onset), qrs_onset - MARGIN), max(p_onset - MARGIN, 0)
    last = min(LENGTH, p_onset + round(strip.rr_s * FS))
    if marks.t_end_ms is None or sample_at(marks.t_end_ms) > last:
        return None
    average = strip.average_mv[leads].astype(float)
    p_wave = Piece(_levelled(average[:, first:parting]), round(BEFORE + p_peak) - first)
    return Pieces(
        p_wave, Piece(_levelled(average[:, parting:last]), BEFORE - parting), -p_peak / FS, strip.rr_s
    )


def _levelled(waves: Floats) -> Floats:
    return waves - np.linspace(waves[:, 0], waves[:, -1], waves.shape[1], axis=1)


def plan_rhythms(spells: Sequence[tuple[str, float]], pieces: Pieces, rng: Rng) -> Plan:
    """Each spell is a rhythm's name and its duration. The sinus node keeps its rate through them."""
    plan, t = Plan(flutter_s=rng.uniform(*FLUTTER_CYCLE_S)), rng.uniform(0, 0.5)
    sinus_s = float(np.clip(pieces.rr_s * np.exp(rng.normal(-0.05, 0.17)), 0.48, 1.25))
    for rhythm, duration_s in spells:
        start_s, end_s = t, t + duration_s
        if rhythm in WITHOUT_P_WAVES:
            t = _plan_without_p_waves(plan, rhythm, t, end_s, rng)
        elif rhythm == "sick sinus":
            t = _plan_sick_sinus(plan, t, end_s, pieces.p_to_r_s, rng)
        else:
            pp_s = rng.uniform(1.15, 1.9) if rhythm == "sinus bradycardia" else sinus_s
            t = _plan_p_waves(plan, rhythm, t, end_s, pp_s, pieces.p_to_r_s, rng)
        if rhythm in ("complete block", "junctional rhythm"):
            shortest_s = (
                max(0.95, 1.25 * sinus_s) if "block" in rhythm else 0.3
            )  # a junctional one may be SVT
            rr_s = np.exp(rng.uniform(np.log(shortest_s), np.log(2.1)))
            escapes = np.arange(start_s + rng.uniform(0.3, 1) * rr_s, t - 0.3, rr_s)
            plan.beats += [(r_s + rng.normal(0, 0.008), "A" if rr_s < SVT_RR_S else "N") for r_s in escapes]
        plan.spells.append((start_s, t, rhythm))
    return plan


def _plan_p_waves(
    plan: Plan, rhythm: str, t: float, end_s: float, pp_s: float, p_to_r_s: float, rng: Rng
) -> float:
    """Returns when the next is due."""
    is_block = rhythm in NOTES
    group = {"2:1 block": 2, "3:1 block": 3}.get(rhythm) or int(rng.integers(3 if is_block else 2, 7))
    breath, breath_s = between(rng, 0.005, 0.06 if is_block else 0.15), rng.uniform(3, 6)
    delay_s, coupling = rng.uniform(0.06, 0.2), rng.uniform(0.5, 0.85)
    ectopic_p_to_r_s = max(0.09, p_to_r_s + rng.uniform(-0.04, 0.05))
    count = int(rng.integers(group))
    while t < end_s:
        place, count = count % group, count + 1
        next_s = pp_s * np.exp(breath * np.sin(2 * np.pi * t / breath_s) + rng.normal(0, 0.01))
        closes_group = place == group - 1
        if rhythm != "junctional rhythm":
            plan.p_waves.append((t, False))
        if rhythm == "ventricular beats" and closes_group:
            plan.beats.append((t + p_to_r_s - (1 - coupling) * pp_s, "V"))
            if (1 - coupling) * pp_s > INTERPOLATED_S:
                plan.beats.append((t + p_to_r_s + delay_s / 3, "N"))
        elif rhythm == "Wenckebach" and not closes_group:
            plan.beats.append((t + p_to_r_s + delay_s * (place / (group - 2)) ** 0.7, "N"))
        elif rhythm not in ("complete block", "junctional rhythm", "standstill"):
            is_dropped = place > 0 if rhythm == "3:1 block" else is_block and closes_group
            if is_dropped:
                plan.dropped.append(t + p_to_r_s)
            else:
                plan.beats.append((t + p_to_r_s, "N"))
        if rhythm == "sinus pauses" and closes_group:
            next_s *= rng.choice([2.0, rng.uniform(1.4, 3.2)])  # exit block, or arrest
        elif rhythm == "blocked early P waves" and place == group - 2:
            t, next_s = (
                t + p_to_r_s + (0.15 + 0.22 * coupling) * pp_s**0.5 - 0.05,
                next_s * rng.uniform(1, 1.2),
            )
            plan.p_waves.append((t, True))
            count += 1
        elif rhythm == "atrial beats" and place == group - 2:
            for _ in range(rng.choice([1, 1, 1, 1, 1, 2, 3, 6])):
                t += max(0.36, coupling * pp_s * np.exp(rng.normal(0, 0.03)))
                plan.p_waves.append((t, True))
                plan.beats.append((t + ectopic_p_to_r_s, "A"))
            count, next_s = count + 1, next_s * rng.uniform(1, 1.25)
        t += next_s
    return t


def _plan_sick_sinus(plan: Plan, t: float, end_s: float, p_to_r_s: float, rng: Rng) -> float:
    sinus_s, run_s = rng.uniform(1.1, 2.0), rng.uniform(0.42, 0.85)
    run_beats, sinus_beats = rng.uniform(2, 15), rng.uniform(1, 6)  # on average
    ectopic_p_to_r_s = max(0.09, p_to_r_s + rng.uniform(-0.04, 0.05))
    while t < end_s:
        for is_ectopic in [False] * rng.geometric(1 / sinus_beats) + [True] * rng.geometric(1 / run_beats):
            t += run_s * rng.lognormal(0, 0.03) if is_ectopic else sinus_s * rng.lognormal(0, 0.15)
            plan.p_waves.append((t, is_ectopic))
            plan.beats.append((t + ectopic_p_to_r_s, "A") if is_ectopic else (t + p_to_r_s, "N"))
    return t + sinus_s


def _plan_without_p_waves(plan: Plan, rhythm: str, t: float, end_s: float, rng: Rng) -> float:
    rr_s, scatter = between(rng, 0.38, 1.4), rng.uniform(0.08, 0.3)
    ratios = CONDUCTION_RATIOS[rng.integers(len(CONDUCTION_RATIOS))]
    while t < end_s:
        plan.beats.append((t + rng.normal(0, 0.004), "N"))
        t += (
            plan.flutter_s * rng.choice(ratios)
            if rhythm == "flutter"
            else max(0.3, rng.lognormal(0, scatter) * rr_s)
        )
    return t


def render(plan: Plan, pieces: Pieces, rng: Rng, ventricular: Piece | None = None) -> Floats:
    """(samples, leads) in mV at 360 Hz. A plan with ventricular beats needs a piece for them."""
    n_leads = len(pieces.p_wave.signal_mv)
    made = np.zeros((n_leads, round(plan.spells[-1][1] * FS)))
    ectopic_gains = rng.uniform(-1.2, 1.3, (n_leads, 1))
    for t, is_ectopic in plan.p_waves:
        gains = (ectopic_gains if is_ectopic else 1.0) * np.exp(rng.normal(0, 0.08, (n_leads, 1)))
        _add(made, t, pieces.p_wave.signal_mv * gains, pieces.p_wave.peak)
    times = [t for t, _ in plan.beats]
    rr_s = np.diff([*times[:1], *times])
    rr_s[:1], usual_s = pieces.rr_s, made.shape[1] / FS / max(len(times), 1)
    for (t, symbol), before_s in zip(plan.beats, rr_s, strict=True):
        piece = ventricular if ventricular and symbol == "V" else pieces.qrs_t
        stretch = np.clip(((before_s + usual_s) / 2 / pieces.rr_s) ** 0.33, 0.7, 1.25)
        _add(made, t, _stretched(piece, stretch) * np.exp(rng.normal(0, 0.04, (n_leads, 1))), piece.peak)
    for start_s, end_s, rhythm in plan.spells:
        if rhythm in WITHOUT_P_WAVES:
            span = made[:, round(start_s * FS) : round(end_s * FS)]
            span += _atrial_waves(span.shape, plan.flutter_s, rhythm == "AF", rng)
    noise_mv = np.exp(rng.uniform(*np.log(NOISE_MV)))
    for lead in made:
        lead += noise_mv * (
            band_noise(len(lead), FS, rng, 1, 45) + 3 * band_noise(len(lead), FS, rng, 0, 1.5)
        )
    return np.ascontiguousarray(made.T)


def _stretched(piece: Piece, stretch: float) -> Floats:
    knee, length = piece.peak + T_FROM, piece.signal_mv.shape[1]
    places = np.concatenate([np.arange(knee), np.arange(knee, length - 1, 1 / stretch)])
    return piece.signal_mv[:, np.round(places).astype(int)]


def _add(made: Floats, t: float, waves: Floats, peak: int) -> None:
    first = round(t * FS) - peak
    if 0 <= first < made.shape[1]:
        span = made[:, first : first + waves.shape[1]]
        span += waves[:, : span.shape[1]]


def _atrial_waves(shape: tuple[int, ...], cycle_s: float, fibrillating: bool, rng: Rng) -> Floats:
    """Flutter repeats one wave. Fibrillation is faster and smaller, and wanders in phase and size."""
    n_leads, n = shape
    cycle_s *= rng.uniform(0.6, 0.8) if fibrillating else 1.0
    wander = band_noise(n, FS, rng, 0, 2) * (rng.uniform(0.8, 2) if fibrillating else 0.05)
    phase, waves = 2 * np.pi * np.arange(n) / FS / cycle_s + wander, np.zeros(shape)
    for lead in range(n_leads):
        # With its harmonics in step, the wave is a sawtooth or a row of humps.
        falling, disorder = rng.uniform(0.7, 2.5), rng.choice([0.2, np.pi])
        form, lag = rng.uniform(0, 2 * np.pi, 2)
        for harmonic in range(1, 6):
            turn = form + harmonic * lag + rng.normal(0, disorder)
            waves[lead] += np.sin(harmonic * phase + turn) / harmonic**falling
        if fibrillating:
            waves[lead] *= rng.uniform(0.005, 0.05) * (1 + 0.5 * band_noise(n, FS, rng, 0, 2))
        else:
            waves[lead] *= between(rng, 0.015 if lead else 0.03, 0.14)
    return waves
