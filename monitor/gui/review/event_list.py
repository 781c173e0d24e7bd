"""Every episode, extreme, diary entry and alarm, with a filter and an order."""

from collections import Counter
from collections.abc import Callable

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QFrame, QGridLayout, QLineEdit, QTableView, QWidget

from monitor.gui.review.choice import choice
from monitor.gui.review.colours import KIND_COLOURS, LOST
from monitor.gui.style import PRIORITY_COLOURS
from monitor.review.clock import Clock
from monitor.review.episodes import Episode
from monitor.review.findings import PastAlarm
from monitor.review.kinds import TITLES, Kind
from monitor.review.moments import Moment, dated_s, detail, verdict
from monitor.review.reading import Reading

Index = QModelIndex | QPersistentModelIndex
ROW_PX = 38
_ROOT = QModelIndex()
_EVERYTHING = "All events"
_VERDICT_WORDS = {True: "confirmed", False: "rejected", None: ""}
_SELECTIONS: dict[str, Callable[[Moment, Reading], bool]] = {
    "Episodes": lambda moment, _: isinstance(moment, Episode),
    "All alarms": lambda moment, _: isinstance(moment, PastAlarm),
    "High alarms": lambda moment, _: isinstance(moment, PastAlarm) and moment.raised.priority == "high",
    "Alarms not judged": lambda moment, reading: (
        isinstance(moment, PastAlarm) and verdict(moment, reading) is None
    ),
    "Confirmed": lambda moment, reading: verdict(moment, reading) is True,
    "Rejected": lambda moment, reading: verdict(moment, reading) is False,
}


def _bpm(moment: Moment) -> float | None:
    return moment.bpm if isinstance(moment, Episode) else None


_ORDERS: dict[str, Callable[[Moment], float] | None] = {
    "By time": None,
    "Longest first": lambda moment: moment.t - moment.end_s,
    "Most beats first": lambda moment: -(moment.beats or 0) if isinstance(moment, Episode) else 0,
    "Fastest first": lambda moment: -(_bpm(moment) or 0),
    "Slowest first": lambda moment: _bpm(moment) or float("inf"),
}


class _Rows(QAbstractListModel):
    reading: Reading
    clock: Clock

    def __init__(self) -> None:
        super().__init__()
        self.moments: list[Moment] = []

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.moments)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | QColor | None:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.words(self.moments[index.row()])
        return self._colour(self.moments[index.row()]) if role == Qt.ItemDataRole.ForegroundRole else None

    def words(self, moment: Moment) -> str:
        title = ", ".join(filter(None, (moment.title, _VERDICT_WORDS[verdict(moment, self.reading)])))
        return f"{self.clock.short(dated_s(moment))}  {title}\n{detail(moment, self.clock)}"

    def _colour(self, moment: Moment) -> QColor | None:
        if verdict(moment, self.reading) is False:
            return QColor(LOST).lighter(135)
        if isinstance(moment, PastAlarm):
            return QColor(PRIORITY_COLOURS[moment.raised.priority]).lighter(135)
        colour = KIND_COLOURS.get(moment.kind) if isinstance(moment, Episode) else None
        return QColor(colour).lighter(120) if colour else None


class EventList(QWidget):
    picked = Signal(object)  # a Moment

    def __init__(self) -> None:
        super().__init__()
        self._every: list[Moment] = []
        self._model = _Rows()
        self._vacated: int | None = None  # the row of the chosen event, once a correction has taken it away
        self._quiet = False
        # A table lays out only the rows in sight, where a list would lay out a day's.
        self.kinds, self.search, self.view = QComboBox(), QLineEdit(), QTableView()
        self.order = choice({name: name for name in _ORDERS}, "By time", self._filter)
        self.kinds.setMaxVisibleItems(30)
        self.kinds.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.search.setPlaceholderText("Filter by words")
        self.search.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._set_up_view()
        self.kinds.currentIndexChanged.connect(self._filter)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self.search.clearFocus)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.kinds, 0, 0, 1, 2)
        layout.addWidget(self.order, 1, 0)
        layout.addWidget(self.search, 1, 1)
        layout.addWidget(self.view, 2, 0, 1, 2)

    @property
    def shown(self) -> list[Moment]:
        return self._model.moments

    def display(self, moments: list[Moment], reading: Reading, clock: Clock) -> None:
        self._every, self._model.reading, self._model.clock = moments, reading, clock
        counts = Counter([moment.title for moment in moments])
        alarms = sorted(reading.findings.alarms, key=lambda alarm: alarm.rank)
        titles = dict.fromkeys(
            [*(TITLES[kind] for kind in Kind), "Diary", *(alarm.title for alarm in alarms)]
        )
        chosen = self.kinds.currentData() or _EVERYTHING
        with QSignalBlocker(self.kinds):
            self.kinds.clear()
            self.kinds.addItem(f"{_EVERYTHING} ({len(moments):,})", _EVERYTHING)
            for name in _SELECTIONS:
                self.kinds.addItem(name, name)
            for title in titles:
                if counts[title] or title == chosen:
                    self.kinds.addItem(f"{title} ({counts[title]:,})", title)
            self.kinds.setCurrentIndex(max(0, self.kinds.findData(chosen)))
        self._filter()

    def step(self, by: int, from_s: float) -> None:
        """To the next or the previous event: from the chosen one, or if there is none, from a time."""
        current = self.view.currentIndex()
        if current.isValid():
            row = current.row() + by
        elif self._vacated is not None:
            row = self._vacated - (by < 0)
        else:
            by_time = _ORDERS[self.order.currentData()] is None
            row = sum(moment.t < from_s for moment in self.shown) - (by < 0) if by_time else 0
        if 0 <= row < len(self.shown):
            self.view.setCurrentIndex(self._model.index(row))

    def mark(self, moment: Moment | None) -> None:
        """Shows which event is chosen, without picking it."""
        self._quiet, self._vacated = True, None
        found = moment is not None and moment in self.shown
        self.view.setCurrentIndex(self._model.index(self.shown.index(moment)) if moment and found else _ROOT)
        self._quiet = False

    def successor(self, moment: Moment) -> Moment | None:
        """What a correction has made of an episode: the one of its kind that overlaps it most."""
        if not isinstance(moment, Episode):
            return moment
        alike = (other for other in self._every if other.t <= moment.end_s and moment.t <= other.end_s)
        alike = (other for other in alike if other.title == moment.title)
        return max(
            alike, key=lambda other: min(other.end_s, moment.end_s) - max(other.t, moment.t), default=None
        )

    def _filter(self) -> None:
        name, words, model = self.kinds.currentData(), self.search.text().casefold().split(), self._model
        moments = self._every
        if name in _SELECTIONS:
            moments = [moment for moment in moments if _SELECTIONS[name](moment, model.reading)]
        elif name != _EVERYTHING:
            moments = [moment for moment in moments if moment.title == name]
        for word in words:
            moments = [moment for moment in moments if word in model.words(moment).casefold()]
        if order := _ORDERS[self.order.currentData()]:
            moments = sorted(moments, key=order)
        current, scrolled = self.view.currentIndex(), self.view.verticalScrollBar().value()
        row, chosen = current.row(), self.shown[current.row()] if current.isValid() else None
        same_filter = self.sender() not in (self.kinds, self.search, self.order)
        model.beginResetModel()
        model.moments = moments
        model.endResetModel()
        self.view.verticalScrollBar().setValue(scrolled if same_filter else 0)
        self.mark(chosen and self.successor(chosen))
        if chosen and same_filter and not self.view.currentIndex().isValid():
            self._vacated = row

    def _pick(self, index: QModelIndex) -> None:
        if index.isValid() and not self._quiet:
            self.picked.emit(self.shown[index.row()])

    def _set_up_view(self) -> None:
        view = self.view
        view.setModel(self._model)
        view.setFrameShape(QFrame.Shape.NoFrame)
        view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        view.setWordWrap(False)
        view.horizontalHeader().setStretchLastSection(True)
        view.verticalHeader().setDefaultSectionSize(ROW_PX)
        for header in (view.horizontalHeader(), view.verticalHeader()):
            header.hide()
        view.pressed.connect(self._pick)
        view.selectionModel().currentChanged.connect(self._pick)
