"""The trends, and the detector's stages."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from dsp.base import FS
from monitor.events import Beat
from monitor.gui.style import GREEN, GREY, ORANGE, VIOLET, WHITE, Line
from monitor.live.readout import clock
from monitor.live.trends import Trends

if TYPE_CHECKING:
    from dsp.detect import Stages

SPANS_S = {"All": 0, "15 min": 900, "1 h": 3600, "6 h": 6 * 3600, "24 h": 24 * 3600}
STAGES_S = 8.0


class _ClockAxis(pg.AxisItem):
    STEPS_S = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 14400, 21600)

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, float]]:
        least_s = (maxVal - minVal) * 80 / max(size, 1)
        return [(next((step for step in self.STEPS_S if step >= least_s), self.STEPS_S[-1]), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [clock(value) if value >= 0 else "" for value in values]


class _Stack(pg.GraphicsLayoutWidget):
    """Plots above one another on one time axis."""

    def __init__(self, titles: Sequence[str]) -> None:
        super().__init__()
        self.ci.setContentsMargins(0, 4, 0, 0)
        self.plots = []
        for row, title in enumerate(titles):
            self.addLabel(title, row, 0, color=GREY, justify="right")
            plot = self.addPlot(row, 1, axisItems={"bottom": _ClockAxis("bottom")}, enableMenu=False)
            plot.setMouseEnabled(False, False)
            plot.hideButtons()
            plot.hideAxis("bottom")
            plot.getAxis("left").setWidth(38)
            plot.getAxis("left").setStyle(maxTextLevel=0, maxTickLevel=0)
            plot.showGrid(y=True, alpha=0.2)
            self.plots.append(plot)
        self.plots[-1].showAxis("bottom")
        self.ci.layout.setRowStretchFactor(len(titles) - 1, 5)
        for row in range(len(titles) - 1):
            self.ci.layout.setRowStretchFactor(row, 4)

    def show_span(self, start_s: float, end_s: float) -> None:
        for plot in self.plots:
            plot.setXRange(start_s, end_s, padding=0)


class TrendView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._stack, self.span = _Stack(("HR<br>/min", "PVC<br>/min", "ST<br>mV")), QComboBox()
        self.span.addItems(list(SPANS_S))
        self.span.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._keys = [Line(14, colour) for colour in (WHITE, VIOLET)]
        rate, ectopy, st = self._stack.plots
        pens = ((rate, GREEN), (ectopy, ORANGE), (st, WHITE), (st, VIOLET))
        self.curves = [plot.plot(pen=pg.mkPen(colour), connect="finite") for plot, colour in pens]
        side, layout = QVBoxLayout(), QHBoxLayout(self)
        side.addWidget(self.span)
        side.addStretch()
        for key in self._keys:
            side.addWidget(key)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._stack, 1)
        layout.addLayout(side)

    def display(self, trends: Trends, leads: Sequence[str], now_s: float) -> None:
        times, means = trends.series()
        start_s = now_s - (SPANS_S[self.span.currentText()] or min(max(now_s, 60), SPANS_S["24 h"]))
        times, means = times[times >= start_s], means[times >= start_s]
        for column, curve in enumerate(self.curves):
            known = column < means.shape[1] and np.isfinite(means[:, column]).any()
            curve.setData(*((times, means[:, column]) if known else ([], [])))
        for key, lead in zip(self._keys, [*leads, ""], strict=False):
            key.setText(lead and f"ST {lead}")
        least = ((50, 100), (0, 10), (-0.2, 0.2))  # so that a steady patient draws a steady line
        for plot, values, (low, high) in zip(self._stack.plots, np.hsplit(means, [1, 2]), least, strict=True):
            plot.setYRange(
                np.fmin.reduce(values, None, initial=low), np.fmax.reduce(values, None, initial=high)
            )
        self._stack.show_span(start_s, now_s)


class StagesView(_Stack):
    def __init__(self) -> None:
        super().__init__(
            ("Band-passed<br>mV", f"Integrated<br><font color='{ORANGE}'>Threshold</font><br>○ Beat")
        )
        band, energy = self.plots
        self.bandpassed, self.integrated = band.plot(pen=pg.mkPen(GREEN)), energy.plot(pen=pg.mkPen(WHITE))
        self.threshold = energy.plot(pen=pg.mkPen(ORANGE))
        self._beats = energy.plot(pen=None, symbol="o", symbolSize=7, symbolBrush=None, symbolPen=WHITE)
        energy.setYRange(0, 2)

    def display(self, stages: "Stages | None", beats: Sequence[Beat]) -> None:
        if stages is None or not len(stages.threshold):
            return
        times = stages.t0 + np.arange(len(stages.threshold)) / FS
        self.bandpassed.setData(times, stages.bandpassed)
        self.integrated.setData(times, stages.integrated)
        self.threshold.setData(times, stages.threshold)
        marks = [beat.t for beat in beats if beat.t >= stages.t0]
        self._beats.setData(marks, [1.8] * len(marks))
        self.show_span(times[-1] - STAGES_S, times[-1])
