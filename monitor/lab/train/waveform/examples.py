"""Cuts training examples: two leads of 20 s, with faults added, as the front end hands them on."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from dsp.base import FRAME, FS, Floats
from dsp.front_end import FrontEnd
from dsp.qrs_evidence import QRS_LAG, WHOLE_BEAT_LAG
from dsp.records import Records
from models.waveform.network import DECIMATION, INPUTS, OUTPUTS, decimate
from monitor import testing
from monitor.lab.train.augment import Augmented, augment, draw_faults
from monitor.lab.train.waveform.labelled_ecg import FRAME_S, LabelledEcg
from monitor.testing import Fault
from replay.artefacts import Rng, between

FRAMES = 200
SAMPLES = FRAMES * FRAME
LENGTH_S = SAMPLES / FS
# Spans are in frames, and end at the frame that is asked about.
LETHAL_SPAN = 24
MOSTLY_LETHAL, BARELY_LETHAL = 0.7, 0.3  # of the span; between them, nothing is asked
OVER_SPAN = 14  # without it, after which a lethal rhythm is over
STILL_SPAN, BEATING_SPAN = 25, 16  # without a beat; between them, nothing is asked
COMPRESSIONS_SPAN = 20
QUALITY_SPAN = 15
ON_BEAT_S, OFF_BEAT_S = 0.07, 0.13  # from a frame's middle to an R peak
CLEAN_RATIO, NOISY_RATIO = 0.45, 1.2  # of noise to ECG, in the misleading band
LEAST_SIZE_MV = 0.04  # noise beside a still heart is measured against this
SPIKE_MV = 0.1  # the least that the front end removes of one
LIKE_VF = (testing.Tremor, testing.Vibration)  # on a still heart, nobody could say which arrest it is
SHARP = (testing.Pacemaker, testing.Stimulator)

OF_THE_HEART = OUTPUTS[: OUTPUTS.index("narrow_qrs")]  # the others are of a lead
# NaN where nothing is asked. `visible` says whether a lead can show what the heart does.
EXAMPLE = np.dtype(
    [
        ("waveform", "f2", (2, SAMPLES // DECIMATION, INPUTS)),
        *((name, "f2", FRAMES) for name in OF_THE_HEART),
        *((name, "f2", (2, FRAMES)) for name in ("narrow_qrs", "clean", "visible")),
        ("somewhere_lethal", "?"),  # it ends at a true ventricular alarm
    ]
)


def cut(
    ecg: LabelledEcg,
    end_s: float,
    pace: float,
    recorded: Floats | None,
    severity: float,
    rng: Rng,
    given: tuple[Fault, ...] = (),
) -> Records:
    """The example that ends at `end_s`, played `pace` times as fast, with `given` faults and drawn ones."""
    latest_s = ecg.duration_s - LENGTH_S * pace
    start_s = max(0.0, min(end_s - LENGTH_S * pace, latest_s))
    if not start_s and latest_s > 0:  # a stream opens at any moment of a beat
        start_s = min(rng.random(), latest_s)
    positions = start_s * FS + np.arange(SAMPLES) * pace
    change_s = None if ecg.change_s is None else min((ecg.change_s - start_s) / pace, LENGTH_S - 2)
    leads = _as_another_recorder(_two_leads(ecg.signal, positions, rng), rng)
    augmented = augment(leads, [*given, *draw_faults(LENGTH_S, change_s, severity, rng)], recorded, rng)
    block = FrontEnd(2, int(rng.choice([50, 60]))).push(augmented.signal)
    example = np.zeros((), EXAMPLE)
    example["waveform"] = np.stack([decimate(block.clean), decimate(block.removed)], axis=2)

    middles_s = start_s + ((np.arange(FRAMES) + 0.5) * FRAME - FrontEnd.delay) * pace / FS
    frames = (middles_s / FRAME_S).astype(int)
    truth = ecg.truth.take(frames, mode="clip")
    truth[frames >= len(ecg.truth)] = (False, *[np.nan] * (len(truth.dtype) - 1))
    distance_s, kinds = _nearest_beats(ecg, middles_s)
    _mark_beats(example, truth, distance_s / pace, kinds)
    _mark_rhythm(example, truth, distance_s / pace, kinds, augmented.faults)
    _mark_quality(example, augmented, truth["clean"])
    _mark_spikes(example, block.removed, truth, distance_s / pace, ecg.may_be_paced, augmented.faults)
    return example


def _two_leads(recording: Floats, positions: Floats, rng: Rng) -> Floats:
    """Other views of the same heart, at other gains and polarities."""
    first = int(positions[0])
    near = recording[first : int(positions[-1]) + 2, rng.permutation(recording.shape[1])[:2]]
    ecg = np.column_stack([np.interp(positions - first, np.arange(len(near)), lead) for lead in near.T])
    ecg -= np.median(np.nan_to_num(ecg[::FRAME]), axis=0)
    if ecg.shape[1] == 1:  # as from another angle, which turns the phase
        turned = (signal.hilbert(np.nan_to_num(ecg[:, 0])) * np.exp(1j * rng.normal(0, 0.5))).real
        ecg = np.column_stack([ecg[:, 0], turned])
    if rng.random() < 0.3:
        ecg = ecg + rng.normal(0, 0.35, 2) * np.nan_to_num(ecg[:, ::-1])
    return np.asarray(ecg * rng.choice([-1, 1], 2) * between(rng, 0.5, 1.8) * np.exp(rng.normal(0, 0.3, 2)))


def _as_another_recorder(ecg: Floats, rng: Rng) -> Floats:
    """Another bandwidth, so that a database's recorder cannot give its rhythms away."""
    if rng.random() > 0.25:
        return ecg
    width = int(rng.integers(3, 8))
    smooth = uniform_filter1d(
        uniform_filter1d(np.nan_to_num(ecg), width | 1, axis=0), max(3, width - 1) | 1, axis=0
    )
    return np.where(np.isnan(ecg), np.nan, smooth)


def _trailing(values: NDArray[np.generic], span: int) -> Floats:
    """The mean of each frame and those before it, along the last axis."""
    return np.asarray(uniform_filter1d(values.astype(float), span, origin=(span - 1) // 2, mode="constant"))


def _lately(flags: NDArray[np.bool_], span: int) -> NDArray[np.bool_]:
    return np.asarray(maximum_filter1d(flags, span, origin=(span - 1) // 2, mode="constant"))


def _later(values: Floats, frames: int) -> Floats:
    return np.concatenate([np.full(frames, np.nan), values[:-frames]])


def _during(faults: list[Fault], kinds: type | tuple[type, ...]) -> NDArray[np.bool_]:
    t, present = (np.arange(FRAMES) + 0.5) * FRAME_S, np.zeros(FRAMES, bool)
    for fault in faults:
        present |= isinstance(fault, kinds) & (t >= fault.start_s) & (t < (fault.stop_s or np.inf))
    return present


def _nearest_beats(ecg: LabelledEcg, middles_s: Floats) -> tuple[Floats, NDArray[np.str_]]:
    times = np.concatenate([[-np.inf], ecg.beat_times, [np.inf]])
    after = np.searchsorted(times, middles_s)
    nearest = np.where(times[after] - middles_s < middles_s - times[after - 1], after, after - 1)
    return np.abs(times[nearest] - middles_s), np.concatenate([[""], ecg.beat_kinds, [""]])[nearest]


def _mark_beats(example: Records, truth: Records, distance_s: Floats, kinds: NDArray[np.str_]) -> None:
    qrs = np.clip((OFF_BEAT_S - distance_s) / (OFF_BEAT_S - ON_BEAT_S), 0, 1)
    qrs[~truth["beats_known"]] = np.nan
    example["qrs"], example["whole_beat"] = _later(qrs, QRS_LAG), _later(qrs, WHOLE_BEAT_LAG)
    for name, kind, others in (
        ("ventricular", "V", "NS|"),
        ("supraventricular", "S", "NV"),
        ("paced", "/", "NSV|"),
    ):
        classed = (qrs > 0.3) & np.isin(kinds, [kind, *others])
        example[name] = _later(np.where(classed, kinds == kind, np.nan), QRS_LAG)


def _mark_rhythm(
    example: Records, truth: Records, distance_s: Floats, kinds: NDArray[np.str_], faults: list[Fault]
) -> None:
    surely, possibly = (
        _trailing(truth["lethal"] == 1, LETHAL_SPAN),
        _trailing(truth["lethal"] != 0, LETHAL_SPAN),
    )
    harmless = ~_lately(truth["lethal"] != 0, OVER_SPAN) | (possibly <= BARELY_LETHAL)
    lethal = np.select([surely >= MOSTLY_LETHAL, harmless], [1.0, 0.0], np.nan)
    known = truth["beats_known"]
    alive = (known & (distance_s < FRAME_S)) | (truth["lethal"] == 1) | (~known & (truth["still"] == 0))
    stopped = _trailing(truth["still"] == 1, STILL_SPAN) > 0.99
    still = np.select([stopped, _lately(alive, BEATING_SPAN)], [1.0, 0.0], np.nan)
    # A bare triangle is a QRS, but with no T wave it proves no heart.
    seen = _lately(known & (distance_s < FRAME_S) & (kinds != "|"), BEATING_SPAN) & known
    example["beating"] = np.select(
        [(lethal == 1) | stopped, seen & (lethal == 0) & (still == 0)], [0.0, 1.0], np.nan
    )
    either = stopped & _lately(_during(faults, LIKE_VF), LETHAL_SPAN)
    example["lethal"], example["still"] = np.where(either, np.nan, lethal), np.where(either, np.nan, still)
    example["fibrillation"] = np.where(lethal == 0, np.nan, truth["fibrillation"])
    pressed = _trailing(_during(faults, testing.Compressions), COMPRESSIONS_SPAN)
    example["compressions"] = np.select(
        [pressed > 0.99, pressed < 0.01], [1.0, truth["compressions"]], np.nan
    )


def _by_frame(samples: Floats) -> Floats:
    return np.ascontiguousarray(samples.T).reshape(2, FRAMES, FRAME)


def _mark_quality(example: Records, augmented: Augmented, was_clean: Floats) -> None:
    lost, dead = _by_frame(augmented.lost).mean(axis=2), _by_frame(augmented.dead).mean(axis=2)
    heart = _trailing(_by_frame(augmented.heart**2).mean(axis=2), 2 * QUALITY_SPAN)
    noise = _trailing(_by_frame(augmented.noise**2).mean(axis=2), QUALITY_SPAN)
    ratio = np.sqrt(noise.clip(1e-9) / np.maximum(heart, LEAST_SIZE_MV**2))
    clean = np.clip(np.log(NOISY_RATIO / ratio) / np.log(NOISY_RATIO / CLEAN_RATIO), 0, 1)
    example["clean"] = np.select([dead > 0, clean == 0], [np.nan, 0.0], clean * was_clean)
    example["visible"] = 1 - _trailing(lost, QUALITY_SPAN)


def _mark_spikes(
    example: Records,
    removed: Floats,
    truth: Records,
    distance_s: Floats,
    may_be_paced: bool,
    faults: list[Fault],
) -> None:
    """Where the front end removed something, whether that was a QRS."""
    spiked = np.abs(_by_frame(removed)).max(axis=2) > SPIKE_MV
    on_beat = truth["beats_known"] & (distance_s < OFF_BEAT_S)
    own = 0.0 if may_be_paced else np.where(_during(faults, SHARP), np.nan, 1.0)
    narrow = np.select([on_beat, truth["beats_known"] | (truth["lethal"] == 1)], [own, 0.0], np.nan)
    example["narrow_qrs"] = np.where(spiked & (example["visible"] > 0.5), narrow, np.nan)
