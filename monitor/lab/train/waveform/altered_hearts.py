"""Turns a calm piece of a recording into rhythms that few recorded patients have.

Each function takes a piece whose beats are all known, and gives None if it lacks the waves that are needed.
"""

from dataclasses import replace

import numpy as np

from dsp.base import FRAME, FS, Floats
from monitor.lab.train.waveform.drawn_beats import PEAK_S, drawn_beat
from monitor.lab.train.waveform.labelled_ecg import (
    CALM,
    FIBRILLATING,
    FRAME_S,
    SLOW_VT_RR_S,
    LabelledEcg,
    calm_truth,
    mark,
)
from replay import artefacts
from replay.annotations import Span
from replay.artefacts import Rng, band_noise, between
from replay.reshape import P_WAVE_S, VENTRICULAR_BEAT_S, WHOLE_BEAT_S, median_wave, repeated, shortened

LENGTH_S = 25.0  # enough for an example at any pace
BEFORE_P_S, AFTER_P_S = 0.27, 0.11  # before an R peak
RIPPLING, RIPPLE_MV = 0.3, (0.004, 0.018)  # of still hearts. Under 0.1 mV from peak to peak, it is no VF.
JOINT = 20  # samples over which one signal gives way to another
FROM_THE_START = 0.15  # the share of made rhythms in which the stream opens
MIN_BEATS = 5
PLAIN_VT_RR_S = 0.53  # up to here, a slow VT is plain while the beats before it are remembered
REMEMBERED_S = 8.0


def looped(ecg: LabelledEcg, length_s: float = LENGTH_S) -> LabelledEcg | None:
    """Its whole cycles, over and over."""
    joints = np.flatnonzero((ecg.beat_kinds != "V") & (ecg.beat_times > BEFORE_P_S))
    if len(joints) < 2 or ecg.beat_times[joints[-1]] - ecg.beat_times[joints[0]] < 3:
        return None
    first, last = (round((ecg.beat_times[joint] - BEFORE_P_S) * FS) for joint in joints[[0, -1]])
    cycle = ecg.signal[first:last] - np.linspace(ecg.signal[first], ecg.signal[last], last - first)
    beats, count = slice(joints[0], joints[-1]), int(length_s * FS / len(cycle)) + 1
    times = ecg.beat_times[beats] + (len(cycle) * np.arange(count)[:, None] - first) / FS
    signal = np.tile(cycle, (count, 1))
    whole = LabelledEcg(
        signal, times.ravel(), np.tile(ecg.beat_kinds[beats], count), calm_truth(signal), ecg.may_be_paced
    )
    return whole.piece(0, length_s)


def stopped(ecg: LabelledEcg, rng: Rng, start_s: float | None = None) -> LabelledEcg:
    """The heart stops, and now and then starts again."""
    start_s = _change_time(ecg, rng) if start_s is None else start_s
    stop_s = _resume_time(ecg, start_s + rng.uniform(3, 12)) if rng.random() < 0.15 else ecg.duration_s
    ripple = np.zeros(ecg.signal.shape)
    if rng.random() < RIPPLING:
        lowest_hz = rng.uniform(1, 8)
        for lead in ripple.T:
            lead += between(rng, *RIPPLE_MV) * band_noise(len(lead), FS, rng, lowest_hz, 1.5 * lowest_hz + 1)
    return _replaced(ecg, start_s, stop_s, ripple, np.empty(0), "", rng, still=1.0)


def pauses(ecg: LabelledEcg, rng: Rng) -> LabelledEcg:
    """A beat or several drop out, again and again, with or without the first one's P wave."""
    before_s, longest_s, silence = rng.choice([BEFORE_P_S, AFTER_P_S]), between(rng, 0.3, 6), 0 * ecg.signal
    resumed_s = rng.uniform(1, 5)
    while len(later := ecg.beat_times[(ecg.beat_times > resumed_s) & (ecg.beat_times < ecg.duration_s - 1)]):
        stop_s = _resume_time(ecg, later[0] + rng.uniform(0, longest_s))
        ecg = _replaced(ecg, later[0] - before_s, stop_s, silence, np.empty(0), "", rng, still=1.0)
        resumed_s = stop_s + between(rng, 0.5, 5)
    return ecg


def standstill(ecg: LabelledEcg, rng: Rng) -> LabelledEcg | None:
    """The ventricles stop, and the patient's P waves go on."""
    usable = (np.diff(ecg.beat_times, prepend=0) > 0.55) & (ecg.beat_kinds != "V")
    if usable.sum() < MIN_BEATS:
        return None
    span_s = (P_WAVE_S[0] - rng.uniform(0, 0.03), P_WAVE_S[1] + rng.uniform(-0.02, 0.005))
    wave = median_wave(ecg.signal, FS, ecg.beat_times[usable], span_s) * between(rng, 0.8, 3)
    start_s = _change_time(ecg, rng) * (rng.random() > 2 * FROM_THE_START)
    made = repeated(wave, FS, _train(start_s, ecg.duration_s, between(rng, 0.45, 1.3), rng), len(ecg.signal))
    return _replaced(ecg, start_s, ecg.duration_s, made, np.empty(0), "", rng, still=1.0)


def ventricular_run(ecg: LabelledEcg, rng: Rng) -> LabelledEcg:
    """VT, a slower ventricular rhythm or a short run, of the patient's own PVC or a drawn one."""
    rr_s, start_s = (
        between(rng, 0.25, 0.62) if rng.random() < 0.9 else between(rng, 0.6, 1.8),
        _change_time(ecg, rng),
    )
    beats = int(rng.integers(3, 12)) if rng.random() < 0.35 and start_s else np.inf
    if start_s:  # its first beat is premature
        start_s = min(
            start_s, ecg.beat_times[ecg.beat_times < start_s].max(initial=0) + rng.uniform(0.25, 0.5)
        )
    return _with_ventricular(ecg, _ventricular_beat(ecg, rng), start_s, rr_s, beats, rng)


def fibrillation(ecg: LabelledEcg, rng: Rng, recorded: LabelledEcg | None = None) -> LabelledEcg:
    """VF sets in at once: the patient's own, or a wave that wanders in rate and size."""
    n, leads = ecg.signal.shape
    if recorded:
        waves = np.nan_to_num(recorded.signal - np.nanmean(recorded.signal, axis=0))[
            np.arange(n) % len(recorded.signal)
        ]
    else:
        phase = 2 * np.pi * artefacts.cycles(n, FS, rng, rng.uniform(3.8, 7.5), between(rng, 0.03, 0.25))
        wave = np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
        sizes = np.exp(
            rng.uniform(0.1, 0.4) * np.column_stack([band_noise(n, FS, rng, 0, 1.2) for _ in range(leads)])
        )
        waves = (
            (wave + between(rng, 0.03, 0.5) * band_noise(n, FS, rng, 2, 10))[:, None]
            * sizes
            * between(rng, 0.15, 0.8)
        )
    start_s = _change_time(ecg, rng)
    made = _replaced(ecg, start_s, ecg.duration_s, waves, np.empty(0), "", rng)
    made.truth[round(start_s / FRAME_S) :] = FIBRILLATING
    return made


def smooth_pvcs(ecg: LabelledEcg, rng: Rng) -> LabelledEcg:
    """Single beats and pairs, as broad as the broadest."""
    wave, peak_s = _ventricular_beat(ecg, rng)
    broader = between(rng, 1, 1.4)
    beat = shortened(wave, 1 / broader) * between(rng, 0.5, 1.2), peak_s * broader
    for after in np.arange(rng.uniform(1, 4), ecg.duration_s - 2, rng.uniform(2.5, 7)):
        before = ecg.beat_times[ecg.beat_times < after]
        if len(before):
            start_s = before[-1] + rng.uniform(0.3, 0.45)
            ecg = _with_ventricular(ecg, beat, start_s, rng.uniform(0.4, 0.6), rng.choice([1, 1, 1, 2]), rng)
    return ecg


def other_rate(ecg: LabelledEcg, rng: Rng) -> LabelledEcg | None:
    """The patient's own beat at 20 to 320 a minute. A fast one is briefer, as any may be in an infant."""
    own = ecg.beat_times[ecg.beat_kinds != "V"]
    if len(own) < MIN_BEATS or ecg.may_be_paced or np.median(np.diff(own)) < 0.55:
        return None
    bpm = rng.uniform(130, 320) if rng.random() < 0.65 else between(rng, 20, 130)
    shorter = max(1.0, (bpm / 70) ** rng.uniform(0.3, 0.7)) * between(rng, 0.95, 1.2)
    shorter = max(shorter, between(rng, 1.5, 3) * (rng.random() < 0.35))
    wave = shortened(median_wave(ecg.signal, FS, own, WHOLE_BEAT_S), shorter)
    start_s, peak_s = _change_time(ecg, rng) * (rng.random() < 0.7), -WHOLE_BEAT_S[0] / shorter
    starts_s = _train(start_s, ecg.duration_s, 60 / bpm, rng)
    made = _repeated_unevenly(wave, starts_s, len(ecg.signal), rng)
    return _replaced(ecg, start_s, ecg.duration_s, made, starts_s + peak_s, "N", rng)


def paced(ecg: LabelledEcg, rng: Rng) -> LabelledEcg:
    """A pacemaker sets off each beat. It may lose capture, and go on firing."""
    if wide := rng.random() < 0.65:
        ecg = _with_ventricular(ecg, _ventricular_beat(ecg, rng), 0.0, 60 / rng.uniform(50, 115), np.inf, rng)
        ecg = replace(ecg, beat_kinds=np.full(len(ecg.beat_times), "/"), truth=calm_truth(ecg.signal))
    leads_s = [rng.uniform(0.05, 0.11)] if wide else [rng.uniform(0.16, 0.28)]
    if rng.random() < 0.25:
        leads_s = (
            [leads_s[0], leads_s[0] + rng.uniform(0.12, 0.25)]
            if wide
            else [leads_s[0], rng.uniform(0.03, 0.06)]
        )
    times_s = (ecg.beat_times[:, None] - leads_s).ravel()
    if rng.random() < 0.4:
        ecg = stopped(ecg, rng)
    n, lowpass_hz, leads = len(ecg.signal), round(between(rng, 28, 150)), ecg.signal.shape[1]
    spikes = between(rng, 0.1, 6) * artefacts.pacer_spikes(
        n, FS, times_s, lowpass_hz, rng.choice([0, 1, 2, 2, 4])
    )
    tail_mv = min(2.0, spikes.max() * between(rng, 0.03, 0.5)) * (rng.random() < 0.6)
    spikes -= tail_mv * artefacts.pacer_tails(n, FS, times_s, lowpass_hz, between(rng, 0.004, 0.1))
    gains = rng.uniform(0.5, 1.2, leads) * rng.choice([-1, 1], leads)
    return replace(ecg, signal=ecg.signal + np.outer(spikes, gains), may_be_paced=True)


def tall_t_waves(ecg: LabelledEcg, rng: Rng) -> LabelledEcg:
    """Peaked T waves that may top the QRS, after each beat that leaves room for one."""
    after_s, width_s = rng.uniform(0.2, 0.36), between(rng, 0.028, 0.07)
    wave = np.exp(-0.5 * ((np.arange(round(0.6 * FS)) / FS - after_s) / width_s) ** 2)
    roomy = np.diff(ecg.beat_times, append=np.inf) > after_s + width_s
    heights_mv = _heights_mv(ecg) * between(rng, 0.4, 3.5) * rng.choice([-1, 1], ecg.signal.shape[1])
    return replace(
        ecg,
        signal=ecg.signal + repeated(np.outer(wave, heights_mv), FS, ecg.beat_times[roomy], len(ecg.signal)),
    )


def changed_leads(ecg: LabelledEcg, rng: Rng) -> LabelledEcg:
    """The same heart is seen through other electrodes, so that a new shape is not always an arrest."""
    change_s = _change_time(ecg, rng)
    at, leads = round(change_s * FS), ecg.signal.shape[1]
    other = (
        np.roll(ecg.signal, rng.integers(leads), axis=1) * rng.choice([-1, 1], leads) * between(rng, 0.3, 2.5)
    )
    signal = np.concatenate([ecg.signal[:at], other[at:] - np.nan_to_num(other[at] - ecg.signal[at])])
    return replace(ecg, signal=signal, change_s=change_s)


def drawn(rng: Rng, bare: bool) -> LabelledEcg:
    """A drawn beat at any rate."""
    n = round(LENGTH_S * FS)
    bpm = rng.uniform(25, 310) if rng.random() < (0.6 if bare else 0.3) else rng.uniform(45, 130)
    shorter = 1.0 if bare else max(1.0, bpm / 90) ** rng.uniform(0.3, 0.7)
    starts_s = _train(rng.uniform(0, 1), LENGTH_S, 60 / bpm, rng)
    if rng.random() < 0.5:  # by a clock
        starts_s = starts_s[0] + np.arange(len(starts_s)) * 60 / bpm
    signal = repeated(shortened(drawn_beat(rng, ventricular=False, bare=bare), shorter), FS, starts_s, n)
    kinds = np.full(len(starts_s), "|" if bare else "N")
    return LabelledEcg(signal, starts_s + PEAK_S / shorter, kinds, calm_truth(signal))


def _heights_mv(ecg: LabelledEcg) -> Floats:
    low, high = np.percentile(np.nan_to_num(ecg.signal[: 5 * FS]), [0.5, 99.5], axis=0)
    return np.asarray(high - low)


def _ventricular_beat(ecg: LabelledEcg, rng: Rng) -> tuple[Floats, float]:
    """A wave, and the seconds from its start to its peak."""
    own = ecg.beat_times[
        (ecg.beat_kinds == "V") & (ecg.beat_times > 0.5) & (ecg.beat_times < ecg.duration_s - 1)
    ]
    if len(own):
        return median_wave(ecg.signal, FS, rng.choice(own, 1), VENTRICULAR_BEAT_S), -VENTRICULAR_BEAT_S[0]
    wave = drawn_beat(rng, ventricular=True)[round((PEAK_S + VENTRICULAR_BEAT_S[0]) * FS) :]
    return wave[:, np.arange(ecg.signal.shape[1]) % 2] * _heights_mv(ecg).clip(0.3, 1.5), -VENTRICULAR_BEAT_S[
        0
    ]


def _with_ventricular(
    ecg: LabelledEcg, beat: tuple[Floats, float], start_s: float, rr_s: float, beats: float, rng: Rng
) -> LabelledEcg:
    shorter = max(1.0, 0.5 / rr_s) ** rng.uniform(0, 0.6)
    starts_s = _train(start_s, min(start_s + (beats - 0.5) * rr_s, ecg.duration_s), rr_s, rng)
    made = _repeated_unevenly(shortened(beat[0], shorter), starts_s, len(ecg.signal), rng)
    stop_s = _resume_time(ecg, starts_s[-1] + 0.55)
    lethal = 0.0 if beats < 3 or rr_s > 0.63 else 1.0 if rr_s < SLOW_VT_RR_S else np.nan
    ecg = _replaced(ecg, start_s, stop_s, made, starts_s + beat[1] / shorter, "V", rng, lethal=lethal)
    if np.isnan(lethal) and start_s and rr_s < PLAIN_VT_RR_S:
        mark(ecg.truth["lethal"], [Span(start_s, min(start_s + REMEMBERED_S, starts_s[-1] + 0.4))], 1.0)
    return ecg


def _change_time(ecg: LabelledEcg, rng: Rng) -> float:
    times = ecg.beat_times[(ecg.beat_times > 1.5) & (ecg.beat_times < 0.5 * LENGTH_S)]
    return float(rng.choice(times)) - BEFORE_P_S if len(times) and rng.random() > FROM_THE_START else 0.0


def _resume_time(ecg: LabelledEcg, earliest_s: float) -> float:
    return float(
        min(ecg.beat_times[ecg.beat_times > earliest_s + BEFORE_P_S] - BEFORE_P_S, default=ecg.duration_s)
    )


def _train(start_s: float, stop_s: float, every_s: float, rng: Rng) -> Floats:
    intervals_s = every_s * np.exp(
        rng.normal(0, between(rng, 0.001, 0.05), int((stop_s - start_s) / every_s) + 1)
    )
    return np.asarray(start_s + intervals_s.cumsum() - intervals_s[0])


def _repeated_unevenly(wave: Floats, starts_s: Floats, n: int, rng: Rng) -> Floats:
    breathing = np.sin(2 * np.pi * artefacts.cycles(n, FS, rng, rng.uniform(0.15, 0.6), 0.3))
    return np.asarray(repeated(wave, FS, starts_s, n) * (1 + between(rng, 0.005, 0.25) * breathing)[:, None])


def _replaced(
    ecg: LabelledEcg, start_s: float, stop_s: float, made: Floats, beats_s: Floats, kind: str, rng: Rng,
    still: float = 0.0, lethal: float = 0.0,
) -> LabelledEcg:  # fmt: skip
    """Between those times, `made` takes the recording's place, on a drifting baseline with a little noise."""
    n, leads = ecg.signal.shape
    start, stop = round(start_s * FS), min(round(stop_s * FS), n)
    hiss = artefacts.lagged(rng.normal(size=(stop - start, leads)), FS, 0.004) * between(rng, 0.001, 0.03)
    drift = np.outer(
        band_noise(max(FS, stop - start), FS, rng, 0.1, 0.8)[: stop - start], rng.normal(size=leads)
    )
    first_mv, last_mv = np.nan_to_num(ecg.signal[[start, stop - 1 if stop < n else start]])
    level = np.linspace(first_mv, last_mv, stop - start)
    inside = np.arange(stop - start)
    share = (
        np.minimum(inside + JOINT * (start == 0), inside[::-1] + JOINT * (stop == n)).clip(max=JOINT)[:, None]
        / JOINT
    )
    signal = ecg.signal.copy()
    background = (
        level + hiss + between(rng, 0.002, 0.1) * (drift - np.linspace(drift[0], drift[-1], len(drift)))
    )
    signal[start:stop] = (
        (1 - share) * np.nan_to_num(signal[start:stop]) + share * background + made[start:stop]
    )
    truth, frames = ecg.truth.copy(), slice(start // FRAME, round(stop_s / FRAME_S))
    truth[frames] = CALM
    truth["still"][frames] = still
    if len(beats_s):
        truth["lethal"][frames.start : round(beats_s[-1] / FRAME_S) + 3] = lethal
        truth["fibrillation"][frames] = 0.0
    kept = (ecg.beat_times < start_s) | (ecg.beat_times > stop_s)
    times = np.concatenate([ecg.beat_times[kept], beats_s])
    kinds = np.concatenate([ecg.beat_kinds[kept], np.full(len(beats_s), kind)])[np.argsort(times)]
    return replace(
        ecg, signal=signal, beat_times=np.sort(times), beat_kinds=kinds, truth=truth, change_s=start_s
    )
