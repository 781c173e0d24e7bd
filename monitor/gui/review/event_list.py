"""Every alarm, run, pause and extreme, in order of time, with a filter."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QLineEdit, QListView, QVBoxLayout, QWidget

from monitor.gui.review.colours import LOST
from monitor.gui.style import PRIORITY_COLOURS
from monitor.live.readout import clock
from monitor.review.corrections import Corrected
from monitor.review.findings import PastAlarm
from monitor.review.moments import VERDICT_WORDS, Moment

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_SELECTIONS: dict[str, Callable[[Moment, bool | None], bool]] = {
    "All events": lambda moment, verdict: True,
    "All alarms": lambda moment, verdict: bool(moment.alarm),
    "High alarms": lambda moment, verdict: bool(moment.alarm and moment.alarm.raised.priority == "high"),
    "Alarms not judged": lambda moment, verdict: bool(moment.alarm) and verdict is None,
    "Marked true": lambda moment, verdict: verdict is True,
    "Marked false": lambda moment, verdict: verdict is False,
}


class _Rows(QAbstractListModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[Moment, bool | None]] = []

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.rows)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return _words(*self.rows[index.row()])
        if role == Qt.ItemDataRole.ForegroundRole:
            moment, verdict = self.rows[index.row()]
            if moment.alarm:
                return QColor(
                    LOST if verdict is False else PRIORITY_COLOURS[moment.alarm.raised.priority]
                ).lighter(135)
        return None


class EventList(QWidget):
    picked = Signal(object)  # a Moment

    def __init__(self) -> None:
        super().__init__()
        self._every: list[tuple[Moment, bool | None]] = []
        self._model = _Rows()
        self.kinds, self.search, self.view = QComboBox(), QLineEdit(), QListView()
        self.kinds.setMaxVisibleItems(30)
        self.kinds.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.search.setPlaceholderText("Filter by words")
        self.search.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.view.setModel(self._model)
        self.view.setUniformItemSizes(True)
        self.view.setFrameShape(QFrame.Shape.NoFrame)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.kinds.currentIndexChanged.connect(self._filter)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self.view.setFocus)
        self.view.pressed.connect(self._pick)
        self.view.selectionModel().currentChanged.connect(self._pick)
        filters, layout = QHBoxLayout(), QVBoxLayout(self)
        filters.addWidget(self.kinds, 3)
        filters.addWidget(self.search, 2)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(filters)
        layout.addWidget(self.view)
        self._quiet = False

    @property
    def shown(self) -> list[Moment]:
        return [moment for moment, _ in self._model.rows]

    def display(self, moments: list[Moment], corrected: Corrected) -> None:
        self._every = [(m, corrected.verdict(m.alarm) if m.alarm else None) for m in moments]
        counts = {name: sum(fits(*row) for row in self._every) for name, fits in _SELECTIONS.items()}
        gravest_first = sorted(moments, key=lambda m: (not m.alarm, m.alarm and m.alarm.rank, m.kind))
        counts |= Counter(moment.kind for moment in gravest_first)
        chosen = self.kinds.currentData() or next(iter(_SELECTIONS))
        with QSignalBlocker(self.kinds):
            self.kinds.clear()
            for name, count in (counts | {chosen: counts.get(chosen, 0)}).items():
                self.kinds.addItem(f"{name} ({count})", name)
            self.kinds.setCurrentIndex(self.kinds.findData(chosen))
        self._filter()

    def step(self, by: int, from_s: float) -> None:
        """To the next or the previous event: from the chosen one, or if there is none, from a time."""
        shown, current = self.shown, self.view.currentIndex()
        before = sum(moment.t < from_s for moment in shown)
        row = current.row() + by if current.isValid() else before - (by < 0)
        if 0 <= row < len(shown):
            self.view.setCurrentIndex(self._model.index(row))

    def mark(self, moment: Moment | None) -> None:
        """Shows which event is chosen, without picking it."""
        shown = self.shown
        self._quiet = True
        self.view.setCurrentIndex(self._model.index(shown.index(moment)) if moment in shown else _ROOT)
        self._quiet = False

    def moment_of(self, alarm: PastAlarm) -> Moment:
        return next(moment for moment, _ in self._every if moment.alarm == alarm)

    def _filter(self) -> None:
        name, words = self.kinds.currentData(), self.search.text().casefold().split()
        fits = _SELECTIONS.get(name, lambda moment, _: moment.kind == name)
        current, scrolled = self.view.currentIndex(), self.view.verticalScrollBar().value()
        chosen = self.shown[current.row()] if current.isValid() else None
        self._model.beginResetModel()
        self._model.rows = [
            row
            for row in self._every
            if fits(*row) and all(word in _words(*row).casefold() for word in words)
        ]
        self._model.endResetModel()
        self.view.doItemsLayout()
        self.view.verticalScrollBar().setValue(scrolled)
        self.mark(chosen)

    def _pick(self, index: QModelIndex) -> None:
        if index.isValid() and not self._quiet:
            self.picked.emit(self._model.rows[index.row()][0])


def _words(moment: Moment, verdict: bool | None) -> str:
    title = ", ".join(filter(None, (moment.kind, VERDICT_WORDS[verdict])))
    return f"{clock(moment.t)}  {title}\n{moment.detail}"
