"""Shares the screen among the sectors. Every bed is always in sight: there is no scrolling and no paging."""

import math

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from monitor.gui.style import BLACK, GREY, font
from monitor.gui.ward.sector import Sector
from monitor.gui.ward.traces import Traces
from monitor.ward.place import Place

BEST_SHAPE = 3.0  # a sector's width over its height: a strip of ECG is long and low
GAP_PX = 3
EMPTY_PX = 22


def columns_for(count: int, width: int, height: int) -> int:
    """The number that leaves each sector the most room for a strip of the best shape."""

    def room(columns: int) -> float:
        return min(width / columns / BEST_SHAPE, height / math.ceil(count / columns))

    return max(range(1, count + 1), key=room, default=1)


class Grid(QWidget):
    chosen = Signal(Place)

    def __init__(self, when_empty: str) -> None:
        super().__init__()
        self.sectors: dict[Place, Sector] = {}
        self.traces = Traces(self)
        self.lent_px = 0  # of its width, to an open bed. The columns stay, so that no bed changes place.
        self._when_empty, self._listed = when_empty, 0

    def show_beds(self, beds: list[Place], listed: int) -> None:
        """The first so many are `listed`, and a few others that come do not move them to another column."""
        if (beds, listed) == (list(self.sectors), self._listed) and not self.traces.on_another_screen:
            return
        self._listed = listed
        before = self.sectors
        self.sectors = {bed: before.pop(bed) if bed in before else self._sector_for(bed) for bed in beds}
        for gone in before.values():
            gone.hide()
            gone.deleteLater()
        self._lay_out()
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), BLACK)
            if not self.sectors:
                painter.setPen(GREY)
                painter.setFont(font(EMPTY_PX))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._when_empty)

    def _sector_for(self, bed: Place) -> Sector:
        sector = Sector(bed, self, self.traces)
        sector.chosen.connect(lambda: self.chosen.emit(bed))
        return sector

    def _lay_out(self) -> None:
        count = self._listed if len(self.sectors) <= 2 * self._listed else len(self.sectors)
        columns = columns_for(count, self.width() + self.lent_px, self.height())
        rows = max(1, math.ceil(len(self.sectors) / columns))
        width, height = (self.width() + GAP_PX) // columns, (self.height() + GAP_PX) // rows
        for place, sector in enumerate(self.sectors.values()):
            row, column = divmod(place, columns)
            sector.put_at(QRect(column * width, row * height, width - GAP_PX, height - GAP_PX))
            sector.show()
        self.traces.cover(self.rect(), [sector.trace_area for sector in self.sectors.values()])
        for sector in self.sectors.values():
            sector.place_pen()
