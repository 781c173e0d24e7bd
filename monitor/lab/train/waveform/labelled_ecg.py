"""Recordings with what is known of each tenth of a second of them. NaN stands for what is not known.

Most databases mark only some of what the network is asked. Where beats are not marked, those that the plain
detector finds on both leads, or at a steady rate on the only one, are taken as true: they are model-labelled.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, Floats
from dsp.detect import find_beats
from dsp.resample import Resampler
from models.waveform.network import FRAME
from monitor.lab.databases import icu_alarm
from monitor.lab.diagnoses import whole_rhythm
from monitor.lab.train.labels import ALL_BEATS_N, doubtful_spans
from monitor.scoring.matching import ICU_SPAN, IcuAlarm
from replay.annotations import FIBRILLATION, LETHAL, Reference, Span

FRAME_S = FRAME / FS
AGREEMENT_S = 0.09  # between two leads' marks on one beat
STEADY = 0.12  # change of the log interval, from one beat to the next
CONFIDENT_BEATS = 4  # in a row
SLOW_VT_RR_S = 0.46  # a slower VT looks like a wide rhythm from above, but for the patient's past
NOISY_STRIP_CLEAN = 0.2  # a strip that was called too noisy to read still has a clean second or two
ICU_FROM_S = 120.0  # the first minutes add length, and no new kind of signal


@dataclass(frozen=True)
class LabelledEcg:
    record: str
    signal: NDArray[np.float32]  # (samples, leads) in mV at 360 Hz
    beat_times: Floats
    beat_kinds: NDArray[np.str_]  # N, S or V; anything else is a QRS of no known kind
    beats_known: Floats  # 1 where `beat_times` is complete
    lethal: Floats
    fibrillation: Floats
    clean: Floats
    icu: IcuAlarm | None = None  # the recording then ends at the alarm

    @property
    def duration_s(self) -> float:
        return len(self.signal) / FS


def at_analysis_rate(samples: Floats, fs: float) -> NDArray[np.float32]:
    resampler = Resampler(fs)
    return resampler.push(samples)[resampler.delay :].astype(np.float32)


def annotated_ecg(record: str, samples: Floats, reference: Reference) -> LabelledEcg:
    signal, database = at_analysis_rate(samples, reference.fs), record.partition("/")[0]
    frames = len(signal) // FRAME
    times, kinds = reference.times, reference.aami
    lethal = _mark(np.zeros(frames), doubtful_spans(reference, database), np.nan)
    _mark(lethal, [span for span in reference.spans(*LETHAL) if not _is_slow(span, reference)], 1.0)
    _mark(lethal, [span for span in reference.spans("VT") if _is_slow(span, reference)], np.nan)
    _mark(lethal, [span for span in reference.hidden if span.label in LETHAL], np.nan)
    fibrillation = _mark(np.full(frames, np.nan), reference.spans("VT"), 0.0)
    _mark(fibrillation, reference.spans(*FIBRILLATION), 1.0)
    clean = _mark(np.ones(frames), [*reference.noise, *reference.hidden], np.nan)
    if database in ALL_BEATS_N or not len(times):
        times, known = _confident_beats(signal)
        kinds = np.full(len(times), "")
        _mark(known, [*reference.spans("ASYS"), *reference.hidden], 0.0)
        known[lethal != 0] = 0.0
        clean[(known == 0) & (lethal != 1)] = np.nan
    else:
        known = _mark(np.zeros(frames), [Span(times[0], times[-1])], 1.0)
        _mark(known, reference.spans(*FIBRILLATION), 0.0)
    return LabelledEcg(record, signal, times, kinds, known, lethal, fibrillation, clean)


def unannotated_ecg(path: Path, record: str, samples: Floats, fs: float) -> LabelledEcg:
    """An ICU alarm, or a short strip. Only a true ventricular alarm holds a lethal rhythm, and somewhere."""
    icu = icu_alarm(path)
    signal = at_analysis_rate(
        samples[round(ICU_FROM_S * fs) : round(ICU_SPAN.end * fs)] if icu else samples, fs
    )
    times, known = _confident_beats(signal)
    lethal, clean = np.zeros(len(known)), np.where(known > 0, 1.0, np.nan)
    if icu and icu.true and icu.kind.startswith("Ventricular"):
        lethal[:] = np.nan
    elif icu and icu.true and icu.kind != "Tachycardia":
        known[:] = 0.0  # the detector may be counting P waves or spikes
    elif whole_rhythm(path) == "noise":
        known, clean = np.zeros(len(known)), np.where(known > 0, np.nan, NOISY_STRIP_CLEAN)
    fibrillation = np.full(len(known), float(icu.kind.endswith("Fib")) if icu else np.nan)
    return LabelledEcg(
        record, signal, times, np.full(len(times), ""), known, lethal, fibrillation, clean, icu
    )


def _is_slow(span: Span, reference: Reference) -> bool:
    inside = reference.times[(reference.times >= span.start) & (reference.times <= span.end)]
    return span.label == "VT" and len(inside) > 2 and float(np.median(np.diff(inside))) > SLOW_VT_RR_S


def _mark(frames: Floats, spans: list[Span], value: float) -> Floats:
    for span in spans:
        frames[max(0, round(span.start / FRAME_S)) : max(0, round(span.end / FRAME_S))] = value
    return frames


def _confident_beats(signal: NDArray[np.float32]) -> tuple[Floats, Floats]:
    """The first lead's beats, and the frames in which they are beyond doubt."""
    times, known = find_beats(signal[:, 0].astype(float), FS), np.zeros(len(signal) // FRAME)
    if len(times) <= CONFIDENT_BEATS:
        return times, known
    if signal.shape[1] > 1:
        others = find_beats(signal[:, -1].astype(float), FS)
        starts, ends = (np.searchsorted(others, times + side) for side in (-AGREEMENT_S, AGREEMENT_S))
        sound = (ends[:-1] > starts[:-1]) & (ends[1:] > starts[1:]) & (starts[1:] == ends[:-1])
    else:
        sound = np.append(np.abs(np.diff(np.log(np.diff(times)))) < STEADY, False)
    runs = np.flatnonzero(np.convolve(sound, np.ones(CONFIDENT_BEATS), "valid") == CONFIDENT_BEATS)
    return times, _mark(known, [Span(times[i], times[i + CONFIDENT_BEATS]) for i in runs], 1.0)
