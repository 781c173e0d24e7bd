"""The panel under the live trace: a frozen strip, the alarm history, the trends or the detector."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QStackedWidget

from monitor.events import Alarm
from monitor.gui.charts import STAGES_S, StagesView, TrendView
from monitor.gui.history_view import HistoryView
from monitor.gui.strip_view import StripView
from monitor.live import Feed
from monitor.live.history import Strip
from monitor.live.readout import Readout

REDRAW_S = {"Freeze": float("inf"), "History": 0.25, "Trends": 0.5, "Detector": 0.1}  # of wall time


class LowerPanel(QStackedWidget):
    def __init__(self, remark: Callable[[Alarm], str]) -> None:
        super().__init__()
        self._makers = {
            "Freeze": StripView,
            "History": lambda: HistoryView(remark),
            "Trends": TrendView,
            "Detector": StagesView,
        }
        self.pages: dict[str, Any] = {}  # each is made when first opened, which keeps start-up short
        self.page: str | None = None
        self._drawn_s: float | None = None
        self.hide()

    def open(self, page: str | None) -> None:
        self.page, self._drawn_s = page, None
        self.setVisible(page is not None)
        if page and page not in self.pages:
            self.pages[page] = self._makers[page]()
            self.addWidget(self.pages[page])
        if page:
            self.setCurrentWidget(self.pages[page])

    @property
    def strip(self) -> Strip | None:
        """The one on show, if any."""
        if self.page == "History":
            return self.pages["History"].strip_view.canvas.strip
        return self.pages["Freeze"].canvas.strip if self.page == "Freeze" else None

    def display(self, feed: Feed, readout: Readout, mm_per_s: float, wall_s: float) -> None:
        if not self.page or (self._drawn_s is not None and wall_s - self._drawn_s < REDRAW_S[self.page]):
            return
        self._drawn_s, view = wall_s, self.pages[self.page]
        if self.page == "Freeze":
            view.display(feed.history.cut(feed.now_s), mm_per_s, "FROZEN")
        elif self.page == "History":
            view.display(feed.history.strips, mm_per_s)
        elif self.page == "Trends":
            view.display(feed.trends, feed.info.leads, feed.now_s)
        else:
            view.display(feed.stages(STAGES_S), readout.beats)
