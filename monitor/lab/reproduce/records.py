"""Signals and labels for the methods, from the annotated databases."""

from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, BedsideError, Floats
from dsp.conditioner import Conditioner
from dsp.front_end import FrontEnd
from dsp.resample import Resampler
from models.interface import WINDOW
from models.methods.shared import Labels
from monitor.lab.databases import list_records
from monitor.lab.train.labels import label_windows
from replay.annotations import Reference, has_reference, read_reference
from replay.inputs import open_source, read_all

WINDOW_S = WINDOW / FS
NORMAL_RHYTHMS = ("N", "SBR")


def annotated(data: Path, database: str) -> list[str]:
    return [
        f"{database}/{name}" for name in list_records(data, database) if has_reference(data / database / name)
    ]


def reference_of(data: Path, record: str) -> Reference:
    if not has_reference(data / record):
        raise BedsideError(
            f"{data / record} is missing: run `bedside download`, or name its folder with --data"
        )
    return read_reference(data / record)


def read_signal(data: Path, record: str) -> tuple[Floats, float]:
    """The (n, leads) samples in mV, leads as the monitor orders them, and their rate."""
    with closing(open_source(str(data / record))) as source:
        return read_all(source), source.info.fs


def conditioned(samples: Floats, fs: float, highpass_hz: float = 0.5) -> Floats:
    """(leads, n) at 360 Hz through the monitor's causal filters, with sample 0 at time 0."""
    conditioner = Conditioner(fs, samples.shape[1], highpass_hz=highpass_hz)
    return np.nan_to_num(conditioner.push(samples)[conditioner.delay :].T)


def as_analysed(samples: Floats, fs: float) -> Floats:
    """The same, but as the engine hands it to a beat or window model: without pacer spikes or hum."""
    resampler = Resampler(fs)
    clean = FrontEnd(samples.shape[1]).push(resampler.push(samples)).clean
    return clean[resampler.delay + FrontEnd.delay :].T


def marks_inside(times: Floats, length: int, margin: int = FS) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Times as samples at 360 Hz, and which of them are clear of both ends of the signal."""
    marks = np.round(times * FS).astype(np.intp)
    return marks, (marks >= margin) & (marks < length - margin)


def draw(labels: Labels, label: object, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """The indices of up to `count` random members of a class."""
    return rng.permutation(np.flatnonzero(labels == label))[:count]


def window_truth(reference: Reference, starts: Floats, database: str) -> Labels:
    """One of the window labels for each 3 s window, or "" where the reference leaves it in doubt."""
    labels = label_windows(reference, starts, starts + WINDOW_S, database).astype("U8")
    if database != "mitdb":  # the others label no ectopic beats
        return np.where(labels == "OTHER", "", labels)
    classes = "".join(reference.aami)
    bounds = np.searchsorted(reference.times, np.column_stack([starts, starts + WINDOW_S]))
    for index, (start, (first, last)) in enumerate(zip(starts, bounds, strict=True)):
        beats = classes[first:last]
        rhythms = {reference.rhythm_at(start), reference.rhythm_at(start + WINDOW_S)}
        if "VVV" in beats and labels[index] == "" and reference.rhythm_at(start + WINDOW_S / 2) == "VT":
            labels[index] = "VT"  # most of MIT-BIH's runs are shorter than a window
        elif labels[index] != "OTHER":
            continue
        elif "VV" in beats:
            labels[index] = "COUPLET"
        elif rhythms == {"B"}:
            labels[index] = "BIGEMINY"
        elif set(beats) == {"N"} and rhythms <= set(NORMAL_RHYTHMS):
            labels[index] = "NORMAL"
    return labels


def in_st_episode(reference: Reference, times: Floats) -> NDArray[np.bool_]:
    inside = np.zeros(len(times), dtype=bool)
    for episode in reference.st:
        inside |= (times >= episode.start) & (times < episode.end)
    return inside
