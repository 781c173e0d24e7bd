"""A group's beats drawn on top of each other. A box dragged over some of them parts them from the rest."""

import numpy as np
from pyqtgraph.functions import arrayToQPath
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from dsp.base import Floats
from monitor.gui.review.tiles import LEAST_SWING_MV
from monitor.gui.style import BLACK, GREEN, WHITE
from monitor.review.waveforms import KEPT, Waveforms

DRAWN_BEATS = 300  # half of them the most unlike the rest, so that a stray one is never left out
OPACITY = 70  # of 255
LEAST_BOX_PX = 3


class Superimposed(QWidget):
    boxed = Signal(object)  # a mask of the beats that pass through the box

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumWidth(160)
        self.setToolTip("Drag a box over some of the beats to make a group of them.")
        self._shown: tuple[Waveforms, Floats] | None = None
        self._drawn: QPixmap | None = None
        self._range_mv = np.zeros((2, 0))  # the lowest and highest of each lead's lane
        self._box: QRectF | None = None

    def display(self, waveforms: Waveforms | None, times: Floats | None) -> None:
        if not (self._shown and self._shown[1] is times):
            self._shown = (waveforms, times) if waveforms and times is not None else None
            self._drawn = None
            self.update()

    def place(self, sample: float, lead: int, mv: Floats) -> tuple[float, Floats]:
        """In pixels, of a sample about the R peak."""
        low, high = self._range_mv[:, lead]
        x = float(np.interp(sample, KEPT[[0, -1]], (0, self.width())))
        return x, (lead + (high - mv) / (high - low)) * self.height() / self._range_mv.shape[1]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._box = QRectF(event.position(), event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._box is not None:
            self._box.setBottomRight(event.position())
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        box, self._box = self._box, None
        self.update()
        if (
            box is None
            or not (self._shown and self._drawn)
            or max(abs(box.width()), abs(box.height())) < LEAST_BOX_PX
        ):
            return
        leads = self._range_mv.shape[1]
        lane_px = self.height() / leads
        lead = min(int(box.top() / lane_px), leads - 1)
        low, high = self._range_mv[:, lead]
        first, last = np.interp((box.left(), box.right()), (0, self.width()), KEPT[[0, -1]])
        top_mv, foot_mv = (high - (y / lane_px - lead) * (high - low) for y in (box.top(), box.bottom()))
        waveforms, times = self._shown
        self.boxed.emit(waveforms.crossing(times, lead, (first, last), (top_mv, foot_mv)))

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._drawn or self._drawn.size() != self.size():
            self._drawn = self._picture()
        with QPainter(self) as painter:
            painter.drawPixmap(QPointF(), self._drawn)
            if self._box is not None:
                painter.setPen(WHITE)
                painter.drawRect(self._box)

    def _picture(self) -> QPixmap:
        picture = QPixmap(self.size())
        picture.fill(BLACK)
        if not self._shown:
            return picture
        waveforms, times = self._shown
        beats = waveforms.representatives(times, DRAWN_BEATS)
        low, high = beats.min(axis=(0, 1)), beats.max(axis=(0, 1))
        self._range_mv = (low + high) / 2 + np.outer(
            (-0.55, 0.55), np.maximum(high - low, LEAST_SWING_MV / 2)
        )
        colour, xs = QColor(GREEN), np.linspace(0, self.width(), len(KEPT))
        colour.setAlpha(OPACITY)
        with QPainter(picture) as painter:
            for lead in range(beats.shape[2]):
                for ys in self.place(0, lead, beats[:, :, lead])[1]:
                    painter.strokePath(arrayToQPath(xs, ys), QPen(colour, 0))
        return picture
