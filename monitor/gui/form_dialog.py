"""What the window's dialogs share. None is modal, so an alarm can be answered while one is open."""

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from monitor.gui.style import ORANGE, Label

Buttons = QDialogButtonBox.StandardButton


class FormDialog(QDialog):
    """It stays open while what was chosen is carried out, and shows in `problem` why that failed."""

    def __init__(self, parent: QWidget, title: str, buttons: Buttons) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.problem = Label(colour=ORANGE)
        self.problem.setWordWrap(True)
        self.buttons = QDialogButtonBox(buttons | Buttons.Cancel)
        self.buttons.accepted.connect(self.submit)
        self.buttons.rejected.connect(self.reject)

    def submit(self) -> None:
        raise NotImplementedError
