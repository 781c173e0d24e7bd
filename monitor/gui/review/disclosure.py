"""Full disclosure: every beat of one lead, in many compressed lines. A click goes to the strip."""

import math
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from dsp.base import FS, BedsideError, Floats
from monitor.gui.paper import LEAST_SWING_MV, SCREEN, Lane, Paper
from monitor.gui.review.choice import choice
from monitor.gui.review.colours import beat_colour
from monitor.gui.review.timeline import LEFT_PX, RIGHT_PX, WHEEL_NOTCH
from monitor.gui.style import BLACK, GREEN, GREY, PRIORITY_COLOURS, SLATE, WHITE, font
from monitor.live.readout import clock
from monitor.review.case import Case
from monitor.review.reading import Reading, span_of
from replay.annotations import Span

LINE_CHOICES_S, USUAL_LINE_S = (15, 30, 60), 30
LINE_PX = 30
TINTED_S = (-0.1, 0.25)  # about the R peak of a beat that is not normal
USUAL_PERCENTILES = (0.5, 99.5)  # the span of samples that fills a line
OVERLAP = 1.5  # a tall beat may reach into the next line before it is cut off
_HAIRLINE = replace(SCREEN, pen_mm=1.0)  # with one pixel to the "mm"


class Disclosure(QWidget):
    picked = Signal(float)
    paged = Signal(int)

    def __init__(self, leads: tuple[str, ...]) -> None:
        super().__init__()
        self.setMinimumHeight(2 * LINE_PX)
        self.lead = choice({name: column for column, name in enumerate(leads)}, 0, self.update)
        self.length = choice({f"{s} s a line": s for s in LINE_CHOICES_S}, USUAL_LINE_S, self.update)
        self.choices = QWidget()  # for the window to place
        row = QHBoxLayout(self.choices)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.lead)
        row.addWidget(self.length)
        self._shown: tuple[Case, Reading] | None = None
        self._strip = Span(0, 0)
        self._cursor_s = 0.0
        self._turned = 0  # a touchpad turns the wheel by parts of a notch
        self._read: tuple[tuple[Case, int, int], Floats] | None = None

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

    def display(self, case: Case, reading: Reading, cursor_s: float, strip: Span) -> None:
        self._shown, self._cursor_s, self._strip = (case, reading), cursor_s, strip
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        line = min(int(at.y() / self._line_px), self.lines - 1)
        self.picked.emit(self.start_s + line * self.line_s + max(0, at.x() - LEFT_PX) / self._px_per_s)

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
                samples = self._samples(case)[:, self.lead.currentData()]
            except BedsideError as error:
                painter.setPen(WHITE)
                painter.drawText(
                    self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, str(error)
                )
                return
            self._paint_spans(painter, reading)
            low, high = np.percentile(np.nan_to_num(samples), USUAL_PERCENTILES)
            px_per_mv = self._line_px / max(high - low, LEAST_SWING_MV) / 1.1
            for line, part in enumerate(np.split(samples, self.lines)):
                top = (line + (1 - OVERLAP) / 2) * self._line_px
                lane = Lane(0, top, OVERLAP * self._line_px, px_per_mv, (low + high) / 2)
                if (start_s := self.start_s + line * self.line_s) < case.duration_s:
                    self._paint_line(painter, reading, lane, part, start_s)
            painter.setPen(WHITE)
            for box in self._boxes(self._strip):
                painter.drawRect(box.adjusted(0, 0, 0, -1))

    @property
    def _line_px(self) -> float:
        return min(self.height() / self.lines, 3 * LINE_PX)

    @property
    def _px_per_s(self) -> float:
        return max(1, self.width() - LEFT_PX - RIGHT_PX) / self.line_s

    def _samples(self, case: Case) -> Floats:
        page = (case, self.start_s, self.start_s + self.page_s)
        if not self._read or self._read[0] != page:
            self._read = page, case.trace.read(*page[1:])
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

    def _paint_spans(self, painter: QPainter, reading: Reading) -> None:
        page = Span(self.start_s, self.start_s + self.page_s)
        for span in reading.spans(reading.lost):
            for box in self._boxes(span) if span.overlap_s(page) > 0 else ():
                painter.fillRect(box, QColor(SLATE).lighter(150))
        for alarm in reading.high_alarms:
            for box in self._boxes(span_of(alarm)) if span_of(alarm).overlap_s(page) > 0 else ():
                painter.fillRect(box, QColor(PRIORITY_COLOURS["high"]).darker(450))

    def _paint_line(
        self, painter: QPainter, reading: Reading, lane: Lane, samples: Floats, start_s: int
    ) -> None:
        colours, used = np.full(len(samples), GREEN), {GREEN}
        for t, label in reading.corrected.between(start_s - 1, start_s + self.line_s + 1):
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
        painter.setFont(font(11))
        painter.setPen(GREY)
        painter.drawText(
            QRectF(0, lane.top, LEFT_PX, lane.height), Qt.AlignmentFlag.AlignVCenter, clock(start_s)
        )
