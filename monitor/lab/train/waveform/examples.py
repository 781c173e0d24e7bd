"""Cuts training examples: two leads of 16 s, augmented and put through the front end."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.ndimage import uniform_filter1d

from dsp.base import FS, Floats
from dsp.front_end import FrontEnd
from models.waveform.network import FRAME, LETHAL_SPAN, LOOK_AHEAD, decimate
from monitor.lab.train.augment import LEAST_SIZE_MV, Augmented, augment, between, misleading
from monitor.lab.train.waveform.labelled_ecg import FRAME_S, LabelledEcg
from replay.artefacts import Rng

FRAMES = 160
SAMPLES = FRAMES * FRAME
MOSTLY_LETHAL, BARELY_LETHAL = 0.7, 0.3  # of the span; between them, nothing is asked
OVER_SPAN = 14  # frames without it, after which a lethal rhythm is over
ON_BEAT_S, OFF_BEAT_S = 0.07, 0.13  # from a frame's middle to an R peak
QUALITY_SPAN = 15  # frames
CLEAN_RATIO, NOISY_RATIO = 0.45, 1.2  # of noise to ECG, in the misleading band

# NaN where nothing is asked. A target is what the heart does; `visible` says whether a lead can show it.
EXAMPLE = np.dtype(
    [
        ("waveform", "f2", (2, SAMPLES // 3)),
        ("lethal", "f2", FRAMES),
        ("fibrillation", "f2", FRAMES),
        ("qrs", "f2", FRAMES),
        ("ventricular", "f2", FRAMES),
        ("supraventricular", "f2", FRAMES),
        ("clean", "f2", (2, FRAMES)),
        ("visible", "f2", (2, FRAMES)),
        ("somewhere_lethal", "?"),  # it ends at a true ventricular alarm
    ]
)


def cut(
    recording: LabelledEcg, end_s: float, pace: float, recorded: Floats | None, severity: float, rng: Rng
) -> NDArray[np.void]:
    """The example that ends at `end_s` of the recording, played `pace` times as fast."""
    start_s = max(0.0, min(end_s, recording.duration_s) - SAMPLES * pace / FS)
    positions = start_s * FS + np.arange(SAMPLES) * pace
    first = int(positions[0])
    near = recording.signal[first : int(positions[-1]) + 2]
    ecg = np.column_stack([np.interp(positions - first, np.arange(len(near)), lead) for lead in near.T])
    ecg = _as_another_recorder(_two_leads(ecg, rng), rng)
    augmented = augment(ecg, recorded, rng, severity)
    example = np.zeros((), EXAMPLE)
    example["waveform"] = decimate(FrontEnd(2, int(rng.choice([50, 60]))).push(augmented.signal).clean)

    middles_s = start_s + ((np.arange(FRAMES) + 0.5) * FRAME - FrontEnd.delay) * pace / FS
    frames = (middles_s / FRAME_S).astype(int).clip(0)
    beyond = frames >= len(recording.lethal)
    frames = frames.clip(max=len(recording.lethal) - 1)
    lethal = _trailing_lethal(np.where(beyond, np.nan, recording.lethal[frames]))
    example["lethal"] = lethal
    example["fibrillation"] = np.where(lethal == 0, np.nan, recording.fibrillation[frames])
    _mark_beats(example, recording, middles_s - LOOK_AHEAD * FRAME_S * pace, pace)
    _mark_quality(example, ecg, augmented, np.where(beyond, np.nan, recording.clean[frames]))
    return example


def _two_leads(ecg: Floats, rng: Rng) -> Floats:
    """Other views of the same heart, at other gains and polarities."""
    ecg = ecg - np.median(np.nan_to_num(ecg), axis=0)
    if ecg.shape[1] == 1:  # as from another angle, which turns the phase
        turned = (signal.hilbert(np.nan_to_num(ecg[:, 0])) * np.exp(1j * rng.normal(0, 0.5))).real
        ecg = np.column_stack([ecg[:, 0], turned])
    ecg = ecg[:, rng.permutation(ecg.shape[1])[:2]]
    if rng.random() < 0.3:
        ecg = ecg + rng.normal(0, 0.35, 2) * np.nan_to_num(ecg[:, ::-1])
    return np.asarray(ecg * rng.choice([-1, 1], 2) * between(rng, 0.45, 1.8) * np.exp(rng.normal(0, 0.3, 2)))


def _as_another_recorder(ecg: Floats, rng: Rng) -> Floats:
    """Another bandwidth, so that a database's recorder cannot give its rhythms away."""
    finite = np.nan_to_num(ecg)
    if rng.random() < 0.35:
        width = int(rng.integers(3, 8))
        finite = uniform_filter1d(uniform_filter1d(finite, width | 1, axis=0), max(3, width - 1) | 1, axis=0)
    if rng.random() < 0.3:
        pole = np.exp(-2 * np.pi * between(rng, 0.3, 2.5) / FS)
        finite = signal.lfilter([pole, -pole], [1, -pole], finite - finite[0], axis=0)
    return np.where(np.isnan(ecg), np.nan, finite)


def _trailing(values: Floats, span: int) -> Floats:
    """The mean of each frame and those before it, along the last axis."""
    return np.asarray(uniform_filter1d(values, span, origin=(span - 1) // 2, mode="constant"))


def _trailing_lethal(lethal: Floats) -> Floats:
    surely, possibly = (
        _trailing((lethal == 1) * 1.0, LETHAL_SPAN),
        _trailing((lethal != 0) * 1.0, LETHAL_SPAN),
    )
    over = _trailing((lethal != 0) * 1.0, OVER_SPAN) < 1 / (2 * OVER_SPAN)
    return np.select([surely >= MOSTLY_LETHAL, over | (possibly <= BARELY_LETHAL)], [1.0, 0.0], np.nan)


def _mark_beats(example: NDArray[np.void], recording: LabelledEcg, middles_s: Floats, pace: float) -> None:
    frames = (middles_s / FRAME_S).astype(int)
    known = (
        (recording.beats_known.take(frames, mode="clip") > 0)
        & (frames > 0)
        & (frames < len(recording.beats_known))
    )
    times = np.concatenate([[-np.inf], recording.beat_times, [np.inf]])
    after = np.searchsorted(times, middles_s)
    nearest = np.where(times[after] - middles_s < middles_s - times[after - 1], after, after - 1)
    distance_s = np.abs(times[nearest] - middles_s) / pace
    qrs = np.clip((OFF_BEAT_S - distance_s) / (OFF_BEAT_S - ON_BEAT_S), 0, 1)
    kinds = np.concatenate([[""], recording.beat_kinds, [""]])[nearest]
    classed = known & (qrs > 0.3) & np.isin(kinds, ["N", "S", "V"])
    example["qrs"] = np.where(known, qrs, np.nan)
    example["ventricular"] = np.where(classed, kinds == "V", np.nan)
    example["supraventricular"] = np.where(classed, kinds == "S", np.nan)


def _mark_quality(example: NDArray[np.void], ecg: Floats, augmented: Augmented, was_clean: Floats) -> None:
    def by_frame(samples: Floats) -> Floats:
        return np.asarray(samples.T.reshape(2, FRAMES, FRAME).mean(axis=2))

    lost, dead = by_frame(augmented.lost), by_frame(augmented.dead)
    heart = _trailing(by_frame(misleading(np.nan_to_num(ecg)) ** 2) * (1 - lost), 2 * QUALITY_SPAN)
    noise = _trailing(by_frame(misleading(augmented.noise) ** 2), QUALITY_SPAN)
    ratio = np.sqrt(noise.clip(1e-9) / np.maximum(heart, LEAST_SIZE_MV**2))
    clean = np.clip(np.log(NOISY_RATIO / ratio) / np.log(NOISY_RATIO / CLEAN_RATIO), 0, 1)
    example["clean"] = np.select([dead > 0, clean == 0], [np.nan, 0.0], clean * was_clean)
    example["visible"] = 1 - _trailing(lost, QUALITY_SPAN)


def with_tall_t_waves(recording: LabelledEcg, rng: Rng) -> LabelledEcg:
    """Peaked T waves that may top the QRS, after each beat that leaves room for one."""
    t = np.arange(len(recording.signal)) / FS
    after_s, width_s = rng.uniform(0.2, 0.36), between(rng, 0.028, 0.07)
    waves = np.zeros(len(t))
    for beat_s, following_s in zip(recording.beat_times, [*recording.beat_times[1:], np.inf], strict=False):
        near = slice(max(0, round(beat_s * FS)), round((beat_s + 0.6) * FS))
        if following_s - beat_s > after_s + width_s:
            waves[near] += np.exp(-0.5 * ((t[near] - beat_s - after_s) / width_s) ** 2)
    low, high = np.percentile(np.nan_to_num(recording.signal), [0.5, 99.5], axis=0)
    heights_mv = (high - low) * rng.uniform(0.3, 1.5) * rng.choice([-1, 1], len(low))
    return replace(recording, signal=(recording.signal + np.outer(waves, heights_mv)).astype(np.float32))
