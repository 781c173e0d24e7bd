"""The kurtogram paper's protocol: 135 training and 135 test beats, drawn from the same records."""

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import confusion_matrix

from dsp.base import FS, Floats
from models.methods.beat import kurtogram_knn as method
from monitor.lab.reproduce import records
from monitor.lab.reproduce.study import Findings, Study, beside_claims, confusion_figure, panels
from monitor.lab.table import Table

DATA = {
    "N": (30, "100 101 103 105 113 115 117 123"),
    "A": (30, "209 232"),
    "V": (25, "200 201 223 228 233"),
    "L": (30, "109 111"),
    "R": (20, "207 209"),
}
CLAIMS = (100, 100, 96, 96.67, 100, 98.51)


def _beats(study: Study, label: str) -> Floats:
    """Every cleaned beat of one class in the records that the paper names for it."""
    beats = []
    for name in DATA[label][1].split():
        reference = records.reference_of(study.data, f"mitdb/{name}")
        cleaned = method.clean(records.read_signal(study.data, f"mitdb/{name}")[0][:, 0])
        marks, inside = records.marks_inside(reference.times, len(cleaned))
        marks = marks[inside & (reference.symbols == label)]
        beats.append(cleaned[marks[:, None] + np.arange(-method.HALF_BEAT, method.HALF_BEAT + 1)])
    return np.concatenate(beats)


def run(study: Study) -> Findings:
    beats = {label: _beats(study, label) for label in DATA}
    labels = np.repeat(list(DATA), [count for count, _ in DATA.values()])
    matrices, chosen = [], []
    for seed in study.seeds:
        rng = np.random.default_rng(seed)
        drawn = np.concatenate(
            [rng.choice(beats[label], 2 * n, replace=False) for label, (n, _) in DATA.items()]
        )
        features = np.array([method.features_at(beat, method.HALF_BEAT) for beat in drawn])
        arrays = method.fit(features[::2], labels, seed)
        called = list(map(method.Model(arrays).predict, features[1::2]))
        matrices.append(confusion_matrix(labels, called, labels=list(DATA)))
        chosen.append(str(arrays["k"]))
    row = [" ".join(chosen), *beside_claims(CLAIMS, matrices)]
    table = Table("Sensitivity and accuracy, %: paper | ours", ("K by seed", *DATA, "Accuracy"), [row])
    confusion = confusion_figure({"KNN": matrices}, list(DATA))
    return Findings([table], {"kurtograms": _kurtograms(beats), "confusion": confusion})


def _kurtograms(beats: dict[str, Floats]) -> Figure:
    figure, axes = panels("The median beat of each class, and its kurtogram", 2, len(beats))
    for (above, below), (label, members) in zip(axes.T, beats.items(), strict=True):
        beat = np.median(members, axis=0)
        above.plot(1000 * (np.arange(len(beat)) - method.HALF_BEAT) / FS, beat)
        above.set(title=label, xlabel="ms", ylabel="mV")
        whole, halves = method.fast_kurtogram(beat, 2)
        image = below.imshow(
            [np.repeat(whole, 2), halves], extent=(0, FS / 2, 2, 0), aspect="auto", vmin=0, vmax=12
        )
        below.set(xlabel="Hz", ylabel="Window", yticks=[0.5, 1.5], yticklabels=["2", "4"])
    figure.colorbar(image, ax=axes[1], label="Spectral kurtosis")
    return figure
