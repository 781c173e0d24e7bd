"""The groups of beats, each by its mean shape and its count; below them, the chosen group's own beats."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractListModel, QModelIndex, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPixmap, QResizeEvent
from PySide6.QtWidgets import QFrame, QListView, QScrollBar, QVBoxLayout, QWidget

from dsp.base import FS, BedsideError, Floats
from monitor.gui.paper import SCREEN, Lane, Paper, extent_mv
from monitor.gui.review.colours import beat_colour
from monitor.gui.review.event_list import Index
from monitor.gui.style import BLACK, GREY, font
from monitor.live.readout import clock
from monitor.review.case import Case
from monitor.review.corrections import SAME_BEAT_S, Corrected, nearest
from monitor.review.shape_groups import AFTER, BEFORE, ShapeGroup

GROUP_SIZE, BEAT_SIZE = QSize(92, 72), QSize(76, 54)
CAPTION_PX, GAP_PX = 24, 8
LEAST_SWING_MV = 2.0  # so that a small beat looks small
BEATS_KEPT = 128  # drawn ones; several screens' worth
_ROOT = QModelIndex()


class _Tiles(QAbstractListModel):
    def __init__(self, caption: Callable[[int], str], picture: Callable[[int], QPixmap]) -> None:
        super().__init__()
        self._caption, self._picture, self._count = caption, picture, 0

    def refill(self, count: int) -> None:
        self.beginResetModel()
        self._count = count
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self._count

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self._caption(index.row())
        return self._picture(index.row()) if role == Qt.ItemDataRole.DecorationRole else None


class ShapesView(QWidget):
    picked = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.groups: list[ShapeGroup] = []
        self.chosen: ShapeGroup | None = None
        self._shown: tuple[Case, Corrected] | None = None
        self._labels: list[Counter[str]] = []
        self._in_sight: Floats = np.empty(0)  # the times of the beats in the row
        self._group_tiles = _Tiles(self._group_caption, self._group_picture)
        self._beat_tiles = _Tiles(self._beat_caption, self._beat_picture)
        self.group_view, self.beat_view = (
            _view(self._group_tiles, GROUP_SIZE),
            _view(self._beat_tiles, BEAT_SIZE),
        )
        self.beat_view.setWrapping(False)
        self.beat_view.setFixedHeight(BEAT_SIZE.height() + CAPTION_PX)
        self.beat_view.setAutoScroll(False)
        self.beat_view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        # Qt takes long to lay out a day's beats, so the row holds only those in sight.
        self._first_beat, self._place = QScrollBar(Qt.Orientation.Horizontal), -1
        self._first_beat.valueChanged.connect(self._fill_beats)
        self.beat_view.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.group_view.pressed.connect(self._pick_group)
        self.beat_view.pressed.connect(lambda index: self._pick_beat(self._first_beat.value() + index.row()))
        self._read = lru_cache(BEATS_KEPT)(_read_beat)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.group_view)
        layout.addWidget(self.beat_view)
        layout.addWidget(self._first_beat)

    def display(self, case: Case, corrected: Corrected, groups: list[ShapeGroup]) -> None:
        self._shown = case, corrected
        self._labels = [Counter(corrected.labels[nearest(corrected.times, g.times)].tolist()) for g in groups]
        if groups is not self.groups:
            self.groups, self.chosen = groups, None
            self._group_tiles.refill(len(groups))
            self._fill_beats()
        for view in (self.group_view, self.beat_view):
            view.viewport().update()

    def follow(self, t: float) -> None:
        """Chooses the group of the beat at `t`, if there is one."""
        group, row, place = None, -1, -1
        for number, candidate in enumerate(self.groups):
            found = int(nearest(candidate.times, np.array([t]))[0])
            if abs(candidate.times[found] - t) <= SAME_BEAT_S:
                group, row, place = candidate, number, found
        self.chosen, self._place = group, place
        self.group_view.setCurrentIndex(self._group_tiles.index(row))
        self._show_place()

    def step(self, by: int) -> None:
        self._pick_beat(self._place + by)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_place()

    def _show_place(self) -> None:
        bar, room = self._first_beat, max(1, self.width() // (BEAT_SIZE.width() + GAP_PX))
        with QSignalBlocker(bar):
            bar.setPageStep(room)
            bar.setMaximum(max(0, len(self.chosen.times) - room) if self.chosen else 0)
            if not 0 <= self._place - bar.value() < room:
                bar.setValue(self._place)
        self._fill_beats()

    def _fill_beats(self) -> None:
        first = self._first_beat.value()
        self._in_sight = (
            self.chosen.times[first:][: self._first_beat.pageStep()] if self.chosen else np.empty(0)
        )
        self._beat_tiles.refill(len(self._in_sight))
        self.beat_view.setCurrentIndex(self._beat_tiles.index(self._place - first))

    def _pick_group(self, index: QModelIndex) -> None:
        self.picked.emit(float(self.groups[index.row()].times[0]))

    def _pick_beat(self, place: int) -> None:
        if self.chosen and 0 <= place < len(self.chosen.times):
            self.picked.emit(float(self.chosen.times[place]))

    def _group_caption(self, row: int) -> str:
        """A star says that some of its beats now have another label."""
        labels = self._labels[row]
        return f"{labels.most_common(1)[0][0]}{'*' * (len(labels) > 1)} × {labels.total():,}"

    def _group_picture(self, row: int) -> QPixmap:
        return _picture(self.groups[row].mean, self._labels[row].most_common(1)[0][0], GROUP_SIZE, "mixed")

    def _beat_caption(self, row: int) -> str:
        return clock(self._in_sight[row])

    def _beat_picture(self, row: int) -> QPixmap:
        assert self._shown
        (case, corrected), t = self._shown, self._in_sight[row : row + 1]
        label = str(corrected.labels[nearest(corrected.times, t)[0]])
        return _picture(self._read(case, float(t[0])), label, BEAT_SIZE, "unread")


def _read_beat(case: Case, t: float) -> Floats | None:
    try:
        return case.trace.read(t - BEFORE / FS, t + AFTER / FS)
    except BedsideError:
        return None


def _view(tiles: _Tiles, size: QSize) -> QListView:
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


def _picture(samples: Floats | None, label: str, size: QSize, otherwise: str) -> QPixmap:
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
