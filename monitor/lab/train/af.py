"""Trains the model of AF and flutter, on stretches of the beats in takes.

Irregular stretches are preferred to regular ones, since ectopy and noise are what the model could mistake.
"""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from dsp.base import BedsideError, Floats
from models.atrium.af_model import AVERAGED, BEAT, FEATURES, MAX_BEATS, RHYTHMS, describe
from models.beats.beat_features import COLUMN, with_sequel
from models.beats.labeller import FALSE, VENTRICULAR, BeatClassifier
from models.runtime.perceptron import export_network
from models.runtime.store import Arrays
from models.runtime.trees import export_trees
from monitor.lab.databases import HAND_HELD
from monitor.lab.train.corpus import Take
from replay.artefacts import Rng

SHORTEST_BEATS = 7
BEATS_A_STRETCH = 4  # so many beats of a take give one
STRETCH_CAP = 40  # from one take: no patient may dominate
PURE = 0.9  # a stretch is used if this share of it has one rhythm
IRREGULAR_STEP = 0.06  # a stretch is irregular if a quarter of its steps are larger
REGULAR_SHARE = 0.4  # of the regular stretches of other rhythms
OUTLYING_SHARE = 0.001  # of each feature's values, at either end


def fit_af(takes: Sequence[Take], beat_model: BeatClassifier, seed: int) -> Arrays:
    """Both models are held back hard: the patients are few, and some of their labels are wrong."""
    rng = np.random.default_rng(seed)
    stretches = [
        each for take in takes if (take.rhythms != "").any() for each in _stretches(take, beat_model, rng)
    ]
    rows, rhythms = np.array([row for row, _ in stretches]), [rhythm for _, rhythm in stretches]
    if set(rhythms) != set(RHYTHMS):
        raise BedsideError(
            f"the AF model needs records with AF and without: run `bedside download {HAND_HELD}`"
        )
    lowest, highest = np.quantile(rows, [OUTLYING_SHARE, 1 - OUTLYING_SHARE], axis=0)
    rows = np.clip(rows, lowest, highest)
    trees = HistGradientBoostingClassifier(
        max_iter=60,
        learning_rate=0.13,
        max_leaf_nodes=16,
        min_samples_leaf=100,
        l2_regularization=30,
        max_features=0.2,
        max_bins=63,
        early_stopping=False,
        random_state=seed,
    ).fit(rows, rhythms)
    scaler = StandardScaler().fit(rows)
    network = MLPClassifier((48,), alpha=0.2, batch_size=min(256, len(rows)), max_iter=20, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is the regulariser
        network.fit(scaler.transform(rows).astype(np.float32), rhythms)
    inputs = {"features": np.array(FEATURES), "lowest": lowest, "highest": highest}
    return inputs | export_trees(trees) | export_network(scaler, network)


def _stretches(take: Take, beat_model: BeatClassifier, rng: Rng) -> Iterator[tuple[Floats, str]]:
    told = with_sequel(take.beats.astype(float), np.roll(take.beats, -1, axis=0).astype(float))
    kinds = np.array([beat_model.scores(row).argmax() for row in told])
    real = np.flatnonzero(kinds != FALSE)
    beats, rhythms = np.zeros(len(real), BEAT), take.rhythms[real].tolist()
    beats["interval_s"][1:], beats["ventricular"] = np.diff(take.times[real]), kinds[real] == VENTRICULAR
    beats["features"] = take.beats[real][:, [COLUMN[name] for name in AVERAGED]]
    for _ in range(min(STRETCH_CAP, len(real) // BEATS_A_STRETCH)):
        count = min(len(real), round(SHORTEST_BEATS * (MAX_BEATS / SHORTEST_BEATS) ** rng.random()))
        span = slice(first := rng.integers(len(real) - count + 1), first + count)
        rhythm = rhythms[first + count // 2]
        if (
            rhythm
            and rhythms[span].count(rhythm) >= PURE * count
            and (row := describe(beats[span])) is not None
        ):
            is_telling = rhythm != "other" or row[FEATURES.index("large_step")] > IRREGULAR_STEP
            if is_telling or rng.random() < REGULAR_SHARE:
                yield row, rhythm
