"""Fits the default networks to takes. Common, easy examples are thinned so that rare ones are heard."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from dsp.base import BedsideError, Floats
from models import beat_features
from models.defaults import BeatClassifier, bundle, conduction_features
from models.network import Network, export_network
from models.trees import export_trees
from models.window_features import (
    DETECTIONS,
    REST,
    VENTRICULAR_SHARE,
    describe_windows,
    plainly_fibrillating,
    summarise_beats,
)
from monitor.lab.train.corpus import Labels, Take
from monitor.lab.train.labels import SOME

BEAT_CAP, SPLICED_CAP, WINDOW_CAP = 350, 100, 250  # of a class from one take: no patient may dominate
CALM_CAP = 80  # windows that are neither restless nor ventricular
RESTLESS, SUSPECT = 0.55, 0.2  # share of time at rest; mean probability of the beats being ventricular
BAG_TOP, BAG_WEIGHT = 4, 8  # windows taken from a true ICU alarm, and how many times each
ALONE = 0.35  # the share of beats that are judged before the next is known
MIN_STEPS = 600  # a user's few records need more epochs than the databases do


def fit_beats(takes: Sequence[Take], seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    rows, labels, shapes, conduction = [], [], [], []
    for take in takes:
        if not (take.beat_labels != "").any():
            continue
        kinds = np.where(np.isin(take.beat_labels, ["L", "R"]), "N", take.beat_labels)
        kinds[(kinds == "S") & ~beat_features.is_early(take.beats)] = (
            ""  # or every fast rhythm is learned as S
        )
        odd = (take.beats[:, beat_features.TO_DOMINANT] > -1.8) | (
            take.beats[:, beat_features.RR_TO_MEDIAN] < -0.1
        )
        kept = _thin(
            np.where(odd & (kinds == "N"), "n", kinds), SPLICED_CAP if take.spliced else BEAT_CAP, rng
        )
        kept = kept[kept < len(kinds) - 1]
        features = beat_features.with_sequel(take.beats[kept], take.beats[kept + 1])
        features[rng.random(len(kept)) < ALONE, beat_features.SEQUEL] = 0.0
        rows.append(features.astype(np.float32))
        labels.append(kinds[kept])
        # Only MIT-BIH marks bundle branch block; other databases call it N.
        if take.record.startswith("mitdb/") or np.isin(take.beat_labels, ["L", "R"]).any():
            kept = _thin(np.where(kinds == "N", take.beat_labels, ""), WINDOW_CAP, rng)
            shapes.append(conduction_features(take.beats[kept]))
            conduction.append(take.beat_labels[kept])
    networks = {"kind": _fit(rows, labels, (128, 64), 5, 0.07, seed, "beat") | _boost(rows, labels, 50, seed)}
    if conduction and len(set(np.concatenate(conduction))) > 1:
        networks["conduction"] = _fit(shapes, conduction, (24,), 10, 0.5, seed, "beat")
    return bundle(networks)


def fit_windows(takes: Sequence[Take], beats: BeatClassifier, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    rows, labels, lead_rows, lead_labels, bags = [], [], [], [], []
    for take in takes:
        every: Any = window_rows(take, beats).astype(np.float32)
        suspect = (take.leads[:, :, REST].max(axis=1) < RESTLESS) | (every[:, VENTRICULAR_SHARE] > SUSPECT)
        groups = np.where(suspect & (take.window_labels == "OTHER"), "other", take.window_labels)
        groups[(groups == SOME) | ((take.window_labels == "OTHER") & plainly_fibrillating(every))] = ""
        kept = _thin(groups, SPLICED_CAP if take.spliced else WINDOW_CAP, rng, OTHER=CALM_CAP)
        forms = every[:, :DETECTIONS]  # the leads alone: beats mislead when a stream opens in VT
        rows.append(forms[kept])
        labels.append(take.window_labels[kept])
        if (take.window_labels == SOME).any():
            bags.append(forms[take.window_labels == SOME])
        lethal = np.isin(take.window_labels, ["VT", "VF"])[:, None] & (take.lead_labels == "CLEAN")
        kept = _thin(np.where(lethal, "clean", take.lead_labels).ravel(), WINDOW_CAP // 2, rng)
        lead_rows.append(take.leads.reshape(-1, take.leads.shape[2])[kept])
        lead_labels.append(take.lead_labels.ravel()[kept])
    networks = {"quality": _fit(lead_rows, lead_labels, (48,), 8, 0.01, seed, "noise")}
    labels = [np.where(label == "VF", "VT", label) for label in labels]  # `vf_share` parts them again
    if bags:  # a first model says which windows of a true alarm were the cause
        scout = Network(_fit(rows, labels, (32,), 1, 0.05, seed, "window"))
        for bag in bags:
            likeliest = scout.probabilities(bag)[:, scout.classes.index("OTHER")].argsort()[:BAG_TOP]
            rows.append(bag[likeliest].repeat(BAG_WEIGHT, axis=0))
            labels.append(np.full(len(rows[-1]), "VT"))
    networks["rhythm"] = _fit(rows, labels, (96, 32), 4, 0.1, seed, "window") | _boost(
        rows, labels, 120, seed
    )
    return bundle(networks)


def window_rows(take: Take, beats: BeatClassifier) -> Floats:
    summaries = summarise_beats(take.beats, beats.probabilities(take.beats, None))
    return describe_windows(take.leads, take.window_ends, take.r_peaks, take.ready, summaries)


def _thin(groups: Labels, cap: int, rng: np.random.Generator, **own_caps: int) -> Any:
    names = filter(None, np.unique(groups).tolist())
    chosen = [rng.permutation(np.flatnonzero(groups == name))[: own_caps.get(name, cap)] for name in names]
    return np.concatenate([np.empty(0, int), *chosen])


def _fit(
    rows: list[Any],
    labels: list[Any],
    hidden: tuple[int, ...],
    epochs: int,
    alpha: float,
    seed: int,
    what: str,
) -> dict[str, Any]:
    if not labels or len(set(y := np.concatenate(labels))) < 2:
        raise BedsideError(f"the records hold fewer than two kinds of {what}: add records with other labels")
    scaler = StandardScaler()
    x = scaler.fit_transform(np.concatenate(rows).astype(np.float32))
    batch = min(256, len(x))
    epochs = max(epochs, MIN_STEPS * batch // len(x))
    network = MLPClassifier(hidden, alpha=alpha, batch_size=batch, max_iter=epochs, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is the regulariser
        network.fit(x, y)
        # The mean of the last epochs' weights is steadier on new patients than any one of them.
        history = []
        for _ in range(4):
            network.partial_fit(x, y)
            history.append([array.copy() for array in (*network.coefs_, *network.intercepts_)])
    for array, *past in zip((*network.coefs_, *network.intercepts_), *history, strict=True):
        array[:] = np.mean(past, axis=0)
    return export_network(scaler, network)


def _boost(rows: list[Any], labels: list[Any], rounds: int, seed: int) -> dict[str, Any]:
    """Trees err on other patients than a network does, so the two are averaged."""
    x, y = np.concatenate(rows), np.concatenate(labels)
    booster = HistGradientBoostingClassifier(
        max_iter=rounds,
        learning_rate=0.17,
        min_samples_leaf=min(100, 1 + len(x) // 100),
        l2_regularization=20,
        max_features=0.15,
        max_bins=63,
        early_stopping=False,
        random_state=seed,
    )
    return export_trees(booster.fit(x, y))
