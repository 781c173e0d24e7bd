"""Chooses, for each patient, models that were not trained on that patient."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from dsp.base import BedsideError
from models.catalog import Models, load_models
from monitor.lab.databases import fold_of, patient_of


@dataclass(frozen=True)
class Fold:
    name: str | None
    models: Models

    @cached_property
    def patients(self) -> set[str]:
        return {patient_of(record) for record in self.models.records}


def load_folds(folder: Path | None) -> list[Fold]:
    """The shipped models (None), those in `folder`, or those in each of its `fold*` folders."""
    if folder is None:
        return _load_folds((), ())
    if not folder.is_dir():
        raise BedsideError(f"--models {folder} is not a folder: give the --out of `bedside train`")
    homes = tuple(sorted(home for home in folder.glob("fold*") if home.is_dir())) or (folder,)
    return _load_folds(homes, tuple(file.stat().st_mtime_ns for home in homes for file in home.glob("*.npz")))


@lru_cache(maxsize=1)
def _load_folds(homes: tuple[Path, ...], changed_ns: tuple[int, ...]) -> list[Fold]:
    """Loading takes longer than scoring a strip. `changed_ns` makes retrained models load afresh."""
    return [Fold(home.name, load_models(folder=home)) for home in homes] or [Fold(None, load_models())]


def models_for(patient: str, folder: Path | None) -> Fold:
    """The fold that the patient was dealt to, or another that never saw them; failing that, the first."""
    folds = load_folds(folder)
    own = [fold for fold in folds if fold.name == f"fold{fold_of(patient, len(folds))}"]
    return next((fold for fold in own + folds if patient not in fold.patients), folds[0])
