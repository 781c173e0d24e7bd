"""Fits the default networks to takes. Common, easy examples are thinned so that rare ones are heard."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from dsp.base import BedsideError, Floats
from models.beats import beat_features
from models.beats.beat_features import COLUMN, with_sequel
from models.beats.labeller import OPENING
from models.runtime.classifier import bundle
from models.runtime.perceptron import export_network
from models.runtime.trees import export_trees
from models.waveform import window_features
from monitor.lab.train.corpus import Labels, Take

# Examples of a class from one take: no patient may dominate.
BEAT_CAP = 350
SPLICED_CAP = 180
PLAIN_SHARE = 0.35  # of those, or of a short take's beats, for normal beats that are neither odd nor early
WINDOW_CAP = 250
# Logarithms. A normal beat past either is a hard example, and kept apart.
ODD_DISTANCE = -1.8
ODD_INTERVAL = -0.1
EARLINESS, EARLY = ("rhythm.rr_to_median", "history.to_settled", "history.to_before_run"), -0.06
ALONE = 0.35  # the share of beats that are judged before the next is known
MIN_STEPS = 600  # a user's few records need more epochs than the databases do
AVERAGED_EPOCHS = 3
AVERAGED_ROWS = 8192  # the weights are noted each time that so many have been learned from


class Recipe(NamedTuple):
    what: str
    features: Sequence[str]
    hidden: tuple[int, ...]
    epochs: int
    weight_decay: float
    rounds: int  # of boosting


BEATS = Recipe("beat", beat_features.FEATURE_NAMES, (128, 64), 5, 0.3, 50)
WINDOWS = Recipe("window", window_features.FEATURE_NAMES, (64, 32), 4, 0.1, 60)


def fit_beats(takes: Sequence[Take], seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    rows, labels = [], []
    for take in takes:
        kinds = np.where(np.isin(take.beat_labels, ["L", "R"]), "N", take.beat_labels)
        if not len(kinds):
            continue
        kinds[(kinds == "S") & ~could_be_premature(take.beats)] = ""
        odd = take.beats[:, COLUMN["rhythm.distance"]] > ODD_DISTANCE
        early = take.beats[:, COLUMN["rhythm.rr_to_median"]] < ODD_INTERVAL
        # The rhythm network excuses these. A beat model that learns them misses frequent atrial beats.
        kinds[(kinds == "N") & early & ~odd & np.isin(take.rhythms, ["AF", "flutter"])] = ""
        groups = np.where((odd | early) & (kinds == "N"), "odd N", kinds)
        cap = SPLICED_CAP if take.spliced else BEAT_CAP
        groups[
            (groups == "N") & (rng.random(len(groups)) * len(groups) > PLAIN_SHARE * min(cap, len(groups)))
        ] = ""
        kept = _thin(groups, cap, rng)
        rows.append(as_judged(take, rng)[kept])
        labels.append(kinds[kept])
    return bundle({"kind": fit_classifier(rows, labels, BEATS, seed)})


def as_judged(take: Take, rng: np.random.Generator) -> Floats:
    """The beats' features, of which some have those of the next beat added."""
    alone = rng.random((len(take.beats), 1)) < ALONE
    alone[-1] = True
    beats = take.beats.astype(float)
    return np.where(alone, beats, with_sequel(beats, np.roll(beats, -1, axis=0)))


def could_be_premature(beats: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Early by any measure, or in a run that began early. Others would teach that all fast beats are S."""
    earliness = beats[:, [COLUMN[name] for name in EARLINESS]].min(axis=1)
    return np.asarray((earliness < EARLY) | (beats[:, COLUMN["history.familiarity"]] <= OPENING))


def fit_windows(takes: Sequence[Take], seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    kept = [(take, _thin(take.window_labels, WINDOW_CAP, rng)) for take in takes]
    rows, labels = [take.windows[k] for take, k in kept], [take.window_labels[k] for take, k in kept]
    return bundle({"lead": fit_classifier(rows, labels, WINDOWS, seed)})


def fit_classifier(rows: list[Any], labels: list[Any], recipe: Recipe, seed: int) -> dict[str, Any]:
    """Trees err on other patients than a network does, so the two are averaged."""
    if not labels or len(set(y := np.concatenate(labels))) < 2:
        raise BedsideError(
            f"the records hold fewer than two kinds of {recipe.what}: add records with other labels"
        )
    x: Any = np.concatenate(rows).astype(np.float32)
    return fit_network(x, y, recipe, seed) | _trees(x, y, recipe, seed)


def _thin(groups: Labels, cap: int, rng: np.random.Generator) -> Any:
    names = filter(None, np.unique(groups).tolist())
    chosen = [rng.permutation(np.flatnonzero(groups == name))[:cap] for name in names]
    return np.concatenate([np.empty(0, int), *chosen])


def fit_network(x: Floats, y: Labels, recipe: Recipe, seed: int) -> dict[str, Any]:
    scaler = StandardScaler()
    x = scaler.fit_transform(x)
    batch = min(256, len(x))
    epochs = max(recipe.epochs, MIN_STEPS * batch // len(x))
    network = MLPClassifier(
        recipe.hidden, alpha=recipe.weight_decay, batch_size=batch, max_iter=epochs, random_state=seed
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is the regulariser
        network.fit(x, y)
        # The mean of the last epochs' weights is steadier on new patients than any one of them.
        history, rng = [], np.random.default_rng(seed)
        for _ in range(AVERAGED_EPOCHS):
            for rows in np.array_split(rng.permutation(len(x)), max(1, len(x) // AVERAGED_ROWS)):
                network.partial_fit(x[rows], y[rows])
                history.append([array.copy() for array in (*network.coefs_, *network.intercepts_)])
    for array, *past in zip((*network.coefs_, *network.intercepts_), *history, strict=True):
        array[:] = np.mean(past, axis=0)
    return export_network(scaler, network) | {"features": np.array(recipe.features)}


def _trees(x: Floats, y: Labels, recipe: Recipe, seed: int) -> dict[str, Any]:
    booster = HistGradientBoostingClassifier(
        max_iter=recipe.rounds,
        learning_rate=0.17,
        min_samples_leaf=min(100, 1 + len(x) // 100),
        l2_regularization=20,
        max_features=0.15,
        max_bins=63,
        early_stopping=False,
        random_state=seed,
    )
    return export_trees(booster.fit(x, y))
