"""Recordings with what is known of each tenth of a second of them. NaN stands for what is not known.

Most databases mark only some of what the network is asked. Where beats are not marked, those on which the
plain detector agrees across the leads, or that it finds at a steady rate, are taken as true: they are
model-labelled.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import FRAME, FS, Floats
from dsp.detect import find_beats
from dsp.records import Records
from dsp.resample import Resampler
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
RESUSCITATION_S = 300.0  # after a lethal rhythm, in which a record may hold unmarked chest compressions

TRUTH = np.dtype(
    [
        ("beats_known", "?"),  # `beat_times` is complete here
        *((name, "f4") for name in ("lethal", "fibrillation", "still", "compressions", "clean")),
    ]
)
CALM = np.array((True, 0, np.nan, 0, 0, 1), TRUTH)
FIBRILLATING = np.array((False, 1, 1, 0, 0, 1), TRUTH)


@dataclass(frozen=True)
class LabelledEcg:
    signal: Floats  # (samples, leads) in mV at 360 Hz
    beat_times: Floats
    beat_kinds: NDArray[np.str_]  # N, S, V or /; anything else is a QRS of no known kind
    truth: Records  # TRUTH, for each frame
    may_be_paced: bool = False  # its sharpest waves may be spikes
    icu: IcuAlarm | None = None  # it then ends at the alarm
    change_s: float | None = None  # when a made rhythm begins

    @property
    def duration_s(self) -> float:
        return len(self.signal) / FS

    def piece(self, start_s: float, length_s: float) -> "LabelledEcg":
        first = max(0, round(min(start_s, self.duration_s - length_s) / FRAME_S))
        frames = slice(first, min(first + round(length_s / FRAME_S), len(self.truth)))
        inside = (self.beat_times >= frames.start * FRAME_S) & (self.beat_times < frames.stop * FRAME_S)
        return replace(
            self,
            signal=self.signal[frames.start * FRAME : frames.stop * FRAME],
            beat_times=self.beat_times[inside] - first * FRAME_S,
            beat_kinds=self.beat_kinds[inside],
            truth=self.truth[frames],
        )


def calm_truth(signal: NDArray[np.floating]) -> Records:
    return np.full(len(signal) // FRAME, CALM)


def at_analysis_rate(samples: Floats, fs: float) -> Floats:
    resampler = Resampler(fs)
    return resampler.push(samples)[resampler.delay :]


def annotated_ecg(database: str, samples: Floats, reference: Reference) -> LabelledEcg:
    signal = at_analysis_rate(samples, reference.fs)
    times, kinds, truth = (
        reference.times,
        np.where(reference.symbols == "/", "/", reference.aami),
        calm_truth(signal),
    )
    lethal, known, ventricular = truth["lethal"], truth["beats_known"], reference.spans(*LETHAL)
    mark(lethal, doubtful_spans(reference, database), np.nan)
    mark(lethal, [span for span in ventricular if not _is_slow(span, reference)], 1.0)
    mark(lethal, [span for span in ventricular if _is_slow(span, reference)], np.nan)
    mark(lethal, [span for span in reference.hidden if span.label in LETHAL], np.nan)
    mark(truth["fibrillation"], reference.spans("VT"), 0.0)
    mark(truth["fibrillation"], reference.spans(*FIBRILLATION), 1.0)
    mark(truth["clean"], [*reference.noise, *reference.hidden], np.nan)
    unmarked = database in ALL_BEATS_N or not len(times)
    if unmarked:
        times, known[:] = _confident_beats(signal)
        kinds = np.full(len(times), "")
        mark(known, [*reference.spans("ASYS"), *reference.hidden], False)
        known[lethal != 0] = False
        truth["clean"][~known & (lethal != 1)] = truth["still"][~known & (lethal != 1)] = np.nan
        arrests = [*reference.spans(*FIBRILLATION, "ASYS"), *reference.hidden]
        mark(
            truth["compressions"],
            [Span(span.start + 10, span.end + RESUSCITATION_S) for span in arrests],
            np.nan,
        )
    else:
        mark(
            known,
            [Span(0, times[0]), Span(times[-1], reference.duration_s + 1), *reference.spans(*FIBRILLATION)],
            False,
        )
    return LabelledEcg(signal, times, kinds, truth, may_be_paced=unmarked or "/" in kinds)


def unannotated_ecg(path: Path, samples: Floats, fs: float) -> LabelledEcg:
    """An ICU alarm, a strip or a Holter. Only a true ventricular alarm holds a lethal rhythm."""
    icu = icu_alarm(path)
    signal = at_analysis_rate(
        samples[round(ICU_FROM_S * fs) : round(ICU_SPAN.end * fs)] if icu else samples, fs
    )
    truth = calm_truth(signal)
    times, truth["beats_known"] = _confident_beats(signal)
    truth["clean"][~truth["beats_known"]] = np.nan
    if icu and icu.true and icu.kind.startswith("Ventricular"):
        truth["lethal"], truth["fibrillation"] = np.nan, icu.kind.endswith("Fib")
        truth["beats_known"][round((ICU_SPAN.start - ICU_FROM_S) / FRAME_S) :] = False
    elif icu and icu.true and icu.kind != "Tachycardia":
        truth["beats_known"], truth["still"] = False, np.nan  # the detector may be counting P waves or spikes
    elif whole_rhythm(path) == "noise":
        truth["clean"], truth["beats_known"] = (
            np.where(truth["beats_known"], np.nan, NOISY_STRIP_CLEAN),
            False,
        )
    return LabelledEcg(signal, times, np.full(len(times), ""), truth, may_be_paced=bool(icu), icu=icu)


def mark(frames: NDArray[np.generic], spans: list[Span], value: float) -> None:
    for span in spans:
        frames[max(0, round(span.start / FRAME_S)) : max(0, round(span.end / FRAME_S))] = value


def _is_slow(span: Span, reference: Reference) -> bool:
    inside = reference.times[(reference.times >= span.start) & (reference.times <= span.end)]
    return span.label == "VT" and len(inside) > 2 and float(np.median(np.diff(inside))) > SLOW_VT_RR_S


def _confident_beats(signal: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The first lead's beats, and the frames in which they are beyond doubt."""
    times, known = find_beats(signal[:, 0], FS), np.zeros(len(signal) // FRAME, bool)
    if len(times) <= CONFIDENT_BEATS:
        return times, known
    if signal.shape[1] > 1:
        others = find_beats(signal[:, -1], FS)
        starts, ends = (np.searchsorted(others, times + side) for side in (-AGREEMENT_S, AGREEMENT_S))
        sound = (ends[:-1] > starts[:-1]) & (ends[1:] > starts[1:]) & (starts[1:] == ends[:-1])
    else:
        sound = np.append(np.abs(np.diff(np.log(np.diff(times)))) < STEADY, False)
    runs = np.flatnonzero(np.convolve(sound, np.ones(CONFIDENT_BEATS), "valid") == CONFIDENT_BEATS)
    mark(known, [Span(times[i], times[i + CONFIDENT_BEATS]) for i in runs], True)
    return times, known
