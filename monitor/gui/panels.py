"""The alarm banner and the numbers."""

from collections.abc import Sequence

from PySide6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from monitor.board import MARKS, Shown
from monitor.events import Vitals
from monitor.gui.style import GREEN, GREY, PRIORITY_COLOURS, WHITE, clock, plain_label
from monitor.settings import Limits

FLASH_HZ = {"high": 2.0, "medium": 0.6, "technical": 0.0}
UNKNOWN = "--"


class Banner(QWidget):
    """The most urgent alarm, and under it the names of the others."""

    def __init__(self) -> None:
        super().__init__()
        self.headline, self.others = plain_label(26, GREY), plain_label(17, WHITE)
        self.headline.setFixedHeight(58)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for label in (self.headline, self.others):
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            layout.addWidget(label)

    def display(self, shown: Sequence[Shown], now_s: float, wall_s: float) -> None:
        text, ink, paper = "No alarms", GREY, "#11171c"
        if shown:
            entry, alarm = shown[0], shown[0].alarm
            state = "ended" if entry.latched else clock(now_s - alarm.t)
            text, ink, paper = (
                f"{_name(entry)}   {alarm.reason}   ({state})",
                "#000",
                PRIORITY_COLOURS[alarm.priority],
            )
            if not entry.acknowledged and wall_s * FLASH_HZ[alarm.priority] % 1 > 0.6:
                ink, paper = paper, "#222"
        sheet = f"color: {ink}; background: {paper}; font-size: 26px; font-weight: bold; padding-left: 12px"
        if sheet != self.headline.styleSheet():
            self.headline.setStyleSheet(sheet)
        self.headline.setText(text)
        self.others.setText("     ".join(_name(entry) + " (ended)" * entry.latched for entry in shown[1:]))


class Numbers(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(250)
        self._title, self.hr = plain_label(18, GREEN), plain_label(108, GREEN, bold=True)
        self.rhythm, self._details = plain_label(22, WHITE, bold=True), plain_label(18, GREY)
        self.rhythm.setWordWrap(True)
        layout = QVBoxLayout(self)
        for label in (self._title, self.hr, self.rhythm, self._details):
            layout.addWidget(label)
        layout.addStretch()

    def display(self, vitals: Vitals | None, limits: Limits) -> None:
        self._title.setText(f"HR /min   {limits.brady_bpm:g}–{limits.tachy_bpm:g}")
        self.hr.setText(_number(vitals.hr if vitals else None, "d"))
        self.rhythm.setText(vitals.rhythm if vitals and vitals.rhythm else UNKNOWN)
        lines = [f"PVC /min  {_number(vitals.pvc_per_min if vitals else None, 'd')}"]
        if vitals:
            lines += [f"ST {lead}  {_number(mv, '+.2f')} mV" for lead, mv in vitals.st.items()]
            lines += [f"Quality {lead}  {_number(share, '.0%')}" for lead, share in vitals.quality.items()]
        self._details.setText("\n".join(lines))


def _name(entry: Shown) -> str:
    return f"{MARKS[entry.alarm.priority]} {entry.alarm.name.replace('_', ' ')}"


def _number(value: float | None, form: str) -> str:
    return UNKNOWN if value is None else format(value, form)
