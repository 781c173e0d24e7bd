"""Trains the AF model on stretches of beats, as the engine itself hands them over."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from dsp.base import BedsideError, Floats
from models.atrium.af_model import AF_FILE, AF_KIND, FEATURES
from models.catalog import BEATS_FILE, Models, load_models
from models.runtime.perceptron import export_network
from models.runtime.store import SHIPPED, save_weights
from models.runtime.trees import export_trees
from monitor.lab.databases import DS1, FOLDS, HAND_HELD, fold_of, list_records, record_name
from monitor.lab.train.af_examples import Examples, Sampler
from monitor.playback import play
from monitor.review.parallel import map_records
from replay.inputs import open_source

AF_DATABASES = (HAND_HELD, "chapman", "ludb", "cpsc2021", "mitdb", "svdb")
OUTLYING_SHARE = 0.001  # of each feature's values, at either end


def train_af(
    data: Path, out: Path, leave_out: int | None = None, *, folds: int = FOLDS, jobs: int | None = None
) -> Path:
    """Writes the model into `out`, without the patients of fold `leave_out`."""
    return fit_af(collect_af(data, out, jobs), out, leave_out, folds)


def collect_af(data: Path, models: Path, jobs: int | None) -> list[Examples]:
    """Runs the engine, with the beat and window models in `models` if there are any. This takes the time."""
    folder = models if (models / BEATS_FILE).is_file() else SHIPPED
    _models.cache_clear()  # they may have been retrained
    return map_records(partial(_examples, folder=folder), _records(data), jobs=jobs, progress="AF features")


def fit_af(examples: Sequence[Examples], out: Path, leave_out: int | None = None, folds: int = FOLDS) -> Path:
    kept = [each for each in examples if len(each.rows) and fold_of(each.record, folds) != leave_out]
    if len({is_af for each in kept for is_af in each.is_af.tolist()}) < 2:
        raise BedsideError(
            f"the AF model needs records with AF and without: run `bedside download {HAND_HELD}`"
        )
    rows, is_af = np.concatenate([each.rows for each in kept]), np.concatenate([each.is_af for each in kept])
    arrays = fit_arrays(rows, is_af)
    save_weights(out / AF_FILE, AF_KIND, arrays, [each.record for each in kept])
    return out / AF_FILE


def fit_arrays(rows: Floats, is_af: NDArray[np.bool_]) -> dict[str, Any]:
    """Both models are held back hard: the patients are few, and some of their labels are wrong."""
    lowest, highest = np.quantile(rows, [OUTLYING_SHARE, 1 - OUTLYING_SHARE], axis=0)
    rows = np.clip(rows, lowest, highest)
    trees = HistGradientBoostingClassifier(
        max_iter=120,
        learning_rate=0.09,
        max_leaf_nodes=16,
        min_samples_leaf=100,
        l2_regularization=30,
        max_features=0.2,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    ).fit(rows, is_af)
    scaler = StandardScaler().fit(rows)
    network = MLPClassifier((48,), alpha=0.4, batch_size=min(256, len(rows)), max_iter=20, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is the regulariser
        network.fit(scaler.transform(rows).astype(np.float32), is_af)
    inputs = {"features": np.array(FEATURES), "lowest": lowest, "highest": highest}
    return inputs | export_trees(trees) | export_network(scaler, network)


def _records(data: Path) -> list[Path]:
    """Of MIT-BIH, only DS1."""
    paths = [
        data / db / name for db in AF_DATABASES if (data / db).is_dir() for name in list_records(data, db)
    ]
    return [path for path in paths if not record_name(path).startswith("mitdb/") or path.name in DS1]


@cache
def _models(folder: Path) -> Models:
    return load_models(folder=folder)


def _examples(path: Path, folder: Path) -> Examples:
    sampler = Sampler(path)
    play(open_source(str(path)), models=replace(_models(folder), af=sampler))
    return sampler.examples()
