"""The dialogs that add a bed, remove one, and save the ward. None of them holds up the window."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from dsp.base import BedsideError
from monitor.gui.background import BackgroundTasks
from monitor.gui.bed.open_dialog import OpenDialog
from monitor.gui.bed.patient_menu import WIDTH_PX, QuestionDialog
from monitor.gui.form_dialog import Buttons, FormDialog
from monitor.live.bed_name import checked_bed_name
from monitor.ward.beds import Ward, bed_title
from monitor.ward.place import Place
from monitor.ward.plan import BedPlan


class AddDialog(OpenDialog):
    def __init__(self, parent: QWidget, tasks: BackgroundTasks, ward: Ward) -> None:
        super().__init__(parent, tasks, self._add, "", "")
        self.setWindowTitle("Add a bed")
        self._ward = ward
        taken = {bed.name for bed in ward.beds}
        self.name = QLineEdit(next(name for name in map(str, count(1)) if name not in taken))
        if isinstance(form := self.layout(), QFormLayout):
            form.insertRow(0, "Bed's name", self.name)

    def _add(self, spec: str, **options: Any) -> None:
        try:
            self._ward.add(BedPlan(checked_bed_name(self.name.text()), spec, options))
        except BedsideError as error:
            self.problem.setText(str(error))
            self.show()  # it has closed on the input's being named


class RemoveDialog(QuestionDialog):
    def __init__(self, parent: QWidget, ward: Ward, bed: Place) -> None:
        question = f"Remove {bed_title(bed.name)}? Its alarms will no longer show or sound here."
        super().__init__(parent, "Remove a bed", question, lambda: ward.remove(bed))


class SaveDialog(FormDialog):
    def __init__(self, parent: QWidget, path: Path, save: Callable[[Path], None]) -> None:
        super().__init__(parent, "Save the ward", Buttons.Save)
        self.setMinimumWidth(WIDTH_PX)
        self.path, self._save = QLineEdit(str(path)), save
        form = QFormLayout(self)
        form.addRow("File", self.path)
        for part in (self.problem, self.buttons):
            form.addRow(part)

    def submit(self) -> None:
        if not (text := self.path.text().strip()):
            self.problem.setText("Name a file first.")
            return
        self.accept()
        self._save(Path(text).expanduser())
