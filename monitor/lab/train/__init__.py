"""Trains the default models, on the PhysioNet databases or on a user's own annotated records."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats
from models.catalog import BEATS_FILE, WINDOWS_FILE
from models.defaults import BeatClassifier, WindowClassifier
from models.store import save_weights
from monitor.lab.databases import DS1, ICU, PACED_DS1, fold_of, list_records, patient_of
from monitor.lab.train.corpus import Take, read_takes
from monitor.lab.train.fit import fit_beats, fit_windows
from monitor.review.parallel import map_records
from replay.annotations import has_reference

ANNOTATED = ("svdb", "qtdb", "cpsc2021", "vfdb", "cudb")


def training_records(data: Path) -> list[Path]:
    """Everything with labels, except DS2 and the noise stress records."""
    paths = [data / "mitdb" / name for name in list_records(data, "mitdb") if name in DS1 + PACED_DS1]
    allowed = {patient_of(f"mitdb/{name}") for name in DS1 + PACED_DS1}
    for database in ANNOTATED:
        for name in list_records(data, database):
            patient = patient_of(f"{database}/{name}")
            if has_reference(data / database / name) and (
                patient in allowed or not patient.startswith("mitdb/")
            ):
                paths.append(data / database / name)
    return paths + [data / ICU / name for name in list_records(data, ICU)]


def read_noise(data: Path) -> Floats | None:
    """Pairs of leads of electrode motion, muscle noise and wander, if nstdb is at hand."""
    import wfdb

    paths = [data / "nstdb" / name for name in ("em", "ma", "bw")]
    if not all(path.with_suffix(".hea").is_file() for path in paths):
        return None
    return np.concatenate([wfdb.rdrecord(str(path.absolute())).p_signal for path in paths], axis=1)


def collect(paths: Sequence[Path], data: Path, seed: int, jobs: int | None) -> list[Take]:
    reader = partial(read_takes, noise=read_noise(data), seed=seed)
    return [take for takes in map_records(reader, paths, jobs=jobs, progress="Features") for take in takes]


def train(takes: Sequence[Take], out: Path, seed: int, *, need_windows: bool = True) -> list[Path]:
    """Writes the beat model, then the window model, which a user's records may lack the labels for."""
    arrays = fit_beats(takes, seed)
    labelled = [take.record for take in takes if (take.beat_labels != "").any()]
    save_weights(out / BEATS_FILE, BeatClassifier.KIND, arrays, labelled)
    try:
        arrays = fit_windows(takes, BeatClassifier(arrays), seed)
    except BedsideError:
        if need_windows:
            raise
        return [out / BEATS_FILE]
    save_weights(out / WINDOWS_FILE, WindowClassifier.KIND, arrays, [take.record for take in takes])
    return [out / BEATS_FILE, out / WINDOWS_FILE]


def train_folds(takes: Sequence[Take], out: Path, folds: int, seed: int) -> list[Path]:
    """Deals the patients into folds, and trains OUT/foldK without those of fold K."""

    def train_fold(fold: int) -> list[Path]:
        return train(
            [take for take in takes if fold_of(take.record, folds) != fold], out / f"fold{fold}", seed
        )

    return [path for fold in range(folds) for path in train_fold(fold)]
