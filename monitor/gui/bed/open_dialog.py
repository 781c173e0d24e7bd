"""Chooses a record, file, serial port or scenario, and what the input may not say of itself."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget
from shiboken6 import isValid

from monitor.gui.background import BackgroundTasks
from monitor.gui.browse import BrowseButton
from monitor.gui.form_dialog import Buttons, FormDialog
from replay.devices.protocols import DEVICES
from replay.devices.serial_port import list_ports
from replay.simulator import SCENARIOS

SUFFIXES = "hea edf bdf rec csv tsv txt dcm ecg acq xdf mat npy npz h5 xlsx"
KINDS = f"Recordings ({' '.join(f'*.{suffix}' for suffix in SUFFIXES.split())});;All files (*)"
AUTOMATIC = "automatic"
SPECS = "a file, a serial port, lsl:NAME or sim:NAME"
MOST_HZ = 100_000
MOST_BAUD = 4_000_000
WIDTH_PX = 560


class OpenDialog(FormDialog):
    def __init__(
        self,
        parent: QWidget,
        tasks: BackgroundTasks,
        open_input: Callable[..., None],
        spec: str,
        problem: str,
    ) -> None:
        """`open_input` takes the input, and the options of `open_source` as keywords."""
        super().__init__(parent, "Open", Buttons.Open)
        self.setMinimumWidth(WIDTH_PX)
        self._open_input = open_input
        self.problem.setText(problem)
        self.spec, self.known = QLineEdit(spec, placeholderText=SPECS), _known_inputs()
        self.known.activated.connect(lambda _: self.spec.setText(self.known.currentData()))
        tasks.run("listing the serial ports", list_ports, self._offer_ports)
        self.browse = BrowseButton(tasks, "open", "Open a recording", KINDS, start=lambda: "")
        self.browse.chosen.connect(self.spec.setText)
        self.leads = QLineEdit(placeholderText=f"{AUTOMATIC}, or such as II,V1")
        self.fs = QDoubleSpinBox(maximum=MOST_HZ, suffix=" Hz")
        self.baud = QDoubleSpinBox(maximum=MOST_BAUD, decimals=0)
        for number in (self.fs, self.baud):
            number.setSpecialValueText(AUTOMATIC)
        self.units, self.device = QComboBox(), QComboBox()
        self.units.addItems([AUTOMATIC, "V", "mV", "uV", "counts"])
        self.device.addItems([AUTOMATIC, *DEVICES])
        self._lay_out()

    def submit(self) -> None:
        if not (spec := self.spec.text().strip()):
            self.problem.setText("Name an input first.")
            return
        options: dict[str, Any] = {
            "leads": [lead.strip() for lead in self.leads.text().split(",") if lead.strip()],
            "fs": self.fs.value(),
            "baud": int(self.baud.value()),
            "units": self.units.currentText(),
            "device": self.device.currentText(),
        }
        self.accept()
        self._open_input(
            spec, **{name: value for name, value in options.items() if value and value != AUTOMATIC}
        )

    def _lay_out(self) -> None:
        form = QFormLayout(self)
        form.addRow("Input", self.spec)
        form.addRow("From a file", self.browse)
        form.addRow("From the list", self.known)
        form.addRow("Leads (--leads)", self.leads)
        form.addRow("Rate (--fs)", self.fs)
        form.addRow("Units (--units)", self.units)
        form.addRow("Serial device (--device)", self.device)
        form.addRow("Baud rate (--baud)", self.baud)
        form.addRow(self.problem)
        form.addRow(self.buttons)

    def _offer_ports(self, ports: list[tuple[str, str]]) -> None:
        if isValid(self):  # it may have been closed meanwhile
            for place, (port, description) in enumerate(ports, start=1):
                self.known.insertItem(place, f"{port}: {description}", port)


def _known_inputs() -> QComboBox:
    known = QComboBox()
    known.addItem("Ports, scenarios and the demo", "")
    known.addItem("Demo: five minutes of real ECG", "demo:208")
    for name, description in SCENARIOS.items():
        known.addItem(f"Simulated: {description}", f"sim:{name}")
    return known
