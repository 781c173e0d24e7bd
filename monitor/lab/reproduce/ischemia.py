"""The coherence paper's protocol on human ST episodes: within a patient as it does, then across patients."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn import metrics
from sklearn.model_selection import GroupKFold
from sklearn.tree import DecisionTreeClassifier

from dsp.base import BedsideError, Floats
from models.interface import CYCLE_BEFORE
from models.methods.ischemia import coherence as method
from monitor.lab.databases import patient_of
from monitor.lab.reproduce.in_engine import collect
from monitor.lab.reproduce.study import Findings, Study, panels, spread
from monitor.lab.table import Table
from monitor.settings import Limits

CLAIM = "98.97"
TRAIN_SHARE = 0.6  # the paper scores both of its other fifths alike
MIN_BEATS = 50  # of each class, for a patient to be scored alone
FOLDS = 5
BASELINE = slice(CYCLE_BEFORE - 32, CYCLE_BEFORE - 22)  # 90 to 60 ms before R
ST_POINT = slice(CYCLE_BEFORE + 39, CYCLE_BEFORE + 47)  # about 80 ms after J
WITHIN, ACROSS = "Within a patient", "Across patients"


def run(study: Study) -> Findings:
    by_record = dict(collect(study.data, "ischemia", study.seeds[0], study.jobs))
    cycles = np.array([cycle for found, _ in by_record.values() for cycle in found])
    truth = np.concatenate([labels for _, labels in by_record.values()])
    patients = np.array([patient_of(record) for record, (found, _) in by_record.items() for _ in found])
    features = np.array([method.describe(cycle) for cycle in cycles])
    st_mv = cycles[..., ST_POINT].mean(axis=2) - cycles[..., BASELINE].mean(axis=2)
    members = [np.flatnonzero(patients == patient) for patient in np.unique(patients)]
    mixed = [own for own in members if np.bincount(truth[own], minlength=2).min() >= MIN_BEATS]
    if len(mixed) < FOLDS:
        raise BedsideError(
            f"too few patients with ST episodes in {study.data / 'qtdb'}: run `bedside download`"
        )

    def by_coherence(train: Any, test: Any, seed: int) -> Floats:
        return method.Model(method.fit(features[train], truth[train], seed)).probability(features[test]) - 0.5

    def by_own_threshold(train: Any, test: Any, seed: int) -> Floats:
        stump = DecisionTreeClassifier(max_depth=1, class_weight="balanced", random_state=seed)
        return stump.fit(st_mv[train], truth[train]).predict_proba(st_mv[test])[:, 1] - 0.5

    def by_alarm_limit(train: Any, test: Any, seed: int) -> Floats:
        return np.abs(st_mv[test]).max(axis=1) - Limits().st_mv

    runs = defaultdict(list)
    for seed in study.seeds:
        rng = np.random.default_rng(seed)
        within = [np.split(rng.permutation(own), [int(TRAIN_SHARE * len(own))]) for own in mixed]
        across = list(GroupKFold(FOLDS, shuffle=True, random_state=seed).split(features, groups=patients))
        for split, parts, name, score in (
            (WITHIN, within, "Coherence", by_coherence),
            (WITHIN, within, "ST deviation, own threshold", by_own_threshold),
            (ACROSS, across, "Coherence", by_coherence),
            (ACROSS, across, f"ST deviation over {Limits().st_mv} mV", by_alarm_limit),
        ):
            scores = np.concatenate([score(train, test, seed) for train, test in parts])
            runs[split, name].append((np.concatenate([truth[test] for _, test in parts]), scores))
    rows = [
        [
            *key,
            CLAIM if key == (WITHIN, "Coherence") else "-",
            *map(spread, np.transpose([_measures(*r) for r in found])),
        ]
        for key, found in runs.items()
    ]
    title = f"Beats in ST episodes, %: {len(mixed)} patients alone, {len(members)} together"
    columns = "Split", "Feature", "Paper", "Accuracy", "Sensitivity", "Specificity", "AUC"
    figures = {"coherence": _spectra(features, truth, patients, mixed[:4]), "roc": _roc(runs)}
    return Findings([Table(title, columns, rows)], figures)


def _measures(truth: Any, scores: Floats) -> list[float]:
    right = truth == (scores > 0)
    return [right.mean(), right[truth].mean(), right[~truth].mean(), metrics.roc_auc_score(truth, scores)]


def _spectra(features: Floats, truth: Any, patients: Any, members: list[Any]) -> Figure:
    figure, axes = panels("Coherence of the two leads: median and quartiles", 1, len(members))
    for panel, own in zip(axes[0], members, strict=True):
        for inside, label in ((False, "Outside"), (True, "In an ST episode")):
            low, median, high = np.percentile(features[own][truth[own] == inside], [25, 50, 75], axis=0)
            panel.plot(method.FREQUENCIES_HZ, median, label=label)
            panel.fill_between(method.FREQUENCIES_HZ, low, high, alpha=0.25)
        panel.set(title=patients[own[0]], xlabel="Hz", ylim=(0, 1))
    axes[0, 0].legend(fontsize="small")
    return figure


def _roc(runs: dict[tuple[str, str], list[Any]]) -> Figure:
    figure, axes = panels("ROC curves, all seeds", 1, 2)
    for (split, name), found in runs.items():
        panel = axes[0, int(split == ACROSS)]
        panel.plot(*metrics.roc_curve(*map(np.concatenate, zip(*found, strict=True)))[:2], label=name)
        panel.set(title=split, xlabel="1 − specificity", ylabel="Sensitivity")
        panel.legend(fontsize="small")
    return figure
