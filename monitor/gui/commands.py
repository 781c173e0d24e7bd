"""The window's actions by name, and the menu that sets how the trace is drawn."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from monitor.gui.style import SHEET
from monitor.live.preferences import CHOICES, Display

_SWITCHES = {"sweep": ("Sweep, not scroll", "W"), "grid": ("Grid", "G"), "reference": ("Reference", "X")}
_SCALES: dict[str, tuple[str, str, Callable[[Any], str]]] = {
    "mm_per_s": ("Paper speed", "P", "{:g} mm/s".format),
    "mm_per_mv": ("Gain", "Z", lambda gain: f"{gain:g} mm/mV" if gain else "Automatic"),
    "leads_shown": ("Leads", "L", lambda count: "One lead" if count == 1 else "Two leads"),
}


class Commands(dict[str, QAction]):
    def __init__(self, window: QWidget) -> None:
        super().__init__()
        self._window = window

    def add(self, name: str, key: str, run: Callable[[], object], *, checkable: bool = False) -> QAction:
        action = self[name] = QAction(name, self._window, checkable=checkable)
        action.setShortcut(key)
        action.setToolTip(f"{name} ({key})")
        action.triggered.connect(lambda: run())
        self._window.addAction(action)
        return action


class ViewMenu(QMenu):
    def __init__(
        self, commands: Commands, display: Callable[[], Display], change: Callable[..., None]
    ) -> None:
        """`change` takes fields of Display. A scale's key steps through its choices."""
        super().__init__()
        self.setStyleSheet(SHEET)
        self._display, self._change = display, change
        self._choices: list[tuple[QAction, str, object]] = []
        for field, (name, key) in _SWITCHES.items():
            self.addAction(commands.add(name, key, partial(self._step, field), checkable=True))
            self._choices.append((commands[name], field, True))
        for field, (name, key, word) in _SCALES.items():
            commands.add(name, key, partial(self._step, field))
            menu = self.addMenu(f"{name}\t{key}")
            for value in CHOICES[field]:
                action = commands[word(value)] = QAction(word(value), menu, checkable=True)
                action.triggered.connect(lambda _=False, choice={field: value}: change(**choice))
                menu.addAction(action)
                self._choices.append((action, field, value))
        self.aboutToShow.connect(self._tick)

    def _step(self, field: str) -> None:
        choices = CHOICES[field]
        following = (choices.index(getattr(self._display(), field)) + 1) % len(choices)
        self._change(**{field: choices[following]})

    def _tick(self) -> None:
        for action, field, value in self._choices:
            action.setChecked(getattr(self._display(), field) == value)
