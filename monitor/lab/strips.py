"""Ten-second strips of any database, each with its averaged beat, on which the delineator marks the P wave.

In sinus rhythm that P wave leads every beat of the usual shape that is on time, so these marks are
model-labelled P waves for thousands of patients. The averaged beat also gives the pieces of made rhythms.
"""

import zlib
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.average import AFTER, BEFORE, MS_PER_SAMPLE, Occurrence, average_beats
from dsp.base import FS, Floats
from dsp.front_end import FrontEnd
from dsp.resample import Resampler
from models.atrium.network import DECIMATION
from models.beats.beat_features import STEP
from models.beats.beat_shape import LENGTH, QRS_ZONE, R_AT
from models.stream import Stream
from models.waveform.network import WaveformNetwork
from models.waves.delineator import Delineator
from monitor.lab.databases import HOLTERS, record_name
from monitor.lab.diagnoses import Rhythm, whole_rhythm
from monitor.lab.wave_labels import diagnosed_conduction, diagnosed_p_waves
from monitor.rhythm.averaged_beat import Marks
from monitor.rhythm.intervals import mark_waves
from monitor.settings import Settings
from replay.annotations import Reference, has_reference, read_reference
from replay.inputs import open_source, read_all

STRIP_S = 10
STRIPS_A_RECORD = 24  # no patient may dominate
STRIPS_A_DIAGNOSIS = 3  # of a record that has one label
LEAST_BEATS = 3  # of the usual shape
USUAL_SHAPE = 0.85  # correlation with the median beat
ON_TIME = 0.88  # of the interval before, or of the median if that is shorter
UNMARKED_AF = (HOLTERS, "svdb")  # some of their patients have it
STEADY = 0.05  # the median change of the log interval, for a strip of theirs to be taken for sinus rhythm
NOTED_RHYTHMS: dict[str | None, Rhythm] = {
    **dict.fromkeys([None, "N", "SBR", "B", "T", "AB", "PREX"], "normal"),
    "AFIB": "AF",
    "AFL": "flutter",
}


class Diagnosis(NamedTuple):
    rhythm: Rhythm | None  # None where nobody said
    is_sinus: bool
    shape: str | None  # N, L, R or /; None where nobody said


@dataclass(frozen=True)
class Strip:
    """Rows are leads, and times are samples at 360 Hz."""

    record: str
    leads: tuple[str, ...]
    diagnosis: Diagnosis
    points: NDArray[np.float16]  # the clean trace, as the atrial network reads it
    r_peaks: NDArray[np.int64]
    is_usual: NDArray[np.bool_]  # by beat: it has the usual shape, and is on time
    templates: NDArray[np.float32]  # one such beat and the mean of all, as the beat describer cuts them
    average_mv: NDArray[np.float32]  # of those beats, unfiltered, with the R peak at BEFORE
    marks: Marks  # on that average
    shows_p_wave: NDArray[np.bool_]  # by lead

    @property
    def rr_s(self) -> float:
        return float(np.median(np.diff(self.r_peaks))) / FS

    @property
    def p_peak(self) -> float | None:
        """From the R peak, in sinus rhythm whose P wave is plain."""
        onset_ms, end_ms = self.marks.p_onset_ms, self.marks.p_end_ms
        if not self.diagnosis.is_sinus or onset_ms is None or end_ms is None:
            return None
        return (onset_ms + end_ms) / 2 / MS_PER_SAMPLE


def points_of(clean: Floats) -> NDArray[np.float16]:
    """From (samples, leads) to (leads, points)."""
    return sum(clean.T[:, phase::DECIMATION] / DECIMATION for phase in range(DECIMATION)).astype(np.float16)  # type: ignore[union-attr]


def read_strips(path: Path, network: WaveformNetwork, delineator: Delineator) -> list[Strip]:
    """Those that hold a few beats of one shape."""
    with closing(open_source(str(path), every_lead=True)) as source:
        samples, info = read_all(source), source.info
    record, length = record_name(path), round(STRIP_S * info.fs)
    reference = read_reference(path) if has_reference(path) else None
    whole = Diagnosis(whole_rhythm(path), bool(diagnosed_p_waves(path)), diagnosed_conduction(path))
    rng, strips = np.random.default_rng(zlib.crc32(record.encode())), []
    firsts = rng.permutation(range(0, len(samples) - length + 1, length))
    for first in firsts[: STRIPS_A_DIAGNOSIS if whole.rhythm else STRIPS_A_RECORD]:
        flushed = np.pad(samples[first : first + length], [(0, round(info.fs)), (0, 0)], "edge")
        raw = Resampler(info.fs).push(flushed)[: STRIP_S * FS]
        diagnosis = whole if whole.rhythm else _noted(reference, first / info.fs)
        strip = _strip(record, tuple(info.leads), diagnosis, raw, network, delineator)
        if strip and (not record.startswith(UNMARKED_AF) or _is_steady(strip)):
            strips.append(strip)
    return strips


def _is_steady(strip: Strip) -> bool:
    return bool(np.median(np.abs(np.diff(np.log(np.diff(strip.r_peaks))))) < STEADY)


def _noted(reference: Reference | None, start_s: float) -> Diagnosis:
    if reference is None:
        return Diagnosis("normal", True, None)
    noted = {reference.rhythm_at(t) for t in np.linspace(start_s, start_s + STRIP_S, STRIP_S)}
    rhythms = {NOTED_RHYTHMS.get(name, "other") for name in noted}
    rhythm = rhythms.pop() if len(rhythms) == 1 else None
    symbols = reference.symbols[(reference.times > start_s) & (reference.times < start_s + STRIP_S)].tolist()
    commonest = max(symbols, key=symbols.count, default="")
    return Diagnosis(rhythm, rhythm == "normal", commonest if commonest in ("N", "L", "R", "/") else None)


def _strip(
    record: str,
    leads: tuple[str, ...],
    diagnosis: Diagnosis,
    raw: Floats,
    network: WaveformNetwork,
    delineator: Delineator,
) -> Strip | None:
    pair = np.ascontiguousarray(raw[:, :2])
    found = Stream(pair.shape[1], network, None, Settings().notch_q).push(pair).candidates
    r_peaks = np.array([each.detection.r_peak for each in found], np.int64)
    if len(r_peaks) < LEAST_BEATS or np.diff(r_peaks).min() <= 0:
        return None
    unfiltered, clean, *_ = FrontEnd(len(leads)).push(raw)
    places = np.clip(r_peaks[:, None] + STEP * (np.arange(LENGTH) - R_AT), 0, len(clean) - STEP)
    beats = (clean[places] + clean[places + 1]).transpose(0, 2, 1) / STEP
    is_usual = _have_usual_shape(beats) & _are_on_time(r_peaks)
    neighbours = np.concatenate([[-AFTER], r_peaks, [len(clean) + AFTER]]).tolist()
    usual = [
        Occurrence(neighbours[i + 1], neighbours[i], neighbours[i + 2], 2 ** len(leads) - 1)
        for i in np.flatnonzero(is_usual & (r_peaks >= BEFORE))
    ]
    if len(usual) < LEAST_BEATS:
        return None
    average = average_beats(np.nan_to_num(unfiltered), 0, usual)
    bounds = delineator.delineate(average.signal_mv)
    return Strip(
        record,
        leads,
        diagnosis,
        points_of(clean),
        r_peaks,
        is_usual,
        np.array([beats[is_usual][1], beats[is_usual].mean(axis=0)], np.float32),
        average.signal_mv.astype(np.float32),
        mark_waves(bounds, average.seen_until),
        np.array([mark_waves([lead], average.seen_until).p_onset_ms is not None for lead in bounds]),
    )


def _have_usual_shape(beats: Floats) -> NDArray[np.bool_]:
    qrs = beats[:, :, slice(*QRS_ZONE)]
    qrs = (qrs - qrs.mean(axis=2, keepdims=True)).reshape(len(beats), -1)
    median = np.median(qrs, axis=0)
    return np.asarray(qrs @ median > USUAL_SHAPE * np.linalg.norm(qrs, axis=1) * np.linalg.norm(median))


def _are_on_time(r_peaks: NDArray[np.int64]) -> NDArray[np.bool_]:
    intervals = np.diff(r_peaks)
    expected = np.minimum(np.median(intervals), [intervals[1], *intervals[:-1]])
    return np.array([True, *(intervals > ON_TIME * expected)])
