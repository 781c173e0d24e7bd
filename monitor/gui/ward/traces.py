"""One sheet over all the sectors, on which their pens draw. A frame is then painted once, not once a bed."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QRegion
from PySide6.QtWidgets import QWidget

Pixels = NDArray[np.uint32]  # rows of 0xAARRGGBB


class Traces(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.frames = 0
        self.cover(QRect(), [])

    @property
    def on_another_screen(self) -> bool:
        return self._image.devicePixelRatio() != self.devicePixelRatio()

    def cover(self, whole: QRect, areas: list[QRect]) -> None:
        """Starts a blank sheet, of which only the `areas` show."""
        self.setGeometry(whole)
        ratio = self.devicePixelRatio()
        width, height = (max(1, round(side * ratio)) for side in (whole.width(), whole.height()))
        self._pixels: Pixels = np.full((height, width), 0xFF000000, np.uint32)
        self._image = QImage(self._pixels.data, width, height, QImage.Format.Format_RGB32)
        self._image.setDevicePixelRatio(ratio)
        mask = QRegion()
        for area in areas:
            mask += area
        self.setMask(mask)
        self.setVisible(bool(areas))
        self.raise_()
        self.update()

    def pixels(self, area: QRect) -> Pixels:
        ratio = self._image.devicePixelRatio()
        rows = slice(round(area.y() * ratio), round((area.y() + area.height()) * ratio))
        columns = slice(round(area.x() * ratio), round((area.x() + area.width()) * ratio))
        return self._pixels[rows, columns]

    def paintEvent(self, event: QPaintEvent) -> None:
        self.frames += 1
        with QPainter(self) as painter:
            painter.drawImage(0, 0, self._image)
