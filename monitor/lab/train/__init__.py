"""Trains the default models, on the PhysioNet databases or on a user's own annotated records."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats
from models.catalog import WINDOWS_FILE
from models.runtime.store import SHIPPED, save_weights
from models.waveform.window_model import WindowClassifier
from monitor.lab.databases import (
    DS1,
    HAND_HELD,
    ICU,
    PACED_DS1,
    fold_of,
    list_records,
    patient_of,
)
from monitor.lab.ptb_xl import statement_of
from monitor.lab.train.beat_models import DIAGNOSED, collect_takes, train_beat_model, train_beat_models
from monitor.lab.train.corpus import Take
from monitor.lab.train.fit import fit_windows
from monitor.lab.train.waveform import collect_examples, train_waveform
from monitor.lab.train.waves import train_waves
from replay.annotations import has_reference

WITH_BEAT_LABELS = ("mitdb", "svdb", "qtdb", "cpsc2021")
WITH_LETHAL_RHYTHMS = ("vfdb", "cudb")
WITHOUT_ANNOTATIONS = (ICU, HAND_HELD, "chapman")
NOISES = ("em", "em", "ma", "bw")  # electrode motion misleads most, so it comes twice as often


def can_train_networks() -> bool:
    return find_spec("torch") is not None


def training_records(data: Path, databases: Sequence[str]) -> list[Path]:
    """All that have labels, except the patients of DS2 and of its paced records."""
    names = DS1 + PACED_DS1
    allowed = {patient_of(f"mitdb/{name}") for name in names}

    def may_train(database: str, name: str) -> bool:
        if database in WITHOUT_ANNOTATIONS + DIAGNOSED:
            statement = statement_of(data / database / name)
            return not (statement and statement.held_out)
        patient = patient_of(f"{database}/{name}")
        unreported = name in names if database == "mitdb" else patient in allowed or "mitdb/" not in patient
        return unreported and has_reference(data / database / name)

    return [data / db / name for db in databases for name in list_records(data, db) if may_train(db, name)]


def read_noise(data: Path) -> Floats | None:
    """Motion, muscle noise and wander, if nstdb is at hand. The second half of each is kept for scoring."""
    import wfdb

    paths = [data / "nstdb" / name for name in NOISES]
    if not all(path.with_suffix(".hea").is_file() for path in paths):
        return None
    noise = np.concatenate([wfdb.rdrecord(str(path.absolute())).p_signal for path in paths], axis=1)
    return noise[: len(noise) // 2]


def train(takes: Sequence[Take], out: Path, seed: int) -> list[Path]:
    """Writes the beat model, and a window model if the takes have the labels for one."""
    written = [train_beat_model(takes, out, seed)]
    with suppress(BedsideError):
        records = [take.record for take in takes if len(take.windows)]
        save_weights(out / WINDOWS_FILE, WindowClassifier.KIND, fit_windows(takes, seed), records)
        written.append(out / WINDOWS_FILE)
    return written


def homes_of(out: Path, folds: int | None) -> dict[int | None, Path]:
    """Where the models go, by the fold of patients that they leave out."""
    return {fold: out / f"fold{fold}" for fold in range(folds)} if folds else {None: out}


def train_beats(
    paths: Sequence[Path], data: Path, out: Path, folds: int | None, seed: int, jobs: int | None
) -> Iterator[Path]:
    """On a user's own records."""
    homes, takes = homes_of(out, folds), collect_takes(paths, SHIPPED, read_noise(data), seed, jobs)
    for fold, home in homes.items():
        yield from train([take for take in takes if fold_of(take.record, len(homes)) != fold], home, seed)


def train_defaults(
    data: Path, out: Path, folds: int | None, seed: int, jobs: int | None, *, networks: bool
) -> Iterator[Path]:
    """Each model in turn, on what those before it give. Without `networks`, the shipped ones serve."""
    homes = homes_of(out, folds)
    with_beats = training_records(data, WITH_BEAT_LABELS)
    if networks:
        paths = with_beats + training_records(data, WITH_LETHAL_RHYTHMS + WITHOUT_ANNOTATIONS)
        corpus = collect_examples(paths, read_noise(data), seed, jobs)
        dealt = np.array([fold_of(record, len(homes)) for record in corpus.records])
        for fold, home in homes.items():
            yield train_waveform(corpus, dealt != fold, home, seed)
            yield train_waves(data, home, fold, seed)
    paths = with_beats + training_records(data, [db for db in DIAGNOSED if (data / db).is_dir()])
    may_train = {home: partial(_is_outside, fold, len(homes)) for fold, home in homes.items()}
    yield from train_beat_models(paths, may_train, read_noise(data), seed, jobs, networks=networks)


def _is_outside(fold: int | None, folds: int, record: str) -> bool:
    return fold_of(record, folds) != fold
