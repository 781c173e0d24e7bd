"""The list of past alarms, newest first. Choosing one shows its strip."""

from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QHBoxLayout, QListWidget, QListWidgetItem, QWidget

from monitor.events import Alarm
from monitor.gui.strip_view import StripView
from monitor.gui.style import LIGHTER_PERCENT, PRIORITY_COLOURS
from monitor.live.board import alarm_title
from monitor.live.history import Strip
from monitor.live.readout import clock


class HistoryView(QWidget):
    def __init__(self, remark: Callable[[Alarm], str]) -> None:
        super().__init__()
        self._remark = remark
        self._strips: tuple[Strip, ...] | None = None
        self.entries, self.strip_view = QListWidget(), StripView()
        self._mm_per_s = self.strip_view.canvas.mm_per_s
        self._following = True  # the newest alarm, until the user chooses one
        self.entries.setFrameShape(QFrame.Shape.NoFrame)
        self.entries.setWordWrap(True)
        self.entries.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.entries.currentRowChanged.connect(self._choose)
        self.strip_view.canvas.measured.connect(lambda _: self._choose(self.entries.currentRow()))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.entries, 1)
        layout.addWidget(self.strip_view, 2)

    def follow_the_newest(self) -> None:
        self._following, self._strips = True, None

    def display(self, strips: tuple[Strip, ...], mm_per_s: float) -> None:
        """Costs nothing while the history is unchanged, so it can keep step with the alarm bar."""
        if strips is self._strips and mm_per_s == self._mm_per_s:
            return
        self._strips, self._mm_per_s, row = strips, mm_per_s, 0
        chosen = None if self._following else self.strip_view.canvas.strip
        scrolled = self.entries.verticalScrollBar().value()
        with QSignalBlocker(self.entries):
            self.entries.clear()
            for place, strip in enumerate(reversed(strips)):
                if alarm := strip.alarm:
                    self.entries.addItem(self._entry(strip, alarm))
                    row = place if chosen and alarm is chosen.alarm else row
            self.entries.setCurrentRow(row)
        if not self._following:
            self.entries.verticalScrollBar().setValue(scrolled)
        self._open(row)

    def _entry(self, strip: Strip, alarm: Alarm) -> QListWidgetItem:
        when = f"{strip.taken:%a %H:%M:%S}" if strip.info.kind == "live" else clock(alarm.at)
        lines = (f"{when}  {alarm_title(alarm)}", alarm.reason, self._remark(alarm))
        entry = QListWidgetItem("\n".join(filter(None, lines)))
        entry.setForeground(QColor(PRIORITY_COLOURS[alarm.priority]).lighter(LIGHTER_PERCENT))
        return entry

    def _choose(self, row: int) -> None:
        self._following = False
        self._open(max(0, row))

    def _open(self, row: int) -> None:
        canvas = self.strip_view.canvas
        if not self._strips:
            self.strip_view.display(None, self._mm_per_s, "No alarms so far.")
        elif (strip := self._strips[-1 - row]) is not canvas.strip or canvas.mm_per_s != self._mm_per_s:
            self.strip_view.display(strip, self._mm_per_s, "PAST")  # only then, as it clears the calipers
