"""A histogram of the beats by the interval before each. A drag across it picks those beats."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from dsp.base import FS, Floats
from monitor.gui.review.choice import choice, choice_row
from monitor.gui.review.colours import BLUE, CHOSEN
from monitor.gui.style import BLACK, GREY, font
from monitor.review.beat_timing import interval_before_ms, percent_of_usual
from monitor.review.reading import Reading
from replay.annotations import Span

MARGIN_PX, AXIS_PX = 24, 18


class Measure(NamedTuple):
    of: Callable[[Reading], Floats]
    bin_width: float
    most: float  # greater values are drawn at this
    tick: int
    unit: str


MEASURES = {
    "RR interval": Measure(interval_before_ms, 6 * 1000 / FS, 2500, 250, " ms"),
    "Against the usual RR": Measure(percent_of_usual, 2, 220, 20, "%"),
}
CLASSES = {"All beats": "NSVFQ", "Normal": "N", "Supraventricular": "S", "Ventricular": "V"}


class RrView(QWidget):
    picked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.measure = choice({name: name for name in MEASURES}, next(iter(MEASURES)), self._start_over)
        self.classes = choice(CLASSES, CLASSES["All beats"], self._start_over)
        self.choices = choice_row(self.classes, self.measure)  # for the window to place
        self.beats: Floats | None = None  # the times of those picked, which a correction does not change
        self._shown: tuple[Reading, Span | None] | None = None
        self._measured: tuple[Floats, Floats] | None = None
        self._range: tuple[float, float] | None = None

    def display(self, reading: Reading, span: Span | None) -> None:
        """With a span, only its beats."""
        if (reading, span) != self._shown:
            self._shown, self._measured = (reading, span), None
            self.update()

    def drop_pick(self) -> None:
        self.beats = self._range = None
        self.update()

    def x_of(self, value: float) -> float:
        return MARGIN_PX + value / self._measure.most * (self.width() - 2 * MARGIN_PX)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._range = (self._value_at(event), self._value_at(event))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._range:
            self._range = self._range[0], self._value_at(event)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._range:
            return
        width, (times, values) = self._measure.bin_width, self._beats_measured()
        low, high = sorted((self._range[0], self._value_at(event)))
        self._range = low // width * width, (high // width + 1) * width  # whole bars
        inside = (self._range[0] <= values) & (values < self._range[1])
        self.beats = times[inside] if inside.any() else None
        self.update()
        self.picked.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        measure, foot = self._measure, self.height() - AXIS_PX
        counts = np.bincount((self._beats_measured()[1] // measure.bin_width).astype(int), minlength=1)
        heights = (
            np.log1p(counts) / np.log1p(max(counts.max(), 1)) * (foot - AXIS_PX)
        )  # so that one beat shows
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), BLACK)
            for place in np.flatnonzero(counts).tolist():
                left, right = self.x_of(place * measure.bin_width), self.x_of((place + 1) * measure.bin_width)
                painter.fillRect(
                    QRectF(left, foot - heights[place], right - left - 1, heights[place]), QColor(BLUE)
                )
            if self._range:
                painter.fillRect(
                    QRectF(QPointF(self.x_of(self._range[0]), 0), QPointF(self.x_of(self._range[1]), foot)),
                    CHOSEN,
                )
            painter.setFont(font(11))
            painter.setPen(GREY)
            for value in range(measure.tick, int(measure.most), measure.tick):
                painter.drawText(QPointF(self.x_of(value) - 3, self.height() - 4), f"╵{value}{measure.unit}")
            where = " in the chosen span" if self._shown and self._shown[1] else ""
            painter.drawText(
                QPointF(2, 12), f"{counts.sum():,} beats{where}, on a logarithmic scale. Drag to pick some."
            )

    @property
    def _measure(self) -> Measure:
        return MEASURES[self.measure.currentData()]

    def _value_at(self, event: QMouseEvent) -> float:
        return (event.position().x() - MARGIN_PX) / (self.width() - 2 * MARGIN_PX) * self._measure.most

    def _beats_measured(self) -> tuple[Floats, Floats]:
        if not self._shown:
            return np.empty(0), np.empty(0)
        if not self._measured:
            reading, span = self._shown
            values = np.minimum(self._measure.of(reading), self._measure.most)
            wanted = np.isfinite(values) & np.isin(reading.classes, list(self.classes.currentData()))
            if span:
                wanted &= (span.start <= reading.times) & (reading.times <= span.end)
            self._measured = reading.times[wanted], values[wanted]
        return self._measured

    def _start_over(self) -> None:
        self._measured = None
        self.drop_pick()
        self.picked.emit()
