"""Averaged beats with their bounds, made as the monitor makes them, for training the delineator."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsp.average import AFTER, BEFORE, Occurrence, average_beats
from dsp.base import FS, Floats
from dsp.conditioner import Conditioner
from dsp.detect import find_beats
from dsp.st_level import HIGHPASS_HZ
from models.waves.delineator import BOUNDS
from monitor.lab.wave_labels import annotator_of, diagnosed_p_waves, marked_beats
from replay.annotations import record_base

RUN_LENGTHS = (
    1,
    2,
    4,
    4,
    8,
    8,
    16,
    16,
)  # of the beats averaged: a shape is delineated from its first beat on
SAME_BEAT = round(0.12 * FS)  # between a detection and a marked QRS


@dataclass(frozen=True)
class Example:
    """Rows are leads."""

    signal_mv: Floats  # (leads, LENGTH)
    bounds: Floats  # (leads, BOUNDS) in samples, NaN where not marked
    has_p_wave: bool | None  # None where nobody said

    @property
    def is_marked(self) -> bool:
        return bool(np.isfinite(self.bounds).any())


def read_examples(path: Path, rng: np.random.Generator) -> list[Example]:
    """Several of a record with marked bounds; one of a record that has only a diagnosis of its rhythm."""
    import wfdb

    record = wfdb.rdrecord(record_base(path))
    conditioner = Conditioner(record.fs, record.n_sig, highpass_hz=HIGHPASS_HZ)
    trace = np.nan_to_num(conditioner.push(record.p_signal))[conditioner.delay :]
    r_peaks = np.round(find_beats(record.p_signal, record.fs) * FS).astype(int).tolist()
    every_lead = 2**record.n_sig - 1
    beats = [
        Occurrence(r_peak, previous, following, every_lead)
        for previous, r_peak, following in zip(r_peaks, r_peaks[1:], r_peaks[2:], strict=False)
        if BEFORE <= r_peak <= len(trace) - AFTER
    ]
    bounds = np.stack([_bounds_of(beats, path, lead) for lead in record.sig_name], axis=1)
    marked = np.flatnonzero(np.isfinite(bounds).any(axis=(1, 2)))
    if not len(marked):
        has_p_wave = diagnosed_p_waves(path)
        if has_p_wave is None or not beats:
            return []
        return [Example(average_beats(trace, 0, beats).signal_mv, bounds[0], has_p_wave)]
    # One beat's marks are less sure than the record's, so every run takes the median of those in step.
    usual = np.ma.median(np.ma.masked_invalid(bounds[marked]), axis=0).filled(np.nan)
    astray = np.abs(bounds[marked] - usual)[..., BOUNDS.index("qrs_onset")] > 0.02 * FS
    in_step = marked[astray.mean(axis=1) < 0.5]
    p_share = np.isfinite(bounds[marked][..., BOUNDS.index("p_onset")]).mean()
    has_p_wave = True if p_share > 0.5 else False if p_share == 0 else None
    examples = []
    for length in RUN_LENGTHS if len(in_step) else ():
        first = rng.integers(max(1, len(in_step) - length + 1))
        run = [beats[i] for i in in_step[first : first + length]]
        examples.append(Example(average_beats(trace, 0, run).signal_mv, usual, has_p_wave))
    return examples


def _bounds_of(beats: list[Occurrence], path: Path, lead: str) -> Floats:
    """(beats, BOUNDS), in samples of the averaged beat."""
    bounds = np.full((len(beats), len(BOUNDS)), np.nan)
    if beats and (annotator := annotator_of(path, lead)):
        r_peaks = np.array([beat.r_peak for beat in beats])
        for marks in marked_beats(path, annotator):
            nearest = np.abs(r_peaks - marks["r_peak"] * FS).argmin()
            if abs(r_peaks[nearest] - marks["r_peak"] * FS) <= SAME_BEAT:
                bounds[nearest] = [marks[name] * FS - r_peaks[nearest] + BEFORE for name in BOUNDS]
    return bounds
