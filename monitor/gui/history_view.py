"""The list of past alarms, newest first. Choosing one shows its strip."""

from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QHBoxLayout, QListWidget, QListWidgetItem, QWidget

from monitor.events import Alarm
from monitor.gui.strip_view import StripView
from monitor.gui.style import PRIORITY_COLOURS, alarm_title
from monitor.live.history import Strip
from monitor.live.readout import clock


class HistoryView(QWidget):
    def __init__(self, remark: Callable[[Alarm], str]) -> None:
        super().__init__()
        self._remark, self._mm_per_s = remark, 25.0
        self._strips: tuple[Strip, ...] | None = None
        self.entries, self.strip_view = QListWidget(), StripView()
        self.entries.setFrameShape(QFrame.Shape.NoFrame)
        self.entries.setWordWrap(True)
        self.entries.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.entries.currentRowChanged.connect(self._open)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.entries, 1)
        layout.addWidget(self.strip_view, 2)

    def display(self, strips: tuple[Strip, ...], mm_per_s: float) -> None:
        if strips is self._strips and mm_per_s == self._mm_per_s:
            return
        chosen, rescaled = self.strip_view.canvas.strip, mm_per_s != self._mm_per_s
        self._strips, self._mm_per_s, row = strips, mm_per_s, 0
        scrolled = self.entries.verticalScrollBar().value()
        with QSignalBlocker(self.entries):
            self.entries.clear()
            for place, strip in enumerate(reversed(strips)):
                if alarm := strip.alarm:
                    self.entries.addItem(self._entry(strip, alarm))
                    row = place if chosen and alarm is chosen.alarm else row
            self.entries.setCurrentRow(row)
        self.entries.verticalScrollBar().setValue(scrolled)
        if rescaled or not strips or strips[-1 - row] is not chosen:  # else the calipers stay
            self._open(row)

    def _entry(self, strip: Strip, alarm: Alarm) -> QListWidgetItem:
        when = f"{strip.taken:%a %H:%M:%S}" if strip.info.kind == "live" else clock(alarm.at)
        lines = (f"{when}  {alarm_title(alarm)}", alarm.reason, self._remark(alarm))
        entry = QListWidgetItem("\n".join(filter(None, lines)))
        entry.setForeground(QColor(PRIORITY_COLOURS[alarm.priority]).lighter(125))
        return entry

    def _open(self, row: int) -> None:
        strip = self._strips[-1 - row] if self._strips and row >= 0 else None
        self.strip_view.display(strip, self._mm_per_s, "PAST" if strip else "No alarms so far.")
