"""The commands that correct a recording, with their keys and menus."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from dsp.base import BedsideError
from monitor.gui.commands import Commands
from monitor.live.board import spoken
from monitor.review.corrections import ARTEFACT, AS_FOUND, LABEL_WORDS
from monitor.review.editor import Editor
from monitor.review.findings import PastAlarm
from monitor.review.shape_groups import ShapeGroup

_LABELS = LABEL_WORDS | {AS_FOUND: "As the monitor had it"}
_KEYS = {"/": "P", ARTEFACT: "X", AS_FOUND: "M"}  # the others are their own letter
_VERDICTS = {True: ("True", "Y"), False: ("False", "W"), None: ("Not judged", "U")}


class Corrector(QObject):
    """Acts on what the window has chosen."""

    changed = Signal()
    said = Signal(str)

    def __init__(self, commands: Commands, bar: QToolBar) -> None:
        super().__init__(bar)
        self._commands = commands
        self._editor: Editor | None = None
        self._beat_s = 0.0
        self._group: ShapeGroup | None = None
        self._alarm: PastAlarm | None = None
        self._beat_button, self._group_button = _menu_button(bar), _menu_button(bar)
        for label, words in _LABELS.items():
            key = _KEYS.get(label, label)
            for button, name, keys, relabel in (
                (self._beat_button, f"Beat: {words}", key, self._relabel_beat),
                (self._group_button, f"Group: {words}", f"Shift+{key}", self._relabel_group),
            ):
                action = commands.add(name, keys, partial(relabel, label))
                action.setText(words)
                button.menu().addAction(action)
        self._alarm_button = _menu_button(bar)
        for true, (name, key) in _VERDICTS.items():
            self._alarm_button.menu().addAction(commands.add(name, key, partial(self._judge, true)))
        bar.addAction(commands.add("Undo", "Ctrl+Z", partial(self._edit, Editor.undo, "Undone")))
        bar.addAction(commands.add("Redo", "Ctrl+Shift+Z", partial(self._edit, Editor.redo, "Redone")))

    def choose(
        self, editor: Editor | None, beat_s: float, group: ShapeGroup | None, alarm: PastAlarm | None
    ) -> None:
        self._editor, self._beat_s, self._group, self._alarm = editor, beat_s, group, alarm
        on_beat = editor is None or editor.reading.corrected.beat_near(beat_s) is not None
        for button, words, usable in (
            (self._beat_button, "Label beat" if on_beat else "Add beat", True),
            (self._group_button, f"Label group of {len(group.times):,}" if group else "Label group", group),
            (self._alarm_button, "Mark alarm", alarm),
        ):
            button.setText(f"{words} ▾")
            button.setEnabled(bool(editor and usable))
            for action in button.menu().actions():
                action.setEnabled(button.isEnabled())
        self._commands["Undo"].setEnabled(bool(editor and editor.undoable))
        self._commands["Redo"].setEnabled(bool(editor and editor.redoable))

    def _relabel_beat(self, label: str) -> None:
        self._edit(lambda editor: editor.relabel(np.array([self._beat_s]), label), f"Beat: {_LABELS[label]}")

    def _relabel_group(self, label: str) -> None:
        if group := self._group:
            self._edit(
                lambda editor: editor.relabel(group.times, label),
                f"{len(group.times):,} beats: {_LABELS[label]}",
            )

    def _judge(self, true: bool | None) -> None:
        if alarm := self._alarm:
            self._edit(
                lambda editor: editor.judge(alarm, true), f"{spoken(alarm.name)}: {_VERDICTS[true][0]}"
            )

    def _edit(self, make: Callable[[Editor], None], words: str) -> None:
        if not (editor := self._editor):
            return
        try:
            make(editor)
            self.said.emit(f"{words}. Saved in {editor.file.path}")
        except BedsideError as error:
            self.said.emit(f"NOT SAVED: {error}")
        self.changed.emit()


def _menu_button(bar: QToolBar) -> QToolButton:
    button = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setMenu(QMenu(button))
    bar.addWidget(button)
    return button
