"""The six-domain paper's protocol: each arrhythmia against normal, on 64 + 32 windows a class."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn import metrics
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from dsp.base import FS, BedsideError, Floats
from models.interface import WINDOW
from models.methods.shared import train_network
from models.methods.window import six_domain as method
from models.runtime.perceptron import Network
from monitor.lab.reproduce import records
from monitor.lab.reproduce.in_engine import ventricular_records
from monitor.lab.reproduce.study import Findings, Study, panels, spread
from monitor.lab.table import Table
from monitor.review.parallel import map_records

TRAIN, TEST = 64, 32
WINDOWS_A_RECORD = 16  # of one class, so that no patient makes up much of it
MEASURES = ("Accuracy", "Sensitivity", "Specificity", "PPV", "NPV", "AUC")
CLASSIFIERS = {
    **{f"KNN {k}": partial(KNeighborsClassifier, k) for k in range(1, 6)},
    "SVM linear": partial(SVC, kernel="linear"),
    "SVM polynomial": partial(SVC, kernel="poly", degree=3, coef0=1),
    "SVM quadratic": partial(SVC, kernel="poly", degree=2, coef0=1),
    "SVM RBF": SVC,
    "SVM sigmoid": partial(SVC, kernel="sigmoid"),
    "Naive Bayes": GaussianNB,
}
# The paper gives the accuracy of its five best classifiers for each rhythm.
CLAIMS = {
    "VF": {"KNN 1": 95.4, "SVM linear": 100, "SVM polynomial": 100, "Naive Bayes": 95.4, "Network": 99.1},
    "VT": {"KNN 1": 90.7, "SVM linear": 95.4, "SVM polynomial": 98.5, "Naive Bayes": 90.7, "Network": 100},
    "COUPLET": {"KNN 1": 87.5, "KNN 2": 87.5, "SVM linear": 93.8, "SVM polynomial": 87.5, "Network": 96.9},
    "BIGEMINY": {"KNN 3": 89.1, "KNN 4": 87.5, "SVM linear": 95.4, "SVM polynomial": 89.1, "Network": 96.9},
}


def _windows(record: str, data: Path, seed: int) -> list[tuple[str, Floats]]:
    """Labels and features of some windows of one record, none overlapping another."""
    database = record.partition("/")[0]
    reference, trace = (
        records.reference_of(data, record),
        records.conditioned(*records.read_signal(data, record)),
    )
    starts = np.arange(0, trace.shape[1] - WINDOW, WINDOW)
    labels, rng = records.window_truth(reference, starts / FS, database), np.random.default_rng(seed)
    return [
        (label, method.describe(trace[:, start : start + WINDOW]))
        for label in ("NORMAL", *method.ARRHYTHMIAS)
        for start in starts[records.draw(labels, label, WINDOWS_A_RECORD, rng)]
    ]


def _scores(train: Floats, labels: Any, test: Floats, seed: int) -> dict[str, Floats]:
    """Each classifier's score for the test windows: above zero is abnormal."""
    kept = method.significant(train[~labels], train[labels])
    scaler = StandardScaler().fit(train[:, kept])
    train, test = scaler.transform(train[:, kept]), scaler.transform(test[:, kept])
    scores = {}
    for name, make in CLASSIFIERS.items():
        fitted = make().fit(train, labels)
        by_margin = isinstance(fitted, SVC)
        scores[name] = fitted.decision_function(test) if by_margin else fitted.predict_proba(test)[:, 1] - 0.5
    scores["Network"] = (
        Network(train_network(train, labels, seed, **method.NETWORK)).probabilities(test)[:, 1] - 0.5
    )
    return scores


def _measures(truth: Any, scores: Floats) -> list[float]:
    (npv, ppv), (specificity, sensitivity), *_ = metrics.precision_recall_fscore_support(
        truth, scores > 0, zero_division=0
    )
    return [
        np.mean(truth == (scores > 0)),
        sensitivity,
        specificity,
        ppv,
        npv,
        metrics.roc_auc_score(truth, scores),
    ]


def run(study: Study) -> Findings:
    names = records.annotated(study.data, "mitdb") + ventricular_records(study.data)
    pools: dict[str, list[Floats]] = defaultdict(list)
    for found in map_records(partial(_windows, data=study.data, seed=study.seeds[0]), names, jobs=study.jobs):
        for label, features in found:
            pools[label].append(features)
    if scarce := [label for label in ("NORMAL", *CLAIMS) if len(pools[label]) < TRAIN + TEST]:
        raise BedsideError(f"too few {scarce[0]} windows in {study.data}: run `bedside download`")
    labels, truth = np.repeat([False, True], TRAIN), np.repeat([False, True], TEST)
    figure, axes = panels("ROC curves of the paper's five best classifiers, all seeds", 1, len(CLAIMS))
    tables = []
    for panel, (rhythm, claims) in zip(axes[0], CLAIMS.items(), strict=True):
        runs = []
        for seed in study.seeds:
            rng = np.random.default_rng(seed)
            drawn = np.array(
                [rng.choice(pools[label], TRAIN + TEST, replace=False) for label in ("NORMAL", rhythm)]
            )
            runs.append(
                _scores(np.concatenate(drawn[:, :TRAIN]), labels, np.concatenate(drawn[:, TRAIN:]), seed)
            )
        rows = [
            [
                name,
                str(claims.get(name, "-")),
                *map(spread, np.transpose([_measures(truth, run[name]) for run in runs])),
            ]
            for name in runs[0]
        ]
        tables.append(
            Table(f"{rhythm} against normal, %", ("Classifier", "Paper's accuracy", *MEASURES), rows)
        )
        for name in claims:
            pooled = np.concatenate([run[name] for run in runs])
            panel.plot(*metrics.roc_curve(np.tile(truth, len(runs)), pooled)[:2], label=name)
        panel.set(title=rhythm, xlabel="1 − specificity", ylabel="Sensitivity")
        panel.legend(fontsize="small")
    return Findings(tables, {"roc": figure})
