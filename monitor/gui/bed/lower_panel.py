"""The panel under the live trace, which shows one page or none."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QWidget

from monitor.events import Alarm
from monitor.gui.bed.beat_view import BeatView
from monitor.gui.bed.history_view import HistoryView
from monitor.gui.bed.stages_view import STAGES_S, StagesView
from monitor.gui.bed.trend_view import TrendView
from monitor.gui.strip_view import StripView
from monitor.live import Feed
from monitor.live.history import Strip
from monitor.live.readout import Readout
from monitor.live.watched import Watched


class Page(NamedTuple):
    key: str
    redraw_s: float  # of wall time
    needs_engine: bool = False


PAGES = {
    "Freeze": Page("F", math.inf),
    "History": Page("H", 0.0),  # each frame, so that it never contradicts the alarm bar
    "Trends": Page("T", 0.5),
    "Beat": Page("B", 0.0, needs_engine=True),
    "Detector": Page("Q", 0.1, needs_engine=True),
}


class LowerPanel(QStackedWidget):
    def __init__(self, feed: Watched, readout: Readout, remark: Callable[[Alarm], str]) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._feed, self._readout = feed, readout
        self._makers: dict[str, Callable[[], QWidget]] = {
            "Freeze": StripView,
            "History": lambda: HistoryView(remark),
            "Trends": lambda: TrendView(readout.leads),
            "Beat": BeatView,
            "Detector": StagesView,
        }
        self.pages: dict[str, Any] = {}  # each is made when first opened, which keeps start-up short
        self.page: str | None = None
        self._due_s, self._trended = -math.inf, readout.leads
        self.hide()

    def open(self, page: str | None) -> None:
        self.page, self._due_s = page, -math.inf
        self.setVisible(page is not None)
        if page and page not in self.pages:
            self.pages[page] = self._makers[page]()
            self.addWidget(self.pages[page])
        if page:
            self.setCurrentWidget(self.pages[page])
        if page == "History":
            self.pages[page].follow_the_newest()

    def _trend_new_leads(self) -> None:
        self._trended = self._readout.leads
        if outdated := self.pages.pop("Trends", None):
            self.removeWidget(outdated)
            outdated.deleteLater()
            self.open(self.page)

    @property
    def strip(self) -> Strip | None:
        """The one on show, if any."""
        if self.page == "History":
            return self.pages["History"].strip_view.canvas.strip
        return self.pages["Freeze"].canvas.strip if self.page == "Freeze" else None

    def display(self, mm_per_s: float, wall_s: float) -> None:
        if self._trended != self._readout.leads:
            self._trend_new_leads()
        if not self.page or wall_s < self._due_s:
            return
        self._due_s, view, feed = wall_s + PAGES[self.page].redraw_s, self.pages[self.page], self._feed
        if self.page == "Freeze":
            view.display(feed.history.cut(feed.now_s), mm_per_s, "FROZEN")
        elif self.page == "History":
            view.display(feed.history.strips, mm_per_s)
        elif self.page == "Trends":
            view.display(feed, datetime.now())
        elif self.page == "Beat" and isinstance(feed, Feed):
            view.display(feed.averaged_beat() if self._readout.fresh else None, feed.info.calibrated)
        elif isinstance(feed, Feed):
            view.display(feed.stages(STAGES_S), self._readout.beats)
