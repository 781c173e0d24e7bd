"""Full disclosure: every beat of one lead, in many lines. A click goes there, and a drag selects."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QWidget

from dsp.base import FS, BedsideError, Floats
from monitor.gui.paper import LEAST_SWING_MV, SCREEN, Lane, Paper
from monitor.gui.review.choice import choice, choice_row
from monitor.gui.review.colours import bands, beat_colour
from monitor.gui.review.timeline import LEFT_PX, RIGHT_PX, WHEEL_NOTCH
from monitor.gui.style import BLACK, GREEN, GREY, WHITE, font
from monitor.review.case import Case
from monitor.review.reading import Reading
from replay.annotations import Span

LINE_CHOICES_S, USUAL_LINE_S = (15, 30, 60), 30
LINE_PX = 30
CLICK_PX = 4  # a shorter drag is a click, and a press this near an end of the chosen span takes hold of it
TINTED_S = (-0.1, 0.25)  # about the R peak of a beat that is not normal
USUAL_PERCENTILES = (0.5, 99.5)  # the span of samples that fills a line
OVERLAP = 1.5  # a tall beat may reach into the next line before it is cut off
_HAIRLINE = replace(SCREEN, pen_mm=1.0)  # with one pixel to the "mm"


class Disclosure(QWidget):
    picked = Signal(float)
    paged = Signal(int)
    dragged = Signal(float, float)
    resized = Signal(object)  # the chosen span, with one end dragged elsewhere

    def __init__(self, leads: tuple[str, ...]) -> None:
        super().__init__()
        self.setMinimumHeight(2 * LINE_PX)
        self.lead = choice({name: column for column, name in enumerate(leads)}, 0, self.update)
        self.length = choice({f"{s} s a line": s for s in LINE_CHOICES_S}, USUAL_LINE_S, self.update)
        self.choices = choice_row(self.lead, self.length)  # for the window to place
        self._shown: tuple[Case, Reading] | None = None
        self._strip = Span(0, 0)
        self._cursor_s = 0.0
        self._turned = 0  # a touchpad turns the wheel by parts of a notch
        self._read: tuple[tuple[Case, int, int, int], Floats] | None = None
        self._drawn: dict[
            int, tuple[object, QPixmap]
        ] = {}  # each line, so that a correction redraws only its own
        self._range_mv = np.zeros(2)  # of the samples that fill a line
        self._chosen: Span | None = None
        self._pressed: QPointF | None = None
        self._dragging: Span | None = None

    @property
    def line_s(self) -> int:
        return int(self.length.currentData())

    @property
    def lines(self) -> int:
        whole = math.ceil(self._shown[0].duration_s / self.line_s) if self._shown else 1
        return max(1, min(self.height() // LINE_PX, whole))

    @property
    def page_s(self) -> int:
        return self.lines * self.line_s

    @property
    def start_s(self) -> int:
        return int(self._cursor_s // self.page_s) * self.page_s

    def display(
        self, case: Case, reading: Reading, cursor_s: float, strip: Span, chosen: Span | None
    ) -> None:
        self._shown, self._cursor_s, self._strip, self._chosen = (case, reading), cursor_s, strip, chosen
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._dragging = event.position(), None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and (
            self._dragging or (event.position() - self._pressed).manhattanLength() > CLICK_PX
        ):
            fixed_s = self._other_end_s(self._pressed)
            ends = (
                self._time_at(self._pressed) if fixed_s is None else fixed_s,
                self._time_at(event.position()),
            )
            self._dragging = Span(min(ends), max(ends))
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)
        pressed, span, self._pressed, self._dragging = self._pressed, self._dragging, None, None
        if pressed is None:
            return
        if not span:
            self.picked.emit(self._time_at(pressed))
        elif self._other_end_s(pressed) is None:
            self.dragged.emit(span.start, span.end)
        else:
            self.resized.emit(span)
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._turned += event.angleDelta().y()
        if pages := int(self._turned / WHEEL_NOTCH):
            self._turned = 0
            self.paged.emit(-pages)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), BLACK)
            if not self._shown:
                return
            case, reading = self._shown
            try:
                samples = self._samples(case)
            except BedsideError as error:
                painter.setPen(WHITE)
                painter.drawText(
                    self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, str(error)
                )
                return
            page = Span(self.start_s, self.start_s + self.page_s)
            for span, colour in bands(reading, page, self._dragging or self._chosen):
                for box in self._boxes(span):
                    painter.fillRect(box, colour)
            for line in range(min(self.lines, math.ceil((case.duration_s - page.start) / self.line_s))):
                top = (line + (1 - OVERLAP) / 2) * self._line_px
                painter.drawPixmap(QPointF(0, top), self._line(case, reading, line, samples))
            painter.setPen(WHITE)
            for box in self._boxes(self._strip):
                painter.drawRect(box.adjusted(0, 0, 0, -1))

    @property
    def _line_px(self) -> float:
        return min(self.height() / self.lines, 3 * LINE_PX)

    @property
    def _px_per_s(self) -> float:
        return max(1, self.width() - LEFT_PX - RIGHT_PX) / self.line_s

    def _time_at(self, at: QPointF) -> float:
        line = min(max(int(at.y() / self._line_px), 0), self.lines - 1)
        return self.start_s + line * self.line_s + min(max(0, at.x() - LEFT_PX) / self._px_per_s, self.line_s)

    def _other_end_s(self, pressed: QPointF) -> float | None:
        """If the press took hold of one end of the chosen span."""
        for held_s, other_s in permutations(self._chosen[:2]) if self._chosen else ():
            if abs(self._time_at(pressed) - held_s) * self._px_per_s <= CLICK_PX:
                return other_s
        return None

    def _samples(self, case: Case) -> Floats:
        page = (case, self.start_s, self.start_s + self.page_s, self.lead.currentData())
        if not self._read or self._read[0] != page:
            _, start_s, end_s, lead = page
            samples = case.trace.read(start_s, end_s, leads=slice(lead, lead + 1))[:, 0]
            self._read, self._drawn = (page, samples), {}
            self._range_mv = np.percentile(np.nan_to_num(samples), USUAL_PERCENTILES)
        return self._read[1]

    def _boxes(self, span: Span) -> list[QRectF]:
        """Where a span lies on the page: a box for each line that it touches."""
        start_s, end_s = max(span.start - self.start_s, 0), min(span.end - self.start_s, self.page_s)
        boxes = []
        for line in range(int(start_s // self.line_s), math.ceil(end_s / self.line_s)):
            left_s, right_s = (
                max(start_s - line * self.line_s, 0),
                min(end_s - line * self.line_s, self.line_s),
            )
            left, width = LEFT_PX + left_s * self._px_per_s, (right_s - left_s) * self._px_per_s
            boxes.append(QRectF(left, line * self._line_px, width, self._line_px))
        return boxes

    def _line(self, case: Case, reading: Reading, line: int, page: Floats) -> QPixmap:
        start_s, ratio = self.start_s + line * self.line_s, self.devicePixelRatio()
        beats = reading.between(start_s - 1, start_s + self.line_s + 1)
        content = (beats, self.size(), self.line_s, ratio)
        if line not in self._drawn or self._drawn[line][0] != content:
            (low, high), height = self._range_mv, OVERLAP * self._line_px
            lane = Lane(0, 0, height, self._line_px / max(high - low, LEAST_SWING_MV) / 1.1, (low + high) / 2)
            picture = QPixmap(round(self.width() * ratio), math.ceil(height * ratio))
            picture.setDevicePixelRatio(ratio)
            picture.fill(Qt.GlobalColor.transparent)
            with QPainter(picture) as painter:
                self._paint_line(painter, beats, lane, np.split(page, self.lines)[line], start_s)
                painter.setFont(font(11))
                painter.setPen(GREY)
                painter.drawText(
                    QRectF(0, 0, LEFT_PX, height), Qt.AlignmentFlag.AlignVCenter, case.clock.short(start_s)
                )
            self._drawn[line] = content, picture
        return self._drawn[line][1]

    def _paint_line(
        self, painter: QPainter, beats: list[tuple[float, str]], lane: Lane, samples: Floats, start_s: int
    ) -> None:
        colours, used = np.full(len(samples), GREEN), {GREEN}
        for t, label in beats:
            if (colour := beat_colour(label)) != GREEN:
                colours[slice(*(max(0, round((t - start_s + edge) * FS)) for edge in TINTED_S))] = colour
                used.add(colour)
        # Each pixel's lowest and highest sample say all that it can show.
        step = max(1, int(FS / self._px_per_s))
        parts = samples[: len(samples) // step * step].reshape(-1, step)
        extremes = np.column_stack([parts.min(axis=1), parts.max(axis=1)])
        falling = parts[:, 0] > parts[:, -1]
        extremes[falling] = extremes[falling, ::-1]
        points, colours = extremes.reshape(-1, 1), colours[::step][: len(parts)].repeat(2)
        for colour in used:
            own = colours == colour
            own[1:] |= own[:-1].copy()  # one point more, to meet the next colour
            paper = Paper(painter, replace(_HAIRLINE, trace=colour), 1, self._px_per_s * step / 2, 0, LEFT_PX)
            paper.wave(lane, np.where(own[:, None], points, np.nan), 0)
