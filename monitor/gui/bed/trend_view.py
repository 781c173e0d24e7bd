"""The trends: heart rate, ectopy and ST, or the intervals. A patient's are drawn against the time of day."""

from collections.abc import Sequence
from datetime import datetime
from html import escape
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from dsp.base import Floats
from monitor.gui.bed.plot_stack import PlotStack, elapsed
from monitor.gui.style import GREEN, ORANGE, VIOLET, WHITE
from monitor.live.trends import st_name
from monitor.live.watched import Watched

DAY_S = 24 * 3600
SPANS_S = {"All": 0, "15 min": 900, "1 h": 3600, "6 h": 6 * 3600, "24 h": DAY_S}
LEAST_SPAN_S = 60
LEAST_LIVE_SPAN_S = 900  # so that the ticks fall on whole minutes


class Curve(NamedTuple):
    series: str  # its name in Trends
    title: str
    colour: str


class Chart(NamedTuple):
    curves: Sequence[Curve]
    unit: str
    least_range: tuple[float, float]  # so that a steady patient draws a steady line

    @property
    def title(self) -> str:
        names = (f"<font color='{curve.colour}'>{escape(curve.title)}</font>" for curve in self.curves)
        return "<br>".join((*names, self.unit))


def _groups(leads: Sequence[str]) -> dict[str, list[Chart]]:
    colours = zip(leads, (WHITE, VIOLET), strict=False)
    st = [Curve(st_name(lead), st_name(lead), colour) for lead, colour in colours]
    return {
        "Rate, ST": [
            Chart([Curve("hr", "HR", GREEN)], "/min", (50, 100)),
            Chart([Curve("pvc_per_min", "PVC", ORANGE)], "/min", (0, 10)),
            Chart(st, "mV", (-0.2, 0.2)),
        ],
        "Intervals": [
            Chart([Curve("pr_ms", "PR", WHITE)], "ms", (120, 200)),
            Chart([Curve("qrs_ms", "QRS", WHITE)], "ms", (70, 120)),
            Chart([Curve("qt_ms", "QT", WHITE), Curve("qtc_ms", "QTc", VIOLET)], "ms", (350, 480)),
        ],
    }


class TrendView(QWidget):
    def __init__(self, leads: Sequence[str]) -> None:
        super().__init__()
        self._groups = _groups(leads)
        self.curves: dict[str, pg.PlotDataItem] = {}
        self.group, self.span, self._pages = QComboBox(), QComboBox(), QStackedWidget()
        self._stacks = {name: self._stack(charts) for name, charts in self._groups.items()}
        side = QVBoxLayout()
        for box, choices in ((self.group, self._groups), (self.span, SPANS_S)):
            box.addItems(list(choices))
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            side.addWidget(box)
        side.addStretch()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._pages, 1)
        layout.addLayout(side)

    def display(self, feed: Watched, now: datetime) -> None:
        live, now_s = feed.info.kind == "live", feed.clock_s
        least_s = LEAST_LIVE_SPAN_S if live else LEAST_SPAN_S
        start_s = now_s - (SPANS_S[self.span.currentText()] or min(max(now_s, least_s), DAY_S))
        shift_s = (now - now.replace(hour=0, minute=0, second=0)).total_seconds() - now_s if live else 0.0
        times, means = feed.trends.series()
        inside, stack = times >= start_s, self._stacks[self.group.currentText()]
        for plot, chart in zip(stack.plots, self._groups[self.group.currentText()], strict=True):
            series = {curve.series: means[curve.series][inside] for curve in chart.curves}
            self._draw(plot, chart, times[inside] + shift_s, series)
        stack.show_span(start_s + shift_s, now_s + shift_s, _time_of_day if live else elapsed)
        self._pages.setCurrentWidget(stack)

    def _stack(self, charts: Sequence[Chart]) -> PlotStack:
        stack = PlotStack([chart.title for chart in charts])
        for plot, chart in zip(stack.plots, charts, strict=True):
            for curve in chart.curves:
                self.curves[curve.series] = plot.plot(pen=pg.mkPen(curve.colour), connect="finite")
        self._pages.addWidget(stack)
        return stack

    def _draw(self, plot: pg.PlotItem, chart: Chart, times: Floats, series: dict[str, Floats]) -> None:
        low, high = chart.least_range
        for name, values in series.items():
            self.curves[name].setData(*((times, values) if np.isfinite(values).any() else ([], [])))
            low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
        plot.setYRange(low, high)


def _time_of_day(since_midnight_s: float) -> str:
    hour, minute = divmod(round(since_midnight_s) % DAY_S // 60, 60)
    return f"{hour:02}:{minute:02}"
