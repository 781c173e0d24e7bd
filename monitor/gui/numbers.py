"""Heart rate, rhythm, ectopy, ST and signal quality. An unknown value is dashes."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from monitor.events import Vitals
from monitor.gui.style import GREEN, GREY, WHITE, Label, Line
from monitor.live.readout import figure
from monitor.settings import Limits

WIDTH = 236
ROWS = 5  # PVCs, and ST and signal for two leads
GOOD, FAIR = 0.75, 0.45  # under FAIR, the engine does not trust the lead


class Numbers(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.limits, self.hr = Label(colour=GREEN), Label(colour=GREEN, bold=True)
        self._title, self.rhythm = Label(colour=GREEN), Label(colour=WHITE, bold=True)
        self._title.setText("HR /min")
        self.rhythm.setWordWrap(True)
        self.rhythm.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._rows = [(Line(colour=GREY), Label(colour=WHITE, bold=True)) for _ in range(ROWS)]
        grid = QGridLayout(self)
        grid.setContentsMargins(12, 0, 4, 0)
        grid.setVerticalSpacing(2)
        grid.addWidget(self.hr, 1, 0, 1, 2)
        grid.addWidget(self.rhythm, 2, 0, 1, 2)
        for row, (name, value) in zip(
            (0, *range(3, 3 + ROWS)), [(self._title, self.limits), *self._rows], strict=True
        ):
            value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            grid.addWidget(name, row, 0)
            grid.addWidget(value, row, 1)
        grid.setColumnStretch(0, 1)
        grid.setRowStretch(3 + ROWS, 1)
        self._shown: tuple[Vitals, Limits] | None = None

    def set_scale(self, scale: float) -> None:
        self.setFixedWidth(round(WIDTH * scale))
        self.rhythm.setFixedHeight(round(60 * scale))
        for label, size in ((self._title, 17), (self.limits, 17), (self.hr, 102), (self.rhythm, 22)):
            label.set_size(size * scale)
        for name, value in self._rows:
            name.set_size(15 * scale)
            value.set_size(22 * scale)

    def details(self) -> dict[str, str]:
        return {name.text(): value.text() for name, value in self._rows if name.text()}

    def display(self, vitals: Vitals, limits: Limits) -> None:
        if self._shown == (vitals, limits):
            return
        self._shown = vitals, limits
        self.limits.setText(f"{limits.brady_bpm:g}–{limits.tachy_bpm:g}")
        self.hr.setText(figure(vitals.hr))
        self.rhythm.setText(vitals.rhythm or figure(None))
        rows = [("PVC /min", figure(vitals.pvc_per_min))]
        rows += [(f"ST {lead}, mV", figure(mv, "+.2f")) for lead, mv in vitals.st.items()]
        rows += [(f"Signal {lead}", _quality(share)) for lead, share in vitals.quality.items()]
        for labels, texts in zip(self._rows, rows + [("", "")] * ROWS, strict=False):
            for label, text in zip(labels, texts, strict=True):
                label.setText(text)


def _quality(share: float | None) -> str:
    return figure(None) if share is None else "good" if share >= GOOD else "fair" if share >= FAIR else "poor"
