"""Colours, and labels that show users' text as text."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from monitor.events import Priority

GREEN, GREY, WHITE, ORANGE = "#35e06b", "#9aa4ad", "#ffffff", "#ffa733"
PRIORITY_COLOURS: dict[Priority, str] = {"high": "#ff3030", "medium": "#ffd600", "technical": "#22d3ee"}
SHEET = """
QWidget { background: #000; color: #d6dde3; }
QToolBar { border: 0; spacing: 4px; }
QToolButton, QComboBox, QPushButton { background: #1d252c; padding: 6px 10px; border-radius: 3px; }
QToolButton:checked, QMenu::item:selected { background: #3f5668; }
QToolButton:disabled, QComboBox:disabled { color: #58626b; }
"""


def plain_label(size_px: int, colour: str, *, bold: bool = False) -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setStyleSheet(
        f"color: {colour}; font-size: {size_px}px; font-weight: {'bold' if bold else 'normal'}"
    )
    return label


def clock(seconds: float) -> str:
    minutes, second = divmod(max(0, int(seconds)), 60)
    return f"{minutes}:{second:02}"
