"""The live trace, with beat letters and the band of window labels. Only what changed is drawn again."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from dsp.base import FS
from monitor.events import Beat, Event, Window
from monitor.gui.paper import MARK_MM, SCREEN, Lane, Paper, extent_mv, fitted, screen_px_per_mm
from monitor.gui.style import BLACK, GREY, PRIORITY_COLOURS, VIOLET, WHITE, font
from monitor.live import Feed
from monitor.live.comparison import SETTLED_S, Comparison
from monitor.live.preferences import Display
from monitor.live.readout import Readout

ERASE_MM = 6.0
LAG_S = 0.08  # of wall time behind the newest sample, so that the pen moves evenly between chunks
REFIT_S, FIT_S = 1.0, 8.0  # automatic gain looks this often, at this much
LEARNING_S = 2.0  # a beat cut by the stream's start is no disagreement
RED, YELLOW = PRIORITY_COLOURS["high"], PRIORITY_COLOURS["medium"]
BAND = {
    "NORMAL": ("#12351f", "#8fd6a5"),
    "OTHER": ("#2a333b", "#c4ccd3"),
    "COUPLET": (YELLOW, BLACK),
    "BIGEMINY": (YELLOW, BLACK),
    "NOISE": (PRIORITY_COLOURS["technical"], BLACK),
    "VT": (RED, BLACK),
    "VF": (RED, BLACK),
}


class TraceView(QWidget):
    def __init__(self, feed: Feed, readout: Readout, display: Display, comparison: Comparison | None) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(150)
        self._feed, self._readout, self._annotated = feed, readout, comparison
        self.end_s, self.frames = feed.now_s, 0
        self.lanes: list[Lane] = []
        self.wrong: list[float] = []  # when the monitor and the reference disagree
        self._fitted_s, self._stale = -math.inf, True
        self.set_display(display)

    def set_display(self, display: Display) -> None:
        self._display = display
        self._comparison = self._annotated if display.reference else None
        self._lay_out()

    @property
    def span_s(self) -> float:
        return max(1.0, (self.width() - self._left - self._row / 2) / self.px_per_s)

    def advance(self, events: Sequence[Event], elapsed_s: float) -> None:
        """Moves the pen on by `elapsed_s` of wall time."""
        feed, before_s = self._feed, self.end_s
        now_s, speed = feed.clock_s, feed.speed or 0.0
        if feed.paused or feed.finished:  # no more chunks are coming, so there is nothing to even out
            self.end_s = now_s
        else:
            self.end_s = min(now_s, max(before_s + elapsed_s * speed, now_s - 2 * LAG_S * speed))
        news = [event.t for event in events if isinstance(event, Beat | Window)]
        if abs(self.end_s - self._fitted_s) >= REFIT_S * max(1.0, speed / 4):
            self._refit()
        if news and self._comparison:
            self._compare(self._comparison, self._readout.vitals.at)
            news.append(now_s - SETTLED_S - 3)
        if self.end_s == before_s and not news:
            return
        since_s = min([before_s, *news])
        if self._stale or not 0 <= self.end_s - since_s < self.span_s / 2:
            self._spoil()
            return
        if self._display.sweep:
            self._sweep_on(since_s)
        else:
            self._scroll_on(since_s, before_s)
        if any(isinstance(event, Window) for event in events):  # a name may move along its stretch
            self._redraw(QRect(0, self._band_top, self.width(), self._band))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Copies the canvas, and adds what stays still."""
        self.frames += 1
        if self._canvas.devicePixelRatio() != self.devicePixelRatio():  # moved to another screen
            self._lay_out()
        if self._stale:
            self._stale = False
            self._draw(self.rect())
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._canvas)
            paper, info = self._paper(painter), self._feed.info
            if not self._display.sweep:
                painter.fillRect(QRectF(0, 0, self._left, self.height()), BLACK)
            for lane in self.lanes:
                paper.caption(lane, info.leads[lane.lead], info.calibrated, 0.75 * self._row)
                if info.calibrated and event.rect().left() < self._left:
                    paper.millivolt_mark(lane)
            if self._comparison:
                painter.setPen(VIOLET)
                painter.drawText(QRectF(0, self._row, self._left, self._row), "ref")

    def _spoil(self) -> None:
        self._stale = True
        self.update()

    def _redraw(self, area: QRect) -> None:
        if not (area := area & self.rect()).isEmpty():
            self._draw(area)
            self.update(area)

    def _sweep_on(self, since_s: float) -> None:
        first = round(self._left + since_s % self.span_s * self.px_per_s - self._row)
        width = round((self.end_s - since_s) * self.px_per_s + ERASE_MM * self._px_per_mm + 2 * self._row)
        for lap in (-1, 0, 1):
            self._redraw(QRect(first + round(lap * self.span_s * self.px_per_s), 0, width, self.height()))

    def _scroll_on(self, since_s: float, before_s: float) -> None:
        moved = round((self._on_a_pixel(self.end_s) - self._on_a_pixel(before_s)) * self._dots_per_s)
        self._canvas.scroll(-moved, 0, self._canvas.rect())
        new = round((self.end_s - since_s) * self.px_per_s) + 2 * self._row
        self._draw(QRect(self.width() - new, 0, new, self.height()))
        self.update()

    def _on_a_pixel(self, t: float) -> float:
        return math.floor(t * self._dots_per_s) / self._dots_per_s

    def _paper(self, painter: QPainter) -> Paper:
        return Paper(painter, SCREEN, self._px_per_mm, self._display.mm_per_s, 0.0, self._left)

    def _lay_out(self) -> None:
        self._px_per_mm = screen_px_per_mm(self)
        self.px_per_s, self._left = self._display.mm_per_s * self._px_per_mm, MARK_MM * self._px_per_mm
        self._row = min(30, max(19, self.width() // 55))
        self._band = round(0.72 * self._row)
        self._band_top = self.height() - self._band
        self._canvas = QPixmap(self.size() * self.devicePixelRatio())
        self._canvas.setDevicePixelRatio(self.devicePixelRatio())
        self._dots_per_s = self.px_per_s * self.devicePixelRatio()
        self.lanes = []
        self._refit()

    def _compare(self, comparison: Comparison, now_s: float) -> None:
        first_s = max(now_s - self.span_s, self._feed.start_s + LEARNING_S)
        self.wrong = [p.t for p in comparison.disagreements(self._readout.beats, first_s, now_s - SETTLED_S)]

    def _leads(self) -> list[int]:
        """One lead alone is the first, unless only the second is connected."""
        quality = list(self._readout.vitals.quality.values())
        if self._display.leads_shown > 1:
            return list(range(len(quality)))
        return [int(quality[0] is None and quality[-1] is not None)]

    def _refit(self) -> None:
        self._fitted_s = self.end_s
        leads, top = self._leads(), self._row * (2 if self._comparison else 1)
        height = (self._band_top - top) / len(leads)
        height_mm, samples = height / self._px_per_mm, self._feed.trace(self.end_s - FIT_S, self.end_s)
        lanes = []
        for place, lead in enumerate(leads):
            gain, middle_mv = fitted(samples[:, lead], height_mm, most=20.0)
            lane = Lane(lead, top + place * height, height, self._display.mm_per_mv or gain, middle_mv)
            if place < len(self.lanes) and (old := self.lanes[place]).lead == lead:
                low, high = extent_mv(samples[:, lead])
                reach_mv = height_mm / 2 / old.mm_per_mv
                inside = old.middle_mv - reach_mv <= low and high <= old.middle_mv + reach_mv
                dwarfed = lane.mm_per_mv > old.mm_per_mv and high - low < 0.7 * reach_mv
                if inside and not dwarfed:  # a steady picture matters more than the best fit
                    lane = old
                elif lane.mm_per_mv == old.mm_per_mv and abs(middle_mv - old.middle_mv) < 0.2 * reach_mv:
                    lane = replace(lane, middle_mv=old.middle_mv)
            lanes.append(lane)
        if lanes != self.lanes:
            self.lanes = lanes
            self._spoil()

    def _stretches(self) -> Iterator[tuple[float, float, float]]:
        """The time at the left edge, and the first and last times shown from there."""
        span_s, end_s = self.span_s, self.end_s
        if not self._display.sweep:
            end_s = self._on_a_pixel(end_s)
            yield end_s - span_s, end_s - span_s, end_s
            return
        lap_s, oldest_s = end_s - end_s % span_s, end_s - span_s + ERASE_MM / self._display.mm_per_s
        yield lap_s, max(lap_s, oldest_s), end_s
        yield lap_s - span_s, oldest_s, lap_s

    def _draw(self, rectangle: QRect) -> None:
        area = QRectF(rectangle)
        with QPainter(self._canvas) as painter:
            painter.setClipRect(area)
            painter.fillRect(area, BLACK)
            paper = self._paper(painter)
            if self._display.grid:
                corner = QPointF(self._left, self.lanes[0].top)
                moved = QPointF(0 if self._display.sweep else self._on_a_pixel(self.end_s) * self.px_per_s, 0)
                paper.grid(area & QRectF(corner, QPointF(self.width(), self._band_top - 2)), corner - moved)
            for paper.start_s, first_s, last_s in self._stretches():
                stretch = QRectF(QPointF(paper.x(first_s), 0), QPointF(paper.x(last_s), self.height()))
                if area.intersects(stretch.adjusted(-self._row, 0, self._row, 0)) and last_s > first_s:
                    painter.setClipRect(area & stretch)
                    self._paint_stretch(paper, first_s, last_s, area)

    def _paint_stretch(self, paper: Paper, first_s: float, last_s: float, area: QRectF) -> None:
        left_s, right_s = (
            paper.start_s + (x - self._left) / self.px_per_s for x in (area.left(), area.right())
        )
        self._paint_band(paper, first_s, last_s, left_s, right_s)
        if area.top() >= self._band_top:
            return
        start, stop = math.floor(max(first_s, left_s) * FS) - 6, math.ceil(min(last_s, right_s) * FS) + 6
        samples = self._feed.trace(start / FS, stop / FS)
        for lane in self.lanes:
            paper.wave(lane, samples, start / FS)
        margin_s = self._row / self.px_per_s
        paper.painter.setClipRect(area)  # a letter shows whole or not at all
        self._paint_letters(paper, max(first_s, left_s - margin_s), min(last_s, right_s + margin_s))

    def _paint_letters(self, paper: Paper, first_s: float, last_s: float) -> None:
        row = self._row
        beats = (beat for beat in self._readout.beats if first_s <= beat.t < last_s)
        paper.letters(((beat.t, beat.label) for beat in beats), 0, row)
        if self._comparison:
            paper.letters(self._comparison.beats(first_s, last_s), row, row, VIOLET)
            paper.painter.setPen(WHITE)
            for t in self.wrong:
                if first_s <= t < last_s:
                    ring = QRectF(paper.x(t) - 0.7 * row, 0.5, 1.4 * row, 2 * row + 2)
                    paper.painter.drawRoundedRect(ring, 6, 6)

    def _paint_band(self, paper: Paper, first_s: float, last_s: float, left_s: float, right_s: float) -> None:
        """A window's label lies under its middle second."""
        painter = paper.painter
        painter.setFont(font(0.75 * self._band, bold=True))
        windows = [w for w in self._readout.windows if first_s - 2 < w.t < last_s - 1]
        for label, same in groupby(windows, lambda window: window.label):
            times = [window.t for window in same]
            start_s, end_s = max(times[0] + 1, paper.start_s), min(times[-1] + 2, last_s)
            if start_s > right_s or end_s < left_s:
                continue
            box = QRectF(paper.x(start_s), self._band_top, (end_s - start_s) * self.px_per_s, self._band)
            fill, ink = BAND.get(label, (GREY, BLACK))
            painter.fillRect(box.adjusted(0, 0, -1, 0), fill)
            room = box.adjusted(max(0.0, paper.x(math.ceil(first_s)) - box.left()), 0, -4, 0)
            if painter.fontMetrics().horizontalAdvance(label) <= room.width():
                painter.setPen(ink)
                painter.drawText(room, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, label)
