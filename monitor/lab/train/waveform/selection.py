"""Which examples each recording gives. A patient gives the same number however long the recording is."""

import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, Floats
from models.waveform.network import FRAME
from monitor.lab.databases import record_name
from monitor.lab.train.augment import between
from monitor.lab.train.splice import splice
from monitor.lab.train.waveform.examples import EXAMPLE, FRAMES, cut, with_tall_t_waves
from monitor.lab.train.waveform.labelled_ecg import FRAME_S, LabelledEcg, annotated_ecg, unannotated_ecg
from replay.annotations import Reference, has_reference, read_reference
from replay.artefacts import Rng, band_noise
from replay.inputs import open_source, read_all
from replay.reshape import P_WAVE_S, median_wave, repeated

LENGTH_S = FRAMES * FRAME_S
PIECE = round(1.25 * FRAMES)  # frames: enough for an example at any pace
# Examples from one recording.
LETHAL, MOST_FROM_A_SECOND = 300, 12  # a patient with one short run must not give as many
NEAR_LETHAL, ORDINARY, ECTOPIC = 130, 50, 70
SPLICINGS, FROM_A_SPLICING = 4, 14
ICU_ALARM, ICU_EARLIER, TRUE_VENTRICULAR_ALARM = 14, 12, 50
STRIP, NOISY_STRIP = 1, 8
ARREST_EVERY = 15  # lethal examples, one more ends in a flat line
STANDSTILL, TALL_T = 20, 8
RESHAPED_STRIPS = 0.5  # the share of short strips that give a standstill too
MIN_P_WAVES = 6
PLAIN = 0.5  # the severity of faults for recordings that bring their own


class Selection(NamedTuple):
    recording: LabelledEcg
    end_s: float
    severity: float = 1.0
    somewhere_lethal: bool = False


def examples_of(path: Path, recorded_noise: Floats | None, seed: int) -> NDArray[np.void]:
    record = record_name(path)
    rng = np.random.default_rng([seed, zlib.crc32(record.encode())])
    with closing(open_source(str(path))) as source:
        samples, fs = read_all(source), source.info.fs
    if has_reference(path):
        reference = read_reference(path)
        selections = _annotated(annotated_ecg(record, samples, reference), samples, reference, rng)
    else:
        recording = unannotated_ecg(path, record, samples, fs)
        selections = _icu(recording, rng) if recording.icu else _strip(recording, rng)
    examples = []
    for selection in selections:
        pace = between(rng, 0.82, 1.22)
        examples.append(
            cut(selection.recording, selection.end_s, pace, recorded_noise, selection.severity, rng)
        )
        examples[-1]["somewhere_lethal"] = selection.somewhere_lethal
    return np.array(examples, EXAMPLE)


def _around(
    recording: LabelledEcg, times_s: NDArray[np.floating], count: int, rng: Rng
) -> Iterator[Selection]:
    for t in rng.choice(times_s, count) if len(times_s) else ():
        yield Selection(recording, t + rng.uniform(1, 0.75 * LENGTH_S))


def _annotated(
    recording: LabelledEcg, samples: Floats, reference: Reference, rng: Rng
) -> Iterator[Selection]:
    lethal_s, calm_s = (np.flatnonzero(recording.lethal == state) * FRAME_S for state in (1, 0))
    count = min(LETHAL, round(MOST_FROM_A_SECOND * len(lethal_s) * FRAME_S))
    yield from _around(recording, lethal_s, 2 * count // 3, rng)
    yield from _around(
        recording, np.array([episode.start for episode in reference.episodes]), count // 3, rng
    )
    yield from _around(recording, calm_s, NEAR_LETHAL if reference.episodes else ORDINARY, rng)
    for kind in "VS":
        ectopic_s = recording.beat_times[recording.beat_kinds == kind]
        yield from _around(recording, ectopic_s, min(ECTOPIC // 2, len(ectopic_s)), rng)
    for _ in range(SPLICINGS if (recording.beat_kinds != "").any() else 0):
        if made := splice(samples, reference, rng):
            spliced = annotated_ecg(recording.record, *made)
            yield from _around(spliced, spliced.beat_times, FROM_A_SPLICING // 2, rng)
            yield from _around(
                spliced, spliced.beat_times[spliced.beat_kinds == "V"], FROM_A_SPLICING // 2, rng
            )
    for t in rng.choice(lethal_s, count // ARREST_EVERY) if count else ():
        piece = _piece(recording, round(t / FRAME_S))
        yield Selection(
            _stopped(piece, rng.uniform(0.2, 0.7) * min(LENGTH_S, piece.duration_s), 0.0, rng), 0.0, PLAIN
        )
    if not reference.spans("AFIB", "AFL"):
        yield from _reshaped(recording, STANDSTILL, TALL_T, rng)


def _icu(recording: LabelledEcg, rng: Rng) -> Iterator[Selection]:
    if np.isnan(recording.lethal).all():
        yield from [
            Selection(recording, recording.duration_s, PLAIN, somewhere_lethal=True)
        ] * TRUE_VENTRICULAR_ALARM
    for _ in range(ICU_ALARM):
        yield Selection(recording, recording.duration_s - rng.uniform(0, 5), PLAIN)
    for _ in range(ICU_EARLIER):
        yield Selection(recording, rng.uniform(LENGTH_S, recording.duration_s), PLAIN)
    yield from _reshaped(recording, 2, 1, rng)


def _strip(recording: LabelledEcg, rng: Rng) -> Iterator[Selection]:
    for index in range(NOISY_STRIP if (recording.clean < 1).any() else STRIP + (rng.random() < 0.5)):
        yield Selection(
            recording, rng.uniform(0, recording.duration_s) * bool(index), PLAIN
        )  # artefact opens many of them
    if rng.random() < RESHAPED_STRIPS:
        yield from _reshaped(recording, 1, int(rng.random() < 0.3), rng)


def _reshaped(recording: LabelledEcg, standstills: int, tall: int, rng: Rng) -> Iterator[Selection]:
    calm = (recording.beats_known > 0) & (recording.lethal == 0)
    for index, frame in enumerate(rng.choice(np.flatnonzero(calm), standstills + tall) if calm.any() else ()):
        piece = _piece(recording, max(0, frame - FRAMES // 2))
        made = _with_standstill(piece, rng) if index < standstills else with_tall_t_waves(piece, rng)
        if made:
            yield Selection(made, 0.0, PLAIN)


def _piece(recording: LabelledEcg, first: int) -> LabelledEcg:
    frames = slice(first, first + PIECE)
    inside = (recording.beat_times >= frames.start * FRAME_S) & (recording.beat_times < frames.stop * FRAME_S)
    return LabelledEcg(
        recording.record,
        recording.signal[frames.start * FRAME : frames.stop * FRAME],
        recording.beat_times[inside] - first * FRAME_S,
        recording.beat_kinds[inside],
        recording.beats_known[frames],
        recording.lethal[frames],
        recording.fibrillation[frames],
        recording.clean[frames],
    )


def _with_standstill(recording: LabelledEcg, rng: Rng) -> LabelledEcg | None:
    """The ventricles stop at some beat, or before the first, and the patient's P waves go on or stop too."""
    times = recording.beat_times
    usable = (np.diff(times, prepend=0) > 0.6) & (recording.beat_kinds != "V")
    if usable.sum() < MIN_P_WAVES:
        return None
    span_s = (P_WAVE_S[0] - rng.uniform(0, 0.03), P_WAVE_S[1] + rng.uniform(-0.02, 0.015))
    p_wave = median_wave(recording.signal.astype(float), FS, times[usable], span_s)
    p_wave *= between(rng, 0.8, 3) * (rng.random() < 0.9)
    stop_s = (
        0.0 if rng.random() < 0.2 else float(rng.choice(times[usable][: max(1, usable.sum() // 2)])) - 0.3
    )
    intervals_s = between(rng, 0.45, 1.3) * np.exp(rng.normal(0, 0.02, 60))
    p_waves = repeated(p_wave, FS, stop_s + intervals_s.cumsum() - intervals_s[0], PIECE * FRAME)
    return _stopped(recording, stop_s, p_waves, rng)


def _stopped(recording: LabelledEcg, stop_s: float, remains: Floats | float, rng: Rng) -> LabelledEcg:
    """From `stop_s` on there is no QRS: only what remains, a drifting baseline and a little noise."""
    n, stop, joint, times = PIECE * FRAME, round(stop_s / FRAME_S), round(stop_s * FS), recording.beat_times
    made = remains + np.zeros((n, recording.signal.shape[1]))
    for lead in made.T:
        lead += between(rng, 0.002, 0.15) * band_noise(n, FS, rng, 0.1, 0.8)
        lead += between(rng, 0.0005, 0.015) * band_noise(n, FS, rng, 1, 40)
    made[:joint] = recording.signal[:joint] - np.nan_to_num(recording.signal[joint]) + made[joint]

    def then(before: Floats, after: float) -> Floats:
        return np.concatenate([before[:stop], np.full(PIECE - stop, after)])

    return replace(
        recording,
        signal=made.astype(np.float32),
        beat_times=times[times < stop_s],
        beat_kinds=recording.beat_kinds[times < stop_s],
        beats_known=then(recording.beats_known, 1.0),
        lethal=then(recording.lethal, 0.0),
        fibrillation=then(recording.fibrillation, np.nan),
        clean=then(recording.clean, 1.0),
    )
