"""Fits the default networks to takes. Common, easy examples are thinned so that rare ones are heard."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from dsp.base import BedsideError, Floats
from models import beat_features
from models.defaults import BeatClassifier, bundle, conduction_features
from models.network import export_network
from models.window_features import REST, describe_windows, summarise_beats
from monitor.lab.train.corpus import Labels, Take

CLASS_CAP = 250  # examples of a class from one take: no patient may dominate
MIN_STEPS = 600  # a user's few records need more epochs than the databases do


def fit_beats(takes: Sequence[Take], seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    rows, labels, shapes, conduction = [], [], [], []
    for take in takes:
        if not (take.beat_labels != "").any():
            continue
        kinds = np.where(np.isin(take.beat_labels, ["L", "R"]), "N", take.beat_labels)
        odd = (take.beats[:, beat_features.TO_DOMINANT] > -1.8) | (
            take.beats[:, beat_features.RR_TO_MEDIAN] < -0.1
        )
        kept = _thin(np.where(odd & (kinds == "N"), "n", kinds), 2 * CLASS_CAP, rng)
        kept = kept[kept < len(kinds) - 1]
        features = beat_features.with_sequel(take.beats[kept], take.beats[kept + 1])
        features[rng.random(len(kept)) < 0.35, beat_features.N_FEATURES :] = (
            0.0  # judged before the next beat
        )
        rows.append(features.astype(np.float32))
        labels.append(kinds[kept])
        # Only MIT-BIH marks bundle branch block; other databases call it N.
        if take.record.startswith("mitdb/") or np.isin(take.beat_labels, ["L", "R"]).any():
            kept = _thin(np.where(kinds == "N", take.beat_labels, ""), CLASS_CAP, rng)
            shapes.append(conduction_features(take.beats[kept]))
            conduction.append(take.beat_labels[kept])
    networks = {"kind": _fit(rows, labels, (128, 64), 12, 0.02, seed, "beat")}
    if conduction and len(set(np.concatenate(conduction))) > 1:
        networks["conduction"] = _fit(shapes, conduction, (24,), 10, 0.5, seed, "beat")
    return bundle(networks)


def fit_windows(takes: Sequence[Take], beats: BeatClassifier, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    rows, labels, lead_rows, lead_labels = [], [], [], []
    for take in takes:
        restless = (take.leads[:, :, REST].max(axis=1) < 0.55) & (take.window_labels == "OTHER")
        kept = _thin(np.where(restless, "other", take.window_labels), CLASS_CAP, rng)
        rows.append(window_rows(take, beats)[kept].astype(np.float32))
        labels.append(take.window_labels[kept])
        lethal = np.isin(take.window_labels, ["VT", "VF"])[:, None] & (take.lead_labels == "CLEAN")
        kept = _thin(np.where(lethal, "clean", take.lead_labels).ravel(), CLASS_CAP // 2, rng)
        lead_rows.append(take.leads.reshape(-1, take.leads.shape[2])[kept])
        lead_labels.append(take.lead_labels.ravel()[kept])
    return bundle(
        {
            "rhythm": _fit(rows, labels, (96, 32), 10, 0.05, seed, "window"),
            "quality": _fit(lead_rows, lead_labels, (48,), 10, 0.01, seed, "noise"),
        }
    )


def window_rows(take: Take, beats: BeatClassifier) -> Floats:
    summaries = summarise_beats(take.beats, beats.probabilities(take.beats, None))
    return describe_windows(take.leads, take.window_ends, take.r_peaks, take.ready, summaries)


def _thin(groups: Labels, cap: int, rng: np.random.Generator) -> Any:
    chosen = [rng.permutation(np.flatnonzero(groups == name))[:cap] for name in np.unique(groups) if name]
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
