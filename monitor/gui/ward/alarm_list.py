"""The ward's one list: the alarms present, the most urgent first, and under them the earlier ones."""

from dataclasses import dataclass
from functools import lru_cache

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from monitor.events import Alarm
from monitor.gui.style import BLACK, GREY, LIGHTER_PERCENT, PRIORITY_COLOURS, SHEET, SLATE, font
from monitor.live.board import alarm_title
from monitor.live.readout import age_words
from monitor.ward.beds import WardAlarm, bed_title
from monitor.ward.past import PAST_KEPT, PastAlarm

TEXT_PX = 13


@dataclass(frozen=True, slots=True)
class _Row:
    text: str
    ink: str = GREY
    paper: str = BLACK
    bed: str | None = None


class AlarmList(QListWidget):
    chosen = Signal(str)  # a bed's name

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setStyleSheet(f"QListWidget {{ background: {BLACK}; }}")
        self.verticalScrollBar().setStyleSheet(SHEET)
        self.setFont(font(TEXT_PX))
        self.setSpacing(1)
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWordWrap(True)
        self.itemPressed.connect(self._choose)
        self._rows: list[_Row] = []
        self._shown: object = None

    def display(self, present: list[WardAlarm], past: list[PastAlarm], hears_a_bed: bool) -> None:
        """`past` is every alarm raised, oldest first, whether or not it is still present."""
        shown = present, [(alarm.bed_name, _age(alarm)) for alarm in present], past, hears_a_bed
        if self._shown == shown:
            return
        self._shown = shown
        times = {(each.bed, each.alarm): each for each in past}
        keys = [(alarm.bed_name, alarm.entry.alarm) for alarm in present]
        rows = [_present_row(alarm, times.get(key)) for alarm, key in zip(present, keys, strict=True)]
        listed = {times[key] for key in keys if key in times}
        earlier = [_past_row(each) for each in reversed(past) if each not in listed]
        calm = _Row("No alarms present" if hears_a_bed else "No bed is heard yet")
        self._show([*(rows or [calm]), *[_Row("\nEarlier")] * bool(earlier), *earlier])

    def _show(self, rows: list[_Row]) -> None:
        """Leaves alone the rows at the end that have not changed, which are most of them."""
        old, same = self._rows, 0
        while same < min(len(old), len(rows)) and old[-1 - same] == rows[-1 - same]:
            same += 1
        self.model().removeRows(0, len(old) - same)
        for place, row in enumerate(rows[: len(rows) - same]):
            item = QListWidgetItem(row.text)
            item.setForeground(QColor(row.ink))
            item.setBackground(QColor(row.paper))
            self.insertItem(place, item)
        self._rows = rows

    def _choose(self, item: QListWidgetItem) -> None:
        if bed := self._rows[self.row(item)].bed:
            self.chosen.emit(bed)


def _present_row(alarm: WardAlarm, raised: PastAlarm | None) -> _Row:
    entry, bed = alarm.entry, alarm.bed_name
    state = "  (ended)" if entry.latched else "  ✓" if entry.acknowledged else ""
    state += "  (reminder)" * entry.reminder + (f"  (last heard {age})" if (age := _age(alarm)) else "")
    when = f"{raised.when:%H:%M:%S}  " if raised else ""
    text = f"{when}{_heading(bed, entry.alarm)}{state}\n{entry.alarm.reason or ''}"
    if entry.acknowledged:
        return _Row(text, _ink(entry.alarm), SLATE, bed)
    return _Row(text, BLACK, PRIORITY_COLOURS[entry.alarm.priority], bed)


def _age(alarm: WardAlarm) -> str:
    return age_words(alarm.bed.feed.status) if alarm.bed and alarm.entry.alarm.priority != "technical" else ""


@lru_cache(maxsize=2 * PAST_KEPT)
def _past_row(past: PastAlarm) -> _Row:
    return _Row(
        f"{past.when:%a %H:%M:%S}  {_heading(past.bed, past.alarm)}", _ink(past.alarm), BLACK, past.bed
    )


def _heading(bed: str | None, alarm: Alarm) -> str:
    return f"{bed_title(bed)}  {alarm_title(alarm)}{f' ({alarm.lead})' if alarm.lead else ''}"


def _ink(alarm: Alarm) -> str:
    return QColor(PRIORITY_COLOURS[alarm.priority]).lighter(LIGHTER_PERCENT).name()
