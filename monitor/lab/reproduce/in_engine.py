"""Trains the causal forms on what the monitor would hand them: its own filters and its own detections."""

import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from dsp.base import FS, BedsideError, Floats
from dsp.detect import find_beats
from models import methods
from models.interface import BEAT_AFTER, BEAT_BEFORE, CYCLE_AFTER, CYCLE_BEFORE, WINDOW
from models.methods.shared import Labels
from models.runtime.store import save_weights
from monitor.lab.databases import DS1, PACED_DS1
from monitor.lab.reproduce import records
from monitor.lab.train.labels import label_beats
from monitor.review.parallel import map_records

# Examples of a class from one record. Normal gets more, as it is most of what a monitor sees.
QUOTA = {"N": 200, "NORMAL": 80, "OTHER": 40, "VF": 30, False: 200, True: 200}
DEFAULT_QUOTA = 80
ST_HIGHPASS_HZ = 0.05
VENTRICULAR_DATABASES = ("cudb", "vfdb")

Examples = tuple[list[Floats], Labels]


def is_held_out(record: str) -> bool:
    """A third of the ventricular records trains no method, since DS2 holds no VF to score one on."""
    return record.startswith(VENTRICULAR_DATABASES) and zlib.crc32(record.encode()) % 3 == 0


def ventricular_records(data: Path) -> list[str]:
    return [record for database in VENTRICULAR_DATABASES for record in records.annotated(data, database)]


def training_records(data: Path, role: methods.Role) -> list[str]:
    if role == "ischemia":
        return records.annotated(data, "qtdb")
    ventricular = ventricular_records(data) if role == "window" else []
    return [f"mitdb/{name}" for name in DS1 + PACED_DS1] + [r for r in ventricular if not is_held_out(r)]


def examples(record: str, data: Path, role: methods.Role, seed: int) -> Examples:
    """A random sample of one record's excerpts, as the models of `role` get them, and their labels."""
    reference, database = records.reference_of(data, record), record.partition("/")[0]
    samples, fs = records.read_signal(data, record)
    if role == "ischemia" and samples.shape[1] < 2:
        return [], np.empty(0, dtype=bool)
    trace = (
        records.conditioned(samples, fs, ST_HIGHPASS_HZ)
        if role == "ischemia"
        else records.as_analysed(samples, fs)
    )
    if role == "window":
        times, before, after = np.arange(0.0, reference.duration_s), 0, WINDOW
        labels = records.window_truth(reference, times, database)
    else:
        times, before, after = find_beats(samples, fs), BEAT_BEFORE, BEAT_AFTER
        labels = np.char.replace(label_beats(reference, times, database), "S", "A")
    if role == "ischemia":
        times, before, after = times[labels == "N"], CYCLE_BEFORE, CYCLE_AFTER
        labels = records.in_st_episode(reference, times)
    marks, inside = records.marks_inside(times, trace.shape[1], max(WINDOW, FS))
    marks, labels = marks[inside], labels[inside]
    rng = np.random.default_rng([seed, zlib.crc32(record.encode())])
    classes = [label for label in np.unique(labels).tolist() if label != ""]
    chosen = [
        i for label in classes for i in records.draw(labels, label, QUOTA.get(label, DEFAULT_QUOTA), rng)
    ]
    return [trace[:, mark - before : mark + after].copy() for mark in marks[chosen]], labels[chosen]


def collect(data: Path, role: methods.Role, seed: int, jobs: int | None) -> Iterator[tuple[str, Examples]]:
    names = training_records(data, role)
    read = partial(examples, data=data, role=role, seed=seed)
    return zip(
        names, map_records(read, names, jobs=jobs, progress=f"Examples for {role} methods"), strict=True
    )


def train_methods(data_folder: Path, out: Path, seed: int, jobs: int | None) -> None:
    """Writes OUT/NAME.npz for every method."""
    for role in methods.ROLES:
        by_record = dict(collect(data_folder, role, seed, jobs))
        excerpts = [excerpt for found, _ in by_record.values() for excerpt in found]
        labels = np.concatenate([found for _, found in by_record.values()])
        for name in methods.names(role):
            method = methods.module_of(name)
            known = np.flatnonzero(np.isin(labels, method.CLASSES))
            if len(set(labels[known])) < 2:
                raise BedsideError(
                    f"too few records in {data_folder} to train {name}: run `bedside download`"
                )
            features = np.array([method.describe(excerpts[index]) for index in known])
            save_weights(out / f"{name}.npz", name, method.fit(features, labels[known], seed), by_record)
