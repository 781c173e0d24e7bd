"""What the reviewer adds to the report: the patient's label, comments, and which strips it prints."""

from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QPlainTextEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from monitor.review.corrections import Detail, DetailName, StripChoice
from monitor.review.report.chosen_strips import ChosenStrip
from monitor.review.report.details import Details

TYPING_PAUSE_MS = 1000  # after which what was typed is saved
FACTS, CAPTION = range(2)  # the table's columns


class ReportForm(QWidget):
    edited = Signal(list)  # of edits
    picked = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.patient, self.reviewer, self.comments = QLineEdit(), QLineEdit(), QPlainTextEdit()
        self.findings, self.strips = QPlainTextEdit(readOnly=True), QTableWidget(0, 2)
        self._saved, self._strips = Details(), list[ChosenStrip]()
        self._pause = QTimer(self, interval=TYPING_PAUSE_MS, singleShot=True)
        self._pause.timeout.connect(self.save_typed)
        for field in (self.patient, self.reviewer, self.comments):
            field.textChanged.connect(lambda *_: self._pause.start())
            field.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.findings.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.strips.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.strips.setHorizontalHeaderLabels(["Strips to print (K adds one)", "Your caption"])
        self.strips.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.strips.verticalHeader().hide()
        self.strips.itemChanged.connect(lambda item: QTimer.singleShot(0, self, self._choice_of(item.row())))
        self.strips.cellPressed.connect(self._press)
        form, layout = QFormLayout(), QHBoxLayout(self)
        form.addRow("Patient", self.patient)
        form.addRow("Reviewed by", self.reviewer)
        form.addRow("Comments", self.comments)
        form.addRow(self.findings)
        self.comments.setMaximumHeight(64)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addLayout(form, 1)
        layout.addWidget(self.strips, 1)

    def display(self, details: Details, sentences: list[str], strips: list[ChosenStrip]) -> None:
        """What is being typed stays."""
        if details != self._saved and self._typed() == self._saved:
            self.patient.setText(details.patient)
            self.reviewer.setText(details.reviewer)
            self.comments.setPlainText(details.comments)
        self._saved = details
        self.findings.setPlainText("\n".join(f"• {sentence}" for sentence in sentences))
        if strips != self._strips:
            self._fill(strips)

    def save_typed(self) -> None:
        typed, names = self._typed(), list[DetailName](("patient", "reviewer", "comments"))
        changed = [name for name in names if getattr(typed, name) != getattr(self._saved, name)]
        if changed:
            self.edited.emit([Detail(name, getattr(typed, name)) for name in changed])

    def ask_caption(self, t: float) -> None:
        if self._strips:
            self._press(min(range(len(self._strips)), key=lambda row: abs(self._strips[row].t - t)), CAPTION)

    def _typed(self) -> Details:
        return Details(self.patient.text(), self.reviewer.text(), self.comments.toPlainText())

    def _fill(self, strips: list[ChosenStrip]) -> None:
        self._strips = strips
        with QSignalBlocker(self.strips):
            self.strips.setRowCount(len(strips))
            for row, strip in enumerate(strips):
                facts = QTableWidgetItem(strip.facts.splitlines()[0])
                facts.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
                facts.setCheckState(Qt.CheckState.Checked if strip.printed else Qt.CheckState.Unchecked)
                self.strips.setItem(row, FACTS, facts)
                self.strips.setItem(row, CAPTION, QTableWidgetItem(strip.caption))
        self.strips.resizeRowsToContents()

    def _press(self, row: int, column: int) -> None:
        self.picked.emit(self._strips[row].t)
        if column == CAPTION:
            self.strips.setCurrentCell(row, CAPTION)
            self.strips.scrollTo(self.strips.currentIndex())
            self.strips.edit(self.strips.currentIndex())

    def _choice_of(self, row: int) -> Callable[[], None]:
        """To be sent once Qt has done with the cell, since a correction fills the table anew."""
        facts, caption = self.strips.item(row, FACTS), self.strips.item(row, CAPTION)
        assert facts and caption
        choice = StripChoice(self._strips[row].t, facts.checkState() == Qt.CheckState.Checked, caption.text())
        return lambda: self.edited.emit([choice])
