"""Colours, and labels that show users' text as text."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from monitor.events import Priority

GREEN = "#35e06b"  # the ECG and its rate
ORANGE = "#ffa733"  # ectopic beats, and warnings that are no alarm
VIOLET = "#c3a6ff"  # a reference, or the second of two curves
WHITE = "#ffffff"
GREY = "#9aa4ad"  # captions
SLATE = "#161d23"  # a field with no alarm in it
BLACK = "#000000"
PRIORITY_COLOURS: dict[Priority, str] = {"high": "#ff3030", "medium": "#ffd600", "technical": "#22d3ee"}
LIGHTER_PERCENT = 125  # makes text of an alarm's colour, which is meant for a fill, easy to read
DISCLAIMER = "Not a certified medical device."
SHEET = """
QWidget { background: #000; color: #d6dde3; font-size: 14px; }
QDialog, QDialog QWidget, QMenu { background: #10161b; }
QToolBar { border: 0; spacing: 4px; padding: 2px 4px; }
QToolButton, QComboBox, QPushButton, QTabBar::tab, QDialog QComboBox, QDialog QPushButton {
    background: #222c35; padding: 6px 9px; border: 0; border-radius: 3px; }
QDialog QLineEdit, QDialog QAbstractSpinBox { background: #222c35; padding: 3px; }
QToolButton::menu-indicator { image: none; }
QTabBar::tab { margin-right: 3px; }
QTabWidget::pane { border: 0; }
QToolButton:checked, QTabBar::tab:selected, QMenu::item:selected, QListWidget::item:selected,
QDialog QPushButton:default { background: #3f5668; }
QCheckBox::indicator { width: 13px; height: 13px; border: 1px solid #9aa4ad; border-radius: 2px; }
QCheckBox::indicator:checked { background: #35e06b; }
QCheckBox::indicator:disabled { background: #3f5668; border-color: #3f5668; }
*:disabled { color: #66717b; }
QListWidget::item { padding: 3px; border-bottom: 1px solid #222c35; }
QSlider::groove:horizontal { height: 4px; background: #3f5668; }
QSlider::handle:horizontal { width: 12px; margin: -7px 0; border-radius: 3px; background: #d6dde3; }
QScrollBar { background: #10161b; }
QScrollBar:horizontal { height: 10px; }
QScrollBar:vertical { width: 10px; }
QScrollBar::handle { background: #3f5668; border-radius: 4px; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }
"""
TIGHT_BUTTONS = "QToolButton { font-size: 12px; padding: 6px 3px; }"


def font(size_px: float, *, bold: bool = False) -> QFont:
    chosen = QFont()
    chosen.setPixelSize(max(1, round(size_px)))
    chosen.setBold(bold)
    return chosen


class Label(QLabel):
    def __init__(self, size_px: int = 14, colour: str = GREY, *, bold: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self._colour, self._weight = colour, "bold" if bold else "normal"
        self.set_size(size_px)

    def set_size(self, size_px: float) -> None:
        sheet = f"color: {self._colour}; font-size: {size_px:.0f}px; font-weight: {self._weight}"
        if sheet != self.styleSheet():
            self.setStyleSheet(sheet)


class Line(Label):
    """Takes the width that is left, and ends in an ellipsis where that is too little."""

    def __init__(self, size_px: int = 14, colour: str = GREY, *, bold: bool = False) -> None:
        super().__init__(size_px, colour, bold=bold)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.setPen(self._colour)
            painter.drawText(self.rect(), self.alignment(), text)
