"""Heart rate, rhythm, ectopy, intervals, ST and signal quality. An unknown value is dashes."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from monitor.events import Vitals
from monitor.gui.style import GREEN, GREY, WHITE, Label, Line
from monitor.live.readout import figure, intervals_ms
from monitor.settings import Limits

# In pixels, at a scale of 1.
WIDTH = 236
TITLE_SIZE = 17
RATE_SIZE = 96
RATE_HEIGHT = 98
RHYTHM_SIZE = 20
RHYTHM_HEIGHT = 52  # two lines
NAME_SIZE = 15
VALUE_SIZE = 21

CELLS_BY_ROW = (1, 2, 2, 1, 1, 1, 1)  # PVCs; the four intervals; ST and signal for two leads
GOOD_QUALITY = 0.75
FAIR_QUALITY = 0.45  # under this, the engine does not trust the lead
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Numbers(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._title, self.limits = Label(colour=GREEN), Label(colour=GREEN)
        self._title.setText("HR /min")
        self.hr, self.rhythm = Label(colour=GREEN, bold=True), Label(colour=WHITE, bold=True)
        self.rhythm.setWordWrap(True)
        self.rhythm.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._cells: list[tuple[Label, Label]] = []
        self._shown: tuple[Vitals, Limits] | None = None
        column = QVBoxLayout(self)
        column.setContentsMargins(12, 0, 4, 0)
        column.setSpacing(1)
        column.addLayout(_row([(self._title, self.limits)]))
        column.addWidget(self.hr)
        column.addWidget(self.rhythm)
        for count in CELLS_BY_ROW:
            cells: list[tuple[Label, Label]] = [
                (Line(colour=GREY), Label(colour=WHITE, bold=True)) for _ in range(count)
            ]
            self._cells += cells
            column.addLayout(_row(cells))
        column.addStretch()

    def set_scale(self, scale: float) -> None:
        self.setFixedWidth(round(WIDTH * scale))
        self.hr.setFixedHeight(round(RATE_HEIGHT * scale))
        self.rhythm.setFixedHeight(round(RHYTHM_HEIGHT * scale))
        sizes = {
            self._title: TITLE_SIZE,
            self.limits: TITLE_SIZE,
            self.hr: RATE_SIZE,
            self.rhythm: RHYTHM_SIZE,
        }
        for name, value in self._cells:
            sizes |= {name: NAME_SIZE, value: VALUE_SIZE}
        for label, size in sizes.items():
            label.set_size(size * scale)

    def details(self) -> dict[str, str]:
        return {name.text(): value.text() for name, value in self._cells if name.text()}

    def display(self, vitals: Vitals, limits: Limits) -> None:
        if self._shown == (vitals, limits):
            return
        self._shown = vitals, limits
        low = "off" if "BRADY" in limits.alarms_off else f"{limits.brady_bpm:g}"
        high = "off" if "TACHY" in limits.alarms_off else f"{limits.tachy_bpm:g}"
        self.limits.setText(f"{low}–{high}")
        self.hr.setText(figure(vitals.hr))
        self.rhythm.setText(vitals.rhythm or figure(None))
        texts = [("PVC /min", figure(vitals.pvc_per_min))]
        texts += [(name, figure(ms)) for name, ms in intervals_ms(vitals).items()]
        texts += [(f"ST {lead}, mV", figure(mv, "+.2f")) for lead, mv in vitals.st.items()]
        texts += [(f"Signal {lead}", _quality(share)) for lead, share in vitals.quality.items()]
        for place, (name, value) in enumerate(self._cells):
            name_text, value_text = texts[place] if place < len(texts) else ("", "")
            name.setText(name_text)
            value.setText(value_text)


def _row(cells: list[tuple[Label, Label]]) -> QHBoxLayout:
    """Each cell is a name and its value, and the cells are equally wide."""
    row = QHBoxLayout()
    row.setSpacing(16)
    for name, value in cells:
        value.setAlignment(RIGHT)
        cell = QHBoxLayout()
        cell.setSpacing(2)
        cell.addWidget(name, 1)
        cell.addWidget(value)
        row.addLayout(cell, 1)
    return row


def _quality(share: float | None) -> str:
    if share is None:
        return figure(None)
    return "good" if share >= GOOD_QUALITY else "fair" if share >= FAIR_QUALITY else "poor"
