"""The live trace with its labels: beat letters above it, a reference's under those, and the band below."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import QPointF, QRect, QRectF

from monitor.events import Beat, Event, Window
from monitor.gui.bed.band import paint_band
from monitor.gui.paper import MARK_MM, Paper
from monitor.gui.pen import Pen
from monitor.gui.style import BLACK, VIOLET, WHITE
from monitor.live.comparison import SETTLED_S, Comparison
from monitor.live.preferences import Display
from monitor.live.readout import Readout
from monitor.live.watched import Watched

LEAST_HEIGHT_PX = 120
LETTERS_ACROSS = 55  # rows of letters grow with the window, within ROW_PX
ROW_PX = (19, 30)
BAND_SHARE = 0.72  # of a row's height
CAPTION_SHARE = 0.75  # likewise
RING_SHARE = 1.4  # likewise: the width of the ring round a disagreement
RING_CORNER_PX = 6
LEARNING_S = 2.0  # a beat cut by the stream's start is no disagreement
RECHECKED_S = 3.0  # of settled beats, whose rings may have changed since the last comparison


class TraceView(Pen):
    def __init__(
        self, feed: Watched, readout: Readout, display: Display, comparison: Comparison | None
    ) -> None:
        self._annotated = comparison
        self.added_leads: set[str] = set()  # shown, though they may not be analysed
        super().__init__(feed, readout, display)
        self.setMinimumHeight(LEAST_HEIGHT_PX)
        self.wrong: list[float] = []  # when the monitor and the reference disagree

    @property
    def all_leads(self) -> tuple[str, ...]:
        return self._feed.info.leads

    @property
    def further_leads(self) -> list[str]:
        """Those that are not in use."""
        return [lead for lead in self.all_leads if lead not in self._readout.leads]

    def add_leads(self, leads: Collection[str]) -> None:
        self.added_leads = set(leads)
        self._refit()

    def set_display(self, display: Display) -> None:
        self._comparison = self._annotated if display.reference else None
        super().set_display(display)

    def advance(self, events: Sequence[Event], elapsed_s: float) -> None:
        if self._comparison and any(isinstance(event, Beat | Window) for event in events):
            self._compare(self._comparison)
        super().advance(events, elapsed_s)
        if not self._stale and any(isinstance(event, Window) for event in events):
            self._redraw(self._band)  # a name may move along its stretch

    def _leads(self) -> list[int]:
        in_use = super()._leads()
        added = (column for column, lead in enumerate(self.all_leads) if lead in self.added_leads)
        return [*in_use, *(column for column in added if column not in in_use)]

    def _measure(self) -> None:
        least, most = ROW_PX
        row = self._row = min(most, max(least, self.width() // LETTERS_ACROSS))
        band_px = round(BAND_SHARE * row)
        self._band = QRect(0, self.height() - band_px, self.width(), band_px)
        top_left = QPointF(MARK_MM * self._px_per_mm, row * (2 if self._comparison else 1))
        self._lanes_area = QRectF(top_left, QPointF(self.width() - row / 2, self._band.top()))
        self._caption_px, self._reach_px = CAPTION_SHARE * row, row

    def _newly_marked(self, events: Sequence[Event]) -> list[float]:
        labelled = [event.t for event in events if isinstance(event, Beat | Window)]
        if labelled and self._comparison:
            labelled.append(self._feed.clock_s - SETTLED_S - RECHECKED_S)
        return labelled + super()._newly_marked(events)

    def _compare(self, comparison: Comparison) -> None:
        now_s, beats = self._readout.vitals.at, self._readout.beats
        first_s = max(now_s - self.span_s, self._feed.start_s + LEARNING_S)
        self.wrong = [pair.t for pair in comparison.disagreements(beats, first_s, now_s - SETTLED_S)]

    def _paint_margin(self, paper: Paper) -> None:
        painter = paper.painter
        if not self._display.sweep:
            painter.fillRect(QRectF(0, 0, paper.left, self.height()), BLACK)
        super()._paint_margin(paper)
        if self._feed.info.calibrated:
            for lane in self.lanes:
                paper.millivolt_mark(lane)
        if self._comparison:
            painter.setPen(VIOLET)
            painter.drawText(QRectF(0, self._row, paper.left, self._row), "ref")

    def _paint_stretch(self, paper: Paper, first_s: float, last_s: float, area: QRectF) -> None:
        paint_band(paper, self._readout.windows, area & QRectF(self._band), first_s, last_s)
        super()._paint_stretch(paper, first_s, last_s, area)

    def _paint_marks(self, paper: Paper, first_s: float, last_s: float) -> None:
        super()._paint_marks(paper, first_s, last_s)
        row = self._row
        paper.letters(((b.t, b.label) for b in self._readout.beats if first_s <= b.t < last_s), 0, row)
        if self._comparison:
            paper.letters(self._comparison.beats(first_s, last_s), row, row, VIOLET)
            paper.painter.setPen(WHITE)
            for t in self.wrong:
                if first_s <= t < last_s:
                    ring = QRectF(paper.x(t) - RING_SHARE * row / 2, 0.5, RING_SHARE * row, 2 * row + 2)
                    paper.painter.drawRoundedRect(ring, RING_CORNER_PX, RING_CORNER_PX)
