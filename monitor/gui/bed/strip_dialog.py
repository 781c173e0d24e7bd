"""Asks where to save a strip. It reads no disk itself."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QFormLayout, QHBoxLayout, QLineEdit, QWidget

from monitor.gui.background import BackgroundTasks
from monitor.gui.browse import BrowseButton
from monitor.gui.form_dialog import Buttons, FormDialog

TITLE = "Save the strip"
KINDS = "PDF (*.pdf);;PNG (*.png)"
WIDTH_PX = 640


class StripDialog(FormDialog):
    def __init__(
        self, parent: QWidget, tasks: BackgroundTasks, offered: Path, save: Callable[[str, bool], None]
    ) -> None:
        """`save` takes the path, and whether a file there may be replaced."""
        super().__init__(parent, TITLE, Buttons.Save)
        self.setMinimumWidth(WIDTH_PX)
        self._save = save
        self.path, self.overwrite = QLineEdit(str(offered)), QCheckBox("Replace a file of that name")
        self.browse = BrowseButton(tasks, "save", TITLE, KINDS, self.path.text)
        self.browse.chosen.connect(self._save_as_browsed)
        row = QHBoxLayout()
        row.addWidget(self.path)
        row.addWidget(self.browse)
        form = QFormLayout(self)
        form.addRow("File, .pdf or .png", row)
        form.addRow("", self.overwrite)
        form.addRow(self.problem)
        form.addRow(self.buttons)

    def submit(self) -> None:
        if path := self.path.text().strip():
            self._save(path, self.overwrite.isChecked())
        else:
            self.problem.setText("Name a file first.")

    def _save_as_browsed(self, path: str) -> None:
        self.path.setText(path)
        self._save(path, True)  # the file dialog has asked
