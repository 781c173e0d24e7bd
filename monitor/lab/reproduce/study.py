"""What every protocol is given and gives back, and the table cells and plots that they have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from sklearn.metrics import ConfusionMatrixDisplay

from monitor.lab.table import Table

PANEL_INCHES = 3.4, 3.0


@dataclass(frozen=True)
class Study:
    data: Path
    seeds: range
    minutes: float  # of each record that the monitor plays to score unseen patients
    models: Path | None = None  # folds of the default models
    jobs: int | None = None


@dataclass(frozen=True)
class Findings:
    tables: list[Table]
    figures: dict[str, Figure] = field(default_factory=dict)


def spread(shares: ArrayLike) -> str:
    """Mean and standard deviation over the seeds, in percent."""
    values = 100 * np.asarray(shares, dtype=float)
    return f"{values.mean():.1f}" + (f" ± {values.std(ddof=1):.1f}" if len(values) > 1 else "")


def beside_claims(claims: Sequence[float], matrices: ArrayLike) -> list[str]:
    """Cells of "paper | ours": each class's sensitivity, then accuracy, from a confusion matrix a seed."""
    counts = np.asarray(matrices)
    right = counts.diagonal(axis1=1, axis2=2)
    shares = [*(right / counts.sum(axis=2)).T, right.sum(axis=1) / counts.sum(axis=(1, 2))]
    return [f"{claim:g} | {spread(ours)}" for claim, ours in zip(claims, shares, strict=True)]


def panels(title: str, rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure((PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + 0.4), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False)


def confusion_figure(matrices: dict[str, Any], classes: Sequence[str]) -> Figure:
    figure, axes = panels("Percent of each class, all seeds", 1, len(matrices))
    for panel, (name, by_seed) in zip(axes[0], matrices.items(), strict=True):
        counts = np.sum(by_seed, axis=0)
        drawing = ConfusionMatrixDisplay(100 * counts / counts.sum(axis=1)[:, None], display_labels=classes)
        drawing.plot(ax=panel, cmap="Blues", values_format=".0f", colorbar=False)
        panel.set_title(name)
    return figure
