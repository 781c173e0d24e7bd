"""Chooses, for each patient, models that were not trained on that patient."""

from dataclasses import dataclass
from pathlib import Path

from dsp.base import BedsideError
from models.catalog import Models, load_models
from monitor.lab.databases import patient_of


@dataclass(frozen=True)
class Fold:
    name: str | None
    models: Models

    @property
    def patients(self) -> set[str]:
        return {patient_of(record) for record in self.models.records}


def load_folds(folder: Path | None) -> list[Fold]:
    """The shipped models (None), those in `folder`, or those in each of its `fold*` folders."""
    if folder is None:
        return [Fold(None, load_models())]
    if not folder.is_dir():
        raise BedsideError(f"--models {folder} is not a folder: give the --out of `bedside train`")
    homes = sorted(home for home in folder.glob("fold*") if home.is_dir()) or [folder]
    return [Fold(home.name, load_models(folder=home)) for home in homes]


def models_for(patient: str, folder: Path | None) -> Fold:
    """The first fold that never saw the patient; failing that, the first."""
    folds = load_folds(folder)
    return next((fold for fold in folds if patient not in fold.patients), folds[0])
