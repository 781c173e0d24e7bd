"""Rearranges a patient's real beats into rhythms that few training patients have.

Runs of supraventricular beats are normal ones brought early, with an altered P wave. Runs of ventricular
beats repeat the patient's own. In atrial fibrillation the P waves go and the intervals are random.
Between them the sinus rate drifts and now and then surges or pauses, so that a change
of rate alone proves nothing. These signals only train: no figure is measured on them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from dsp.base import Floats
from replay.annotations import Reference, Span

LENGTH_S = 300
BEFORE_S, QRS_S = 0.28, 0.07  # from R back to before the P wave; and to either edge of the QRS
VENTRICULAR_BEFORE_S, VENTRICULAR_AFTER_S = 0.13, 0.48
MIN_BEATS = 300  # in steady sinus rhythm, which rules out AF and pacing
STEADY = 0.08  # change of the log interval
VT_RR_S = 0.6


@dataclass(frozen=True)
class _Planned:
    rr_s: float  # before it
    kind: str  # N, A, V, or AF for a beat conducted in fibrillation
    source: int  # index of a real beat


def splice(
    samples: Floats, reference: Reference, rng: np.random.Generator
) -> tuple[Floats, Reference] | None:
    """LENGTH_S of new signal and its annotations; None for a record without steady sinus rhythm."""
    fs, times, kinds = reference.fs, reference.times, reference.aami
    if len(times) < MIN_BEATS or reference.spans("AFIB", "AFL"):
        return None
    rr_s, normal = np.diff(times), kinds == "N"
    steady = normal[:-2] & normal[1:-1] & normal[2:] & (np.abs(np.diff(np.log(rr_s))) < STEADY)
    inside = (times[1:-1] > 2) & (times[1:-1] < len(samples) / fs - 3) & (rr_s[1:] > 0.5) & (rr_s[1:] < 2)
    sinus = np.flatnonzero(steady & inside) + 1
    if len(sinus) < max(MIN_BEATS, 0.5 * (normal[:-2] & normal[1:-1] & normal[2:]).sum()):
        return None
    ectopic = np.flatnonzero((kinds[1:-1] == "V") & inside) + 1
    plan = list(_plan(np.roll(sinus, -rng.integers(len(sinus))), ectopic, rr_s, rng))
    level = signal.sosfiltfilt(
        signal.butter(2, 0.4, "highpass", fs=fs, output="sos"), np.nan_to_num(samples).T
    )
    placed = 1 + np.cumsum([beat.rr_s for beat in plan])
    made = np.zeros((round((placed[-1] + 5) * fs), len(level)))
    p_gains, p_shift_s = rng.uniform(-1, 1.1, len(level)), rng.uniform(-0.02, 0.04)
    long_qt, t_gains = rng.choice([1.0, 1.0, 1.25, 1.5]), np.exp(rng.uniform(-0.3, 0.9, len(level)))
    strain = rng.choice([0.05, 0.3])  # a fast rate alters the axis and the ST segment of some hearts
    axis = np.diag(np.exp(rng.normal(0, strain, len(level)))) + rng.normal(0, strain / 2, (len(level),) * 2)
    st_shift = rng.normal(0, strain / 2, len(level))
    for t, beat, following in zip(placed, plan, plan[1:], strict=False):
        if beat.kind == "V":
            before_s, after_s, squeeze = VENTRICULAR_BEFORE_S, VENTRICULAR_AFTER_S, following.rr_s / 0.75
        else:
            before_s, after_s = BEFORE_S, rr_s[beat.source] - BEFORE_S
            squeeze = min(beat.rr_s, following.rr_s) / rr_s[beat.source]
        squeeze = min(1.0 if beat.kind == "V" else 1.6, squeeze) ** 0.5  # as the QT interval follows the rate
        squeeze *= 1.0 if beat.kind == "V" or following.rr_s < 0.9 else long_qt
        steps = np.arange(round(-before_s * fs), round((QRS_S + (after_s - QRS_S) * squeeze) * fs))
        offsets_s = steps / fs + np.maximum(0, steps / fs - QRS_S) * (1 / squeeze - 1)
        wave = _cut(level, (times[beat.source] + offsets_s) * fs)
        if beat.kind != "V":
            wave *= 1 + np.outer(np.clip((offsets_s - QRS_S) / 0.08, 0, 1), t_gains - 1)
        if beat.kind == "A":
            atrial = np.clip((-QRS_S - offsets_s) / 0.02, 0, 1)[:, None] * wave
            moved = np.column_stack([np.interp(offsets_s - p_shift_s, offsets_s, p) for p in atrial.T])
            wave = (wave + moved * p_gains - atrial) @ axis
            wave += np.outer(np.exp(-(((offsets_s - 0.17) / 0.09) ** 2)), st_shift * np.ptp(wave, axis=0))
        elif beat.kind == "AF":
            wave -= np.clip((-QRS_S - offsets_s) / 0.02, 0, 1)[:, None] * wave
        made[round(t * fs) + steps] += wave * (rng.uniform(0.88, 1.12) if beat.kind == "V" else 1.0)
    made += _fibrillatory_waves(plan, placed, made.shape, fs, rng)
    symbols = np.array([b.kind if b.kind in ("A", "V") else reference.symbols[b.source] for b in plan[:-1]])
    spans = (Span(0.0, placed[-2], "N"), *_noted_spans(plan[:-1], placed))
    return made[: round(placed[-2] * fs)], Reference(fs, placed[-2], placed[:-1], symbols, spans)


def _fibrillatory_waves(
    plan: list[_Planned], placed: Floats, shape: tuple[int, ...], fs: float, rng: np.random.Generator
) -> Floats:
    present = np.interp(np.arange(shape[0]) / fs, placed, [beat.kind == "AF" for beat in plan])
    waves = signal.sosfilt(
        signal.butter(2, (4, 9), "bandpass", fs=fs, output="sos"), rng.normal(size=shape).T
    )
    return present[:, None] * waves.T / waves.std() * rng.uniform(0.005, 0.035, shape[1])


def _cut(leads: Floats, at: Floats) -> Floats:
    """The leads at fractional samples, less the line that joins their ends."""
    first = int(at[0])
    near = leads[:, first : int(at[-1]) + 2]
    wave = np.column_stack([np.interp(at - first, np.arange(len(lead)), lead) for lead in near])
    return wave - np.linspace(wave[:3].mean(axis=0), wave[-3:].mean(axis=0), len(wave))


def _plan(
    sinus: NDArray[np.intp], ectopic: NDArray[np.intp], rr_s: Floats, rng: np.random.Generator
) -> Iterator[_Planned]:
    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    calm, longest, early = between(2, 50), between(3, 120), rng.uniform(0.45, 0.82)
    slowing, drift, breath = between(0.95, 1.9), rng.uniform(0, 0.25), between(0.005, 0.09)
    drift_beats, jitter = between(40, 200), between(0.008, 0.07)
    elapsed_s, count, pause, left = 0.0, 0, 1.0, int(between(3, 40))
    fibrillates, scatter = rng.random() < 0.2, between(0.12, 0.3)
    kind, run_rr_s, focus = "N", 0.0, 0
    surge, aroused_until, surge_depth, surge_pace = 0.0, 0, rng.uniform(0, 0.5), between(0.08, 0.3)
    while elapsed_s < LENGTH_S:
        source = int(sinus[count % len(sinus)])
        sway = drift * np.sin(2 * np.pi * count / drift_beats) + breath * np.sin(2 * np.pi * count / 4.3)
        aroused_until = count + round(between(6, 50)) if rng.random() < 0.015 else aroused_until
        surge += surge_pace * (surge_depth * (count < aroused_until) - surge)
        usual_s = float(np.clip(rr_s[source] * slowing * np.exp(sway - surge), 0.42, 2.0))
        if not left and kind != "N":
            kind, left, pause = "N", int(rng.geometric(1 / calm)), rng.uniform(1.0, 1.5)
        elif not left and len(ectopic) and rng.random() < min(0.5, calm / 50):
            kind, left, run_rr_s = "V", round(between(2, 30)), between(0.27, 0.62)
            focus = int(rng.choice(ectopic))
        elif not left and fibrillates:
            kind, left, run_rr_s = "AF", round(between(40, 400)), usual_s * rng.uniform(0.55, 1.0)
        elif not left:
            kind, left = "A", round(between(1, longest))
            run_rr_s = max(0.3, usual_s * early * rng.uniform(0.95, 1.05))
        if kind == "N":
            beat = _Planned(usual_s * (rng.uniform(1.3, 2) if rng.random() < 0.004 else pause), kind, source)
            pause = 1.0
        elif kind == "AF":
            beat = _Planned(max(0.3, run_rr_s * np.exp(rng.normal(0, scatter))), kind, source)
        else:
            wanders = kind == "V" and rng.random() < 0.05
            focus = int(rng.choice(ectopic)) if wanders else focus
            beat = _Planned(run_rr_s * np.exp(rng.normal(0, jitter)), kind, focus if kind == "V" else source)
        yield beat
        elapsed_s, count, left = elapsed_s + beat.rr_s, count + 1, left - 1


def _noted_spans(plan: list[_Planned], placed: Floats) -> Iterator[Span]:
    for kind, run in groupby(range(len(plan)), lambda i: plan[i].kind):
        times = placed[list(run)]
        if kind == "V" and len(times) >= 5 and np.diff(times).mean() < VT_RR_S:
            yield Span(times[0] - 0.15, times[-1] + 0.25, "VT")
        elif kind == "AF":
            yield Span(times[0], times[-1], "AFIB")
