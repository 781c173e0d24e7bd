"""The wavelet paper's protocol: 100 training and 100 test beats from each of 35 records."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.svm import SVC

from dsp.base import Floats
from dsp.detect import find_beats
from models.methods import meyer
from models.methods.beat import wavelet_ffnn, wavelet_svm
from monitor.lab.reproduce import records
from monitor.lab.reproduce.study import Findings, Study, beside_claims, confusion_figure
from monitor.lab.table import Table
from monitor.lab.train.labels import MATCH_S
from monitor.review.parallel import map_records

DATA = {
    "N": "100 101 103 105 108 112 113 114 115 117 121 122 123 202 205 219 230 234",
    "L": "109 111 207 214",
    "R": "118 124 212 231",
    "A": "209 220 222 223 232",
    "/": "102 104 107 217",
}
BEATS_A_RECORD = 200
SEARCH_BEATS = 1000  # of the training half: enough to rank the grid, at a tenth of the cost
PENALTIES = [0.5, 8.0, wavelet_svm.PENALTY]
GRIDS: dict[str, dict[str, list[Any]]] = {
    "SVM linear": {"kernel": ["linear"], "C": [0.03125, 0.125, 0.5]},
    **{f"SVM degree {d}": {"kernel": ["poly"], "degree": [d], "C": [0.5, 4.0, 32.0]} for d in range(1, 5)},
    "SVM RBF": {"kernel": ["rbf"], "C": PENALTIES, "gamma": [0.03125, wavelet_svm.GAMMA, 0.5]},
}
NETWORK = "Network"
CLAIMS = {
    "SVM linear": (99.06, 42.75, 88.25, 31.41, 99.5, 83.53),
    "SVM degree 1": (99.17, 40.75, 86.75, 22.51, 99.5, 82.17),
    "SVM degree 2": (92.06, 74, 61.5, 69.89, 94.25, 84.06),
    "SVM degree 3": (97.83, 75.5, 89, 79.06, 98.5, 92.1),
    "SVM degree 4": (92.44, 70.75, 58, 76.18, 94.75, 84.24),
    "SVM RBF": (97.06, 93, 93.5, 90.05, 99.75, 95.68),
    NETWORK: (97.11, 83.75, 88.5, 57.07, 99.75, 90.3),
}


def _draws(source: tuple[str, str], data: Path, seeds: range) -> list[Floats]:
    """For each seed, an even number of one record's detected beats of one class."""
    label, name = source
    reference = records.reference_of(data, f"mitdb/{name}")
    samples, fs = records.read_signal(data, f"mitdb/{name}")
    cleaned = meyer.denoise(meyer.remove_wander(samples[:, 0]))
    found, wanted = find_beats(cleaned, fs), reference.times[reference.symbols == label]
    nearest = found[np.searchsorted((found[1:] + found[:-1]) / 2, wanted)]
    marks, inside = records.marks_inside(nearest, len(cleaned), meyer.AFTER + 1)
    marks = marks[inside & (np.abs(nearest - wanted) <= MATCH_S)]
    count = min(BEATS_A_RECORD, len(marks) // 2 * 2)
    drawn = (np.random.default_rng([seed, int(name)]).choice(marks, count, replace=False) for seed in seeds)
    return [np.array([meyer.bands_at(cleaned, mark) for mark in chosen]) for chosen in drawn]


def _search(grid: dict[str, list[Any]], features: Floats, labels: Any, seed: int) -> dict[str, Any]:
    some = np.random.default_rng(seed).permutation(len(labels))[:SEARCH_BEATS]
    search = GridSearchCV(SVC(gamma="auto"), grid, cv=StratifiedKFold(10), refit=False)
    return search.fit(features[some], labels[some]).best_params_


def run(study: Study) -> Findings:
    sources = [(label, name) for label, names in DATA.items() for name in names.split()]
    draws = map_records(partial(_draws, data=study.data, seeds=study.seeds), sources, jobs=study.jobs)
    labels = np.repeat([label for label, _ in sources], [len(by_seed[0]) // 2 for by_seed in draws])
    matrices: dict[str, list[Any]] = defaultdict(list)
    best: dict[str, dict[str, Any]] = {}
    for turn, seed in enumerate(study.seeds):
        bands = np.concatenate([by_seed[turn] for by_seed in draws])
        network = wavelet_ffnn.fit(bands[::2], labels, seed)
        features = (meyer.project(bands, network) - network["mean"]) / network["scale"]
        train, test = features[::2], features[1::2]
        best = best or {name: _search(grid, train, labels, seed) for name, grid in GRIDS.items()}
        calls = {
            name: SVC(gamma="auto").set_params(**best[name]).fit(train, labels).predict(test)
            for name in GRIDS
        }
        calls[NETWORK] = list(map(wavelet_ffnn.Model(network).predict, bands[1::2]))
        for name, called in calls.items():
            matrices[name].append(confusion_matrix(labels, called, labels=list(DATA)))
    rows = [
        [name, _settings(best.get(name, {})), *beside_claims(CLAIMS[name], matrices[name])] for name in CLAIMS
    ]
    title = f"Sensitivity and accuracy on {len(labels)} test beats, %: paper | ours"
    confusion = confusion_figure({name: matrices[name] for name in ("SVM RBF", NETWORK)}, list(DATA))
    return Findings(
        [Table(title, ("Classifier", "Grid search", *DATA, "Accuracy"), rows)], {"confusion": confusion}
    )


def _settings(best: dict[str, Any]) -> str:
    return ", ".join(f"{name} {best[name]:g}" for name in ("C", "gamma") if name in best)
