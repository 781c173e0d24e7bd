"""The chosen beats one by one, in a row."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QPixmap, QResizeEvent
from PySide6.QtWidgets import QScrollBar, QVBoxLayout, QWidget

from dsp.base import FS, BedsideError, Floats
from monitor.gui.review.tiles import CAPTION_PX, GAP_PX, PICTURES_KEPT, Tiles, beat_picture, tile_view
from monitor.review.case import Case
from monitor.review.reading import Reading
from monitor.review.spans import nearest
from monitor.review.stored_trace import ANALYSED_PAIR
from monitor.review.waveforms import AFTER, BEFORE

BEAT_SIZE = QSize(76, 54)


class BeatRow(QWidget):
    picked = Signal(float)
    _case: Case
    _reading: Reading

    def __init__(self) -> None:
        super().__init__()
        self._times: Floats = np.empty(0)
        self._in_sight: Floats = np.empty(
            0
        )  # Qt takes long to lay out a day's beats, so the row holds only these
        self._cursor_s = 0.0
        self._tiles = Tiles(self._caption, self._picture)
        self._drawn = lru_cache(PICTURES_KEPT)(_draw)
        self.view, self._first = tile_view(self._tiles, BEAT_SIZE), QScrollBar(Qt.Orientation.Horizontal)
        self.view.setWrapping(False)
        self.view.setFixedHeight(BEAT_SIZE.height() + CAPTION_PX)
        self.view.setAutoScroll(False)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.pressed.connect(lambda index: self.picked.emit(float(self._in_sight[index.row()])))
        self._first.valueChanged.connect(self._fill)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)
        layout.addWidget(self._first)

    def display(self, case: Case, reading: Reading, times: Floats | None, cursor_s: float) -> None:
        self._case, self._reading, self._cursor_s = case, reading, cursor_s
        self._times = np.empty(0) if times is None else times
        self._show_cursor()

    def step(self, by: int) -> None:
        times, t = self._times, self._cursor_s
        for beat_s in (times[times > t][:1] if by > 0 else times[times < t][-1:]).tolist():
            self.picked.emit(beat_s)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_cursor()

    def _show_cursor(self) -> None:
        bar, room = self._first, max(1, self.width() // (BEAT_SIZE.width() + GAP_PX))
        place = int(np.searchsorted(self._times, self._cursor_s))
        with QSignalBlocker(bar):
            bar.setPageStep(room)
            bar.setMaximum(max(0, len(self._times) - room))
            if not 0 <= place - bar.value() < room:
                bar.setValue(place)
        self._fill()

    def _fill(self) -> None:
        self._in_sight = self._times[self._first.value() :][: self._first.pageStep()]
        self._tiles.refill(len(self._in_sight))
        for row in np.flatnonzero(self._in_sight == self._cursor_s).tolist():
            self.view.setCurrentIndex(self._tiles.index(row))

    def _caption(self, row: int) -> str:
        return self._case.clock.short(self._in_sight[row])

    def _picture(self, row: int) -> QPixmap:
        t = self._in_sight[row : row + 1]
        label = str(self._reading.every_label[nearest(self._reading.corrected.times, t)[0]])
        return self._drawn(self._case, float(t[0]), label)


def _draw(case: Case, t: float, label: str) -> QPixmap:
    try:
        samples = case.trace.read(t - BEFORE / FS, t + AFTER / FS, leads=ANALYSED_PAIR)
    except BedsideError:
        samples = None
    return beat_picture(samples, label, BEAT_SIZE, "unread")
