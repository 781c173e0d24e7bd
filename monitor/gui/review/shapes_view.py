"""The groups of beats, each by its mean shape and its count; beside them, the chosen group superimposed."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QSize, Signal
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QHBoxLayout, QWidget

from monitor.gui.review.superimposed import Superimposed
from monitor.gui.review.tiles import PICTURES_KEPT, Tiles, beat_picture, tile_view
from monitor.review.findings import SAME_BEAT_S
from monitor.review.reading import Reading
from monitor.review.shape_groups import ShapeGroup, divided
from monitor.review.spans import Mask, nearest
from monitor.review.waveforms import Waveforms

GROUP_SIZE = QSize(92, 72)


class ShapesView(QWidget):
    picked = Signal(float)
    _reading: Reading

    def __init__(self) -> None:
        super().__init__()
        self.groups: list[ShapeGroup] = []
        self.chosen: ShapeGroup | None = None
        self._waveforms: Waveforms | None = None
        self._tallies: dict[int, tuple[str, bool]] = {}  # of the tiles that have been drawn
        self._drawn = lru_cache(PICTURES_KEPT)(_draw)
        self._tiles = Tiles(self._caption, self._picture)
        self.group_view, self.superimposed = tile_view(self._tiles, GROUP_SIZE), Superimposed()
        self.group_view.pressed.connect(lambda index: self._pick(index.row()))
        self.superimposed.boxed.connect(self._divide)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.group_view, 7)
        layout.addWidget(self.superimposed, 3)

    def display(self, reading: Reading, groups: list[ShapeGroup], waveforms: Waveforms | None) -> None:
        self._reading, self._tallies = reading, {}
        if waveforms is not self._waveforms:
            self.groups, self.chosen, self._waveforms = list(groups), None, waveforms
            self._tiles.refill(len(groups))
        self.group_view.viewport().update()

    def follow(self, t: float) -> None:
        """Chooses the group of the beat at `t`, if there is one."""
        self.chosen, row = None, -1
        for number, group in enumerate(self.groups):
            after = int(np.searchsorted(group.times, t - SAME_BEAT_S))
            if after < len(group.times) and group.times[after] <= t + SAME_BEAT_S:
                self.chosen, row = group, number
        self.group_view.setCurrentIndex(self._tiles.index(row))
        self.superimposed.display(self._waveforms, self.chosen.times if self.chosen else None)

    def step(self, by: int) -> None:
        row = self.groups.index(self.chosen) + by if self.chosen else 0
        if 0 <= row < len(self.groups):
            self._pick(row)

    def split(self) -> None:
        """The chosen group in two, by shape."""
        if self.chosen and self._waveforms:
            self._divide(self._waveforms.odd_ones(self.chosen.times))

    def _divide(self, leaving: Mask) -> None:
        if self.chosen and self._waveforms and leaving.any() and not leaving.all():
            row = self.groups.index(self.chosen)
            self.groups[row : row + 1] = divided(self.chosen, leaving, self._waveforms)
            self._tallies = {}
            self._tiles.refill(len(self.groups))
            self._pick(row + 1)

    def _pick(self, row: int) -> None:
        self.picked.emit(float(self.groups[row].times[0]))

    def _tally(self, row: int) -> tuple[str, bool]:
        """Its commonest label, and whether it has others."""
        if row not in self._tallies:
            labels = self._reading.every_label[nearest(self._reading.corrected.times, self.groups[row].times)]
            counts = np.bincount(labels.view(np.uint32))
            self._tallies[row] = chr(counts.argmax()), bool(np.count_nonzero(counts) > 1)
        return self._tallies[row]

    def _caption(self, row: int) -> str:
        """A star says that some of its beats now have another label."""
        label, has_others = self._tally(row)
        return f"{label}{'*' * has_others} × {len(self.groups[row].times):,}"

    def _picture(self, row: int) -> QPixmap:
        return self._drawn(self.groups[row], self._tally(row)[0])


def _draw(group: ShapeGroup, label: str) -> QPixmap:
    return beat_picture(group.mean, label, GROUP_SIZE, "mixed")
