"""The notch paper's protocol: what Q does to the QRS of record 100, and a classifier for each subject."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure
from scipy import signal
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import StratifiedKFold

from dsp.base import FS, Floats
from dsp.filters import notch_sos
from models.methods.beat import qrs_linear as method
from monitor.lab.reproduce import records
from monitor.lab.reproduce.study import Findings, Study, beside_claims, confusion_figure, panels
from monitor.lab.table import Table

MAINS_HZ = 60
DRIFT_HZ = 0.1  # how far a grid's frequency commonly wanders
QS = (2, 15, 35, 60)
LOW_Q, HIGH_Q = 2, 35
SUBJECTS, BEATS_A_CLASS, FOLDS = 8, 12, 4
# The paper's R positions, counted from 1, at Q 2 and Q 35, and the change in amplitude between them in %.
PAPER_PEAKS = (
    (79, 78, 6.0), (372, 371, 1.2), (665, 664, 5.6), (949, 948, 4.5), (1233, 1232, 3.8),
    (1517, 1516, 5.6), (1811, 1810, 3.8), (2044, 2046, 2.8), (2404, 2404, 3.3),
)  # fmt: skip


def run(study: Study) -> Findings:
    matrices = _classify(study)
    rows = [[name, *beside_claims((100, 100, 100), by_seed)] for name, by_seed in matrices.items()]
    scores = Table(
        "Within each subject, %: paper | ours", ("Notch", "Normal", "Ventricular", "Accuracy"), rows
    )
    raw = records.read_signal(study.data, "mitdb/100")[0][: 60 * FS, 0]
    raw = raw - np.median(raw)
    notched = {q: method.notch(raw, MAINS_HZ, q) for q in QS}
    figures = {
        "notch": _spectra_and_qrs(raw, notched),
        "confusion": confusion_figure(matrices, method.CLASSES),
    }
    return Findings([scores, _positions(notched), _deformation(raw, notched)], figures)


def _classify(study: Study) -> dict[str, list[Floats]]:
    """A confusion matrix for each Q and seed, summed over subjects and folds."""
    references = {
        name: records.reference_of(study.data, name) for name in records.annotated(study.data, "mitdb")
    }
    labels = np.repeat(method.CLASSES, BEATS_A_CLASS)
    eligible = {}
    for name, reference in references.items():
        marks, inside = records.marks_inside(reference.times, int(reference.duration_s * FS))
        by_class = [marks[inside & (reference.symbols == label)] for label in method.CLASSES]
        if min(map(len, by_class)) >= BEATS_A_CLASS:
            eligible[name] = by_class
    matrices: dict[str, list[Floats]] = defaultdict(lambda: [np.zeros((2, 2)) for _ in study.seeds])
    for turn, seed in enumerate(study.seeds):
        rng = np.random.default_rng(seed)
        for name in rng.permutation(list(eligible))[:SUBJECTS]:
            raw = records.read_signal(study.data, name)[0][:, 0]
            marks = np.concatenate(
                [rng.choice(found, BEATS_A_CLASS, replace=False) for found in eligible[name]]
            )
            for q in (LOW_Q, HIGH_Q):
                notched = method.notch(raw, MAINS_HZ, q)
                features = np.array([method.features_at(notched, mark) for mark in marks])
                for train, test in StratifiedKFold(FOLDS).split(features, labels):
                    model = method.Model(method.fit(features[train], labels[train], seed))
                    called = list(map(model.predict, features[test]))
                    matrices[f"Q {q}"][turn] += confusion_matrix(labels[test], called, labels=method.CLASSES)
    return matrices


def _positions(notched: dict[int, Floats]) -> Table:
    lows, highs = (method.find_r_peaks(notched[q], method.THRESHOLD_MV) for q in (LOW_Q, HIGH_Q))
    rows = []
    for paper, low, high in zip(PAPER_PEAKS, lows, highs, strict=False):
        change = 100 * abs(notched[LOW_Q][low] / notched[HIGH_Q][high] - 1)
        rows.append(
            [
                f"{theirs} | {ours}"
                for theirs, ours in zip(paper, (low + 1, high + 1, f"{change:.1f}"), strict=True)
            ]
        )
    return Table("R peaks of record 100: paper | ours", ("At Q 2", "At Q 35", "Change in amplitude, %"), rows)


def _deformation(raw: Floats, notched: dict[int, Floats]) -> Table:
    peaks = method.find_r_peaks(raw, method.THRESHOLD_MV)[1:-1]
    qrs = peaks[:, None] + np.arange(-method.R_REACH, method.R_REACH + 1)
    rows = []
    for q, filtered in notched.items():
        height = np.abs(filtered[qrs].max(axis=1) / raw[peaks] - 1).mean()
        shape = (np.abs(filtered[qrs] - raw[qrs]).max(axis=1) / raw[peaks]).mean()
        leak = abs(signal.sosfreqz(notch_sos(MAINS_HZ, q), [MAINS_HZ + DRIFT_HZ], fs=FS)[1][0])
        ringing_ms = 1000 * q / (np.pi * MAINS_HZ)
        rows.append([str(q), *(f"{100 * share:.1f}" for share in (height, shape, leak)), f"{ringing_ms:.0f}"])
    columns = (
        "Q",
        "R amplitude, %",
        "Largest error in QRS, % of R",
        f"Hum left {DRIFT_HZ} Hz off, %",
        "Ringing, ms",
    )
    return Table("What the notch changes, over the first minute of record 100", columns, rows)


def _spectra_and_qrs(raw: Floats, notched: dict[int, Floats]) -> Figure:
    figure, axes = panels("Record 100 before (grey) and after the 60 Hz notch", 2, len(notched))
    r = method.find_r_peaks(raw, method.THRESHOLD_MV)[1]
    around = np.arange(r - 30, r + 45)
    for (above, below), (q, filtered) in zip(axes.T, notched.items(), strict=True):
        for trace, colour in ((raw, "0.65"), (filtered, "C0")):
            above.semilogy(*signal.welch(trace, FS, nperseg=4 * FS), colour, linewidth=1)
            below.plot(1000 * (around - r) / FS, trace[around], colour)
        points = np.array(method.find_qrs(filtered, r))
        below.plot(1000 * (points - r) / FS, filtered[points], "C3o")
        above.set(title=f"Q {q}", xlabel="Hz", ylabel="mV²/Hz", xlim=(0, 120), ylim=(1e-9, 1e-2))
        below.set(xlabel="ms", ylabel="mV")
    return figure
