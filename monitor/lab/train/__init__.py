"""Trains the default models, on the PhysioNet databases or on a user's own annotated records."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats
from models.catalog import FILES, WINDOWS_FILE
from models.runtime.store import SHIPPED, save_weights
from models.waveform.window_model import WindowClassifier
from monitor.lab.databases import (
    DS1,
    FOLDS,
    HAND_HELD,
    HELD_OUT_FOLD,
    HOLTERS,
    ICU,
    PACED_DS1,
    fold_of,
    list_records,
    patient_of,
)
from monitor.lab.ptb_xl import PTB_XL, statement_of
from monitor.lab.train.beat_models import DIAGNOSED, collect_takes, train_beat_model, train_beat_models
from monitor.lab.train.corpus import Take
from monitor.lab.train.fit import fit_windows
from monitor.lab.train.waveform import Corpus, collect_examples, train_waveform
from monitor.lab.train.waves import train_waves
from monitor.review.parallel import map_records
from replay.annotations import has_reference

WITH_BEAT_LABELS = ("mitdb", "svdb", "qtdb", "cpsc2021")
WITH_LETHAL_RHYTHMS = ("vfdb", "cudb")
WITHOUT_ANNOTATIONS = (ICU, HAND_HELD, "chapman", PTB_XL, HOLTERS)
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
    data: Path,
    out: Path,
    folds: int | None,
    seed: int,
    jobs: int | None,
    *,
    networks: bool,
    hold_out: bool = False,
    resume: bool = False,
) -> Iterator[Path]:
    """Each model in turn, on what those before it give. Without `networks`, the shipped ones serve.

    With `hold_out`, a second set that leaves out the held-out fold goes into a folder within `out`.
    With `resume`, the networks that read the waveform are kept where their files are there already.
    """
    homes = homes_of(out, folds) | ({HELD_OUT_FOLD: out / "held-out"} if hold_out else {})
    may_train = {home: partial(_is_outside, fold, folds or FOLDS) for fold, home in homes.items()}
    with_beats = training_records(data, WITH_BEAT_LABELS)

    def is_done(role: str) -> bool:
        return resume and all((home / FILES[role]).is_file() for home in homes.values())

    if networks and not is_done("delineator"):
        present = [db for db in WITHOUT_ANNOTATIONS if (data / db).is_dir()]
        paths = with_beats + training_records(data, [*WITH_LETHAL_RHYTHMS, *present])
        corpus = collect_examples(paths, read_noise(data), seed, jobs)
        train_one = partial(_train_networks, corpus=corpus, data=data, folds=folds or FOLDS, seed=seed)
        for written in map_records(train_one, homes.items(), jobs=jobs):
            yield from written
        del corpus, train_one  # gigabytes
    paths = with_beats + training_records(data, [db for db in DIAGNOSED if (data / db).is_dir()])
    yield from train_beat_models(
        paths, may_train, read_noise(data), seed, jobs, networks=networks, atrium_is_done=is_done("atrium")
    )


def _train_networks(
    home: tuple[int | None, Path], corpus: Corpus, data: Path, folds: int, seed: int
) -> list[Path]:
    fold, folder = home
    chosen = np.array([_is_outside(fold, folds, record) for record in corpus.records])
    return [train_waveform(corpus, chosen, folder, seed), train_waves(data, folder, fold, seed)]


def _is_outside(fold: int | None, folds: int, record: str) -> bool:
    return fold_of(record, folds) != fold
