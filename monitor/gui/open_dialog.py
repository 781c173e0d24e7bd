"""Chooses a record, file, serial port or scenario, and what the input may not say of itself."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from monitor.gui.style import ORANGE, Label
from replay.devices.protocols import DEVICES
from replay.devices.serial_port import list_ports
from replay.simulator import SCENARIOS

FILES = "Recordings (*.hea *.edf *.bdf *.csv *.tsv *.txt);;All files (*)"
Buttons = QDialogButtonBox.StandardButton


class OpenDialog(QDialog):
    def __init__(self, parent: QWidget, open_input: Callable[..., None], spec: str, problem: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Open")
        self.setMinimumWidth(560)
        self._open_input = open_input
        self.spec, self.known, browse = (
            QLineEdit(spec),
            QComboBox(),
            QPushButton("Browse…", autoDefault=False),
        )
        self.known.addItem("Ports, scenarios and the demo", "")
        for port, description in list_ports():
            self.known.addItem(f"{port}: {description}", port)
        self.known.addItem("Demo: five minutes of real ECG", "demo:208")
        for name, description in SCENARIOS.items():
            self.known.addItem(f"Simulated: {description}", f"sim:{name}")
        self.known.activated.connect(lambda _: self.spec.setText(self.known.currentData()))
        browse.clicked.connect(self._browse)
        self.leads = QLineEdit(placeholderText="automatic, or such as II,V1")
        self.fs = QDoubleSpinBox(maximum=100_000, suffix=" Hz")
        self.baud = QDoubleSpinBox(maximum=4_000_000, decimals=0)
        for number in (self.fs, self.baud):
            number.setSpecialValueText("automatic")
        self.units, self.device = QComboBox(), QComboBox()
        self.units.addItems(["automatic", "V", "mV", "uV", "counts"])
        self.device.addItems(["automatic", *DEVICES])
        self.problem, self.buttons = Label(colour=ORANGE), QDialogButtonBox(Buttons.Open | Buttons.Cancel)
        self.problem.setWordWrap(True)
        self.problem.setText(problem)
        self.buttons.accepted.connect(self._submit)
        self.buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        for name, widget in (
            ("Input", self.spec),
            ("From a file", browse),
            ("From the list", self.known),
            ("Leads (--leads)", self.leads),
            ("Rate (--fs)", self.fs),
            ("Units (--units)", self.units),
            ("Serial device (--device)", self.device),
            ("Baud rate (--baud)", self.baud),
        ):
            form.addRow(name, widget)
        form.addRow(self.problem)
        form.addRow(self.buttons)

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a recording", filter=FILES)[0]:
            self.spec.setText(path)

    def _submit(self) -> None:
        if not (spec := self.spec.text().strip()):
            self.problem.setText("Name an input first.")
            return
        options: dict[str, Any] = {
            "leads": [lead.strip() for lead in self.leads.text().split(",") if lead.strip()],
            "fs": self.fs.value(),
            "baud": int(self.baud.value()),
            "units": self.units.currentIndex() and self.units.currentText(),
            "device": self.device.currentIndex() and self.device.currentText(),
        }
        self.accept()
        self._open_input(spec, **{name: value for name, value in options.items() if value})
