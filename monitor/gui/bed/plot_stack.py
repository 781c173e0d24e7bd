"""Plots above one another on one time axis."""

from collections.abc import Callable, Sequence

import pyqtgraph as pg

from monitor.gui.style import GREY
from monitor.live.readout import clock

TICK_STEPS_S = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 14400, 21600)
TICK_GAP_PX = 80  # at least
VALUE_AXIS_PX = 38
GRID_OPACITY = 0.2
PLOT_STRETCH = 4  # the last plot has one more, for the time axis


def elapsed(seconds: float) -> str:
    return clock(seconds) if seconds >= 0 else ""


class _TimeAxis(pg.AxisItem):
    def __init__(self) -> None:
        super().__init__("bottom")
        self.words: Callable[[float], str] = elapsed

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, float]]:
        least_s = (maxVal - minVal) * TICK_GAP_PX / max(size, 1)
        return [(next((step for step in TICK_STEPS_S if step >= least_s), TICK_STEPS_S[-1]), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self.words(value) for value in values]


class PlotStack(pg.GraphicsLayoutWidget):
    def __init__(self, titles_html: Sequence[str]) -> None:
        super().__init__()
        self.ci.setContentsMargins(0, 4, 0, 0)
        self.plots = [self._add_plot(row, title) for row, title in enumerate(titles_html)]
        self.plots[-1].showAxis("bottom")
        self.ci.layout.setRowStretchFactor(len(self.plots) - 1, PLOT_STRETCH + 1)

    def show_span(self, start_s: float, end_s: float, words: Callable[[float], str] = elapsed) -> None:
        self.plots[-1].getAxis("bottom").words = words
        for plot in self.plots:
            plot.setXRange(start_s, end_s, padding=0)

    def _add_plot(self, row: int, title: str) -> pg.PlotItem:
        self.addLabel(title, row, 0, color=GREY, justify="right")
        plot = self.addPlot(row, 1, axisItems={"bottom": _TimeAxis()}, enableMenu=False)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.hideAxis("bottom")
        plot.getAxis("left").setWidth(VALUE_AXIS_PX)
        plot.getAxis("left").setStyle(maxTextLevel=0, maxTickLevel=0)
        plot.showGrid(y=True, alpha=GRID_OPACITY)
        self.ci.layout.setRowStretchFactor(row, PLOT_STRETCH)
        return plot
