"""A drop-down list that leaves the keyboard to the window."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget


def choice(values: Mapping[str, object], chosen: object, changed: Callable[[], object]) -> QComboBox:
    """`values` are by their words, and `currentData` gives the one chosen."""
    box = QComboBox()
    box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    for words, value in values.items():
        box.addItem(words, value)
    box.setCurrentIndex(list(values.values()).index(chosen))
    box.currentIndexChanged.connect(lambda _: changed())
    return box


def choice_row(*boxes: QWidget) -> QWidget:
    widget = QWidget()
    row = QHBoxLayout(widget)
    row.setContentsMargins(0, 0, 0, 0)
    for box in boxes:
        row.addWidget(box)
    return widget
