"""The moving trace of a bed's leads, with its pacer spikes. Only what changed is drawn again."""

import math
from collections.abc import Iterator, Sequence

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from dsp.base import FS
from monitor.events import Event, LeadChange, Vitals
from monitor.gui.gain import steadied
from monitor.gui.paper import (
    MOST_AUTOMATIC_GAIN,
    SCREEN,
    SPIKE_HEAD_MM,
    Lane,
    Paper,
    fitted,
    screen_px_per_mm,
)
from monitor.gui.style import BLACK
from monitor.live.leads_in_use import columns_of
from monitor.live.preferences import Display
from monitor.live.readout import Readout
from monitor.live.watched import Watched

ERASE_MM = 6.0  # the dark bar ahead of the pen
LEAST_LAG_S = 0.16  # of wall time that the pen may trail the newest sample, so that it moves evenly
REFIT_S = 1.0  # automatic gain looks this often,
FIT_S = 8.0  # and at this much
REFITS_PER_S = 4  # of wall time, at most, in a fast replay
OVERLAP_SAMPLES = 6  # drawn beyond a patch's edges, so that patches join
CAPTION_PX = 10
_BLACK = QColor(BLACK)
CAPTION_LETTERS = 16  # as wide as they are high: more than any caption takes


def moved_on(end_s: float, feed: Watched, elapsed_s: float) -> float:
    """Where a pen that was at `end_s` is after so much wall time."""
    now_s, speed = feed.clock_s, feed.speed or 0.0
    if feed.paused or feed.finished:  # no more chunks are coming, so there is nothing to even out
        return now_s
    lag_s = max(LEAST_LAG_S, 2 * feed.chunk_s) * speed
    return min(now_s, max(end_s + elapsed_s * speed, now_s - lag_s))


class Pen(QWidget):
    """The leads alone. `TraceView` adds the labels."""

    def __init__(self, feed: Watched, readout: Readout, display: Display) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._feed, self._readout = feed, readout
        self.end_s = feed.now_s  # where the pen is
        self.frames = 0
        self.lanes: list[Lane] = []
        self._fitted_s, self._stale = -math.inf, True
        self.set_display(display)

    def set_display(self, display: Display) -> None:
        self._display = display
        self._lay_out()

    def advance(self, events: Sequence[Event], elapsed_s: float) -> None:
        """Moves the pen on by `elapsed_s` of wall time."""
        before_s = self.end_s
        self.end_s = moved_on(self.end_s, self._feed, elapsed_s)
        refit_s = REFIT_S * max(1.0, (self._feed.speed or 0.0) / REFITS_PER_S)
        if abs(self.end_s - self._fitted_s) >= refit_s or any(isinstance(e, LeadChange) for e in events):
            self._refit()
        marked = self._newly_marked(events)
        if self.end_s == before_s and not marked:
            return
        since_s = min([before_s, *marked])
        if self._stale or not 0 <= self.end_s - since_s < self.span_s / 2:
            self._spoil()
        elif self._display.sweep:
            self._sweep_on(since_s)
        else:
            self._scroll_on(since_s, before_s)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def paintEvent(self, event: QPaintEvent) -> None:
        self.frames += 1
        if self._canvas.devicePixelRatio() != self.devicePixelRatio():  # moved to another screen
            self._lay_out()
        if self._stale:
            self._stale = False
            self._draw(self.rect())
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._canvas)
            if event.rect().left() < self._caption_right():
                self._paint_margin(self._paper(painter))

    def _caption_right(self) -> float:
        return self._lanes_area.left() + CAPTION_LETTERS * self._caption_px

    def _measure(self) -> None:
        """Shares out the room."""
        self._lanes_area = QRectF(self.rect())
        self._caption_px: float = CAPTION_PX
        self._reach_px = SPIKE_HEAD_MM * self._px_per_mm + 1  # of the widest mark, from its time

    def _newly_marked(self, events: Sequence[Event]) -> list[float]:
        """Times behind the pen at which something more is to be drawn."""
        return [t for event in events if isinstance(event, Vitals) for t in event.pacer_spikes]

    def _paint_margin(self, paper: Paper) -> None:
        """What stays still while the trace moves."""
        info = self._feed.info
        for lane in self.lanes:
            paper.caption(lane, info.leads[lane.lead], info.calibrated, self._caption_px)

    def _paint_stretch(self, paper: Paper, first_s: float, last_s: float, area: QRectF) -> None:
        """Of the stretch from `first_s` to `last_s`, paints the part in `area`."""
        if area.top() >= self._lanes_area.bottom():
            return
        start = math.floor(max(first_s, paper.t(area.left())) * FS) - OVERLAP_SAMPLES
        stop = math.ceil(min(last_s, paper.t(area.right())) * FS) + OVERLAP_SAMPLES
        samples = self._feed.trace(start / FS, stop / FS)
        for lane in self.lanes:
            paper.wave(lane, samples, start / FS)
        paper.painter.setClipRect(area)  # a mark shows whole or not at all
        near_first_s = max(first_s, paper.t(area.left() - self._reach_px))
        self._paint_marks(paper, near_first_s, min(last_s, paper.t(area.right() + self._reach_px)))

    def _paint_marks(self, paper: Paper, first_s: float, last_s: float) -> None:
        if spikes := [t for t in self._readout.pacer_spikes if first_s <= t < last_s]:
            for lane in self.lanes:
                paper.pacer_spikes(lane, spikes)

    def _spoil(self) -> None:
        self._stale = True
        self.update()

    def _redraw(self, area: QRect) -> None:
        if not (area := area & self.rect()).isEmpty():
            self._draw(area)
            self.update(area)

    def _sweep_on(self, since_s: float) -> None:
        first = self._lanes_area.left() + since_s % self.span_s * self.px_per_s - self._reach_px
        width = (self.end_s - since_s) * self.px_per_s + ERASE_MM * self._px_per_mm + 2 * self._reach_px
        for lap in (-1, 0, 1):  # the patch may lie across either edge
            left = first + lap * self.span_s * self.px_per_s
            if -width < left < self.width():
                self._redraw(QRect(math.floor(left), 0, math.ceil(width) + 1, self.height()))

    def _scroll_on(self, since_s: float, before_s: float) -> None:
        moved = round((self._on_a_pixel(self.end_s) - self._on_a_pixel(before_s)) * self._dots_per_s)
        self._canvas.scroll(-moved, 0, self._canvas.rect())
        new = round((self.end_s - since_s) * self.px_per_s + 2 * self._reach_px)
        self._draw(QRect(self.width() - new, 0, new, self.height()))
        self.update()

    def _on_a_pixel(self, t: float) -> float:
        return math.floor(t * self._dots_per_s) / self._dots_per_s

    def _paper(self, painter: QPainter) -> Paper:
        return Paper(painter, SCREEN, self._px_per_mm, self._display.mm_per_s, 0.0, self._lanes_area.left())

    def _lay_out(self) -> None:
        self._px_per_mm = screen_px_per_mm(self)
        self.px_per_s = self._display.mm_per_s * self._px_per_mm
        self._dots_per_s = self.px_per_s * self.devicePixelRatio()
        self._canvas = self._new_canvas()
        self._measure()
        self.span_s = max(1.0, self._lanes_area.width() / self.px_per_s)
        self.lanes = []
        self._refit()

    def _new_canvas(self) -> QPixmap:
        canvas = QPixmap(self.size() * self.devicePixelRatio())
        canvas.setDevicePixelRatio(self.devicePixelRatio())
        return canvas

    def _leads(self) -> list[int]:
        """Those in use. One alone is the first, unless only the second is connected."""
        leads, quality = self._readout.leads, self._readout.vitals.quality
        if self._display.leads_shown == 1:
            leads = (next((lead for lead in leads if quality.get(lead) is not None), leads[0]),)
        return columns_of(leads, self._feed.info)

    def _refit(self) -> None:
        self._fitted_s = self.end_s
        leads, samples = self._leads(), self._feed.trace(self.end_s - FIT_S, self.end_s)
        height = self._lanes_area.height() / len(leads)
        height_mm, old, lanes = height / self._px_per_mm, {lane.lead: lane for lane in self.lanes}, []
        for place, lead in enumerate(leads):
            gain, middle_mv = fitted(samples[:, lead], height_mm, MOST_AUTOMATIC_GAIN)
            top = self._lanes_area.top() + place * height
            best = Lane(lead, top, height, self._display.mm_per_mv or gain, middle_mv)
            is_in_place = lead in old and (old[lead].top, old[lead].height) == (top, height)
            lanes.append(steadied(best, old[lead], samples[:, lead], height_mm) if is_in_place else best)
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
        with QPainter(self._canvas) as painter:
            self._paint_patch(self._paper(painter), QRectF(rectangle))

    def _paint_patch(self, paper: Paper, area: QRectF) -> None:
        paper.painter.fillRect(area, _BLACK)
        if self._display.grid:
            paper.painter.setClipRect(area)
            self._paint_grid(paper, area)
        reach_left, reach_right = area.left() - self._reach_px, area.right() + self._reach_px
        for paper.start_s, first_s, last_s in self._stretches():
            left, right = paper.x(first_s), paper.x(last_s)
            if left < right and left < reach_right and reach_left < right:
                paper.painter.setClipRect(area & QRectF(left, 0, right - left, self.height()))
                self._paint_stretch(paper, first_s, last_s, area)

    def _paint_grid(self, paper: Paper, area: QRectF) -> None:
        corner, scrolled = self._lanes_area.topLeft(), self._on_a_pixel(self.end_s) * self.px_per_s
        ruled = QRectF(corner, QPointF(self.width(), self._lanes_area.bottom() - 2))
        paper.grid(area & ruled, corner if self._display.sweep else corner - QPointF(scrolled, 0))
