"""Small pictures of beats with captions, in a list."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QAbstractListModel, QModelIndex, QSize, Qt
from PySide6.QtGui import QPainter, QPixmap
from PySide6.QtWidgets import QFrame, QListView

from dsp.base import FS, Floats
from monitor.gui.paper import SCREEN, Lane, Paper, extent_mv
from monitor.gui.review.colours import beat_colour
from monitor.gui.review.event_list import Index
from monitor.gui.style import BLACK, GREY, font

CAPTION_PX, GAP_PX = 24, 8
PICTURES_KEPT = 256  # several screens' worth
LEAST_SWING_MV = 2.0  # so that a small beat looks small
_ROOT = QModelIndex()


class Tiles(QAbstractListModel):
    def __init__(self, caption: Callable[[int], str], picture: Callable[[int], QPixmap]) -> None:
        super().__init__()
        self._caption, self._picture, self._count = caption, picture, 0

    def refill(self, count: int) -> None:
        self.beginResetModel()
        self._count = count
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self._count

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | QPixmap | None:
        if role == Qt.ItemDataRole.DisplayRole:
            return self._caption(index.row())
        return self._picture(index.row()) if role == Qt.ItemDataRole.DecorationRole else None


def tile_view(tiles: Tiles, size: QSize) -> QListView:
    view = QListView()
    view.setModel(tiles)
    view.setViewMode(QListView.ViewMode.IconMode)
    view.setMovement(QListView.Movement.Static)
    view.setResizeMode(QListView.ResizeMode.Adjust)
    view.setUniformItemSizes(True)
    view.setGridSize(size + QSize(GAP_PX, CAPTION_PX))
    view.setFrameShape(QFrame.Shape.NoFrame)
    view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return view


def beat_picture(samples: Floats | None, label: str, size: QSize, otherwise: str) -> QPixmap:
    picture = QPixmap(size)
    picture.fill(BLACK)
    with QPainter(picture) as painter:
        if samples is None:
            painter.setFont(font(13))
            painter.setPen(GREY)
            painter.drawText(picture.rect(), Qt.AlignmentFlag.AlignCenter, otherwise)
            return picture
        ink, height = replace(SCREEN, trace=beat_colour(label), pen_mm=1.0), size.height() / samples.shape[1]
        paper = Paper(painter, ink, 1, size.width() * FS / len(samples), 0, 0)
        for lead, (low, high) in enumerate(map(extent_mv, samples.T)):
            px_per_mv = (height - 4) / max(high - low, LEAST_SWING_MV)
            paper.wave(Lane(lead, lead * height, height, px_per_mv, (low + high) / 2), samples, 0)
    return picture
