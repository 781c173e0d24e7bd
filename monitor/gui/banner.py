"""The alarm bar. Technical alarms have a field of their own, so that nothing hides a blind monitor."""

from collections.abc import Callable

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from monitor.events import Alarm
from monitor.gui.style import BLACK, GREY, PRIORITY_COLOURS, SLATE, WHITE, Line, alarm_title, font
from monitor.live.board import Shown
from monitor.live.readout import Readout, clock

FLASH_HZ = {"high": 2.0, "medium": 0.6, "technical": 0.0}
LIT = 0.6  # of a flash's cycle


class AlarmField(QWidget):
    """One alarm: its name, how long it has lasted, and under them why it fired."""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.title = self.state = self.reason = ""
        self.ink, self.paper = GREY, SLATE

    def say(self, title: str, state: str = "", reason: str = "", ink: str = GREY, paper: str = SLATE) -> None:
        if (title, state, reason, ink, paper) != (self.title, self.state, self.reason, self.ink, self.paper):
            self.title, self.state, self.reason, self.ink, self.paper = title, state, reason, ink, paper
            self.update()

    def display(self, entry: Shown, now_s: float, wall_s: float, remark: str) -> None:
        alarm = entry.alarm
        state = "ended" if entry.latched else "✓ " * entry.acknowledged + clock(now_s - alarm.t)
        ink, paper = BLACK, PRIORITY_COLOURS[alarm.priority]
        if not entry.acknowledged and wall_s * FLASH_HZ[alarm.priority] % 1 > LIT:
            ink, paper = paper, SLATE
        self.say(alarm_title(alarm), state, "; ".join(filter(None, (alarm.reason, remark))), ink, paper)

    def paintEvent(self, event: QPaintEvent) -> None:
        inside, height = QRectF(self.rect()).adjusted(10, 0, -10, 0), self.height()
        upper = inside.adjusted(0, 0, 0, -0.36 * height * bool(self.reason))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.paper)
            painter.setPen(self.ink)
            painter.setFont(font(0.3 * height, bold=True))
            painter.drawText(upper, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, self.state)
            upper.adjust(0, 0, -painter.fontMetrics().horizontalAdvance(f" {self.state}"), 0)
            _fit(painter, upper, self.title, 0.48 * height, bold=True)
            _fit(painter, inside.adjusted(0, 0.6 * height, 0, -2), self.reason, 0.27 * height, bold=False)


def _fit(painter: QPainter, box: QRectF, text: str, size_px: float, *, bold: bool) -> None:
    """Shrinks the text by up to a third before it cuts any."""
    painter.setFont(font(size_px, bold=bold))
    share = box.width() / max(1, painter.fontMetrics().horizontalAdvance(text))
    painter.setFont(font(int(size_px * min(1.0, max(0.67, 0.98 * share))), bold=bold))
    text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
    painter.drawText(box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, text)


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.patient, self.technical, self.others = AlarmField(), AlarmField(), Line(15, WHITE, bold=True)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(3)
        self._grid.addWidget(self.patient, 0, 0)
        self._grid.addWidget(self.technical, 0, 1)
        self._grid.addWidget(self.others, 1, 0, 1, 2)
        self._grid.setColumnStretch(0, 5)
        self._grid.setColumnStretch(1, 4)

    def set_scale(self, scale: float) -> None:
        self.others.set_size(15 * scale)
        for part in (self.patient, self.technical):
            part.setFixedHeight(round(60 * scale))

    def display(self, readout: Readout, now_s: float, wall_s: float, remark: Callable[[Alarm], str]) -> None:
        shown = readout.board.shown()
        technical = [entry for entry in shown if entry.alarm.priority == "technical"]
        patient = [entry for entry in shown if entry not in technical]
        if patient:
            self.patient.display(patient[0], now_s, wall_s, remark(patient[0].alarm))
        else:
            self.patient.say("" if technical else readout.calm_words)
        if technical:
            self.technical.display(technical[0], now_s, wall_s, "")
        if bool(technical) == self.technical.isHidden():
            self.technical.setVisible(bool(technical))
            self._grid.setColumnStretch(1, 4 * bool(technical))
        self.others.setText("    ".join(map(_brief, patient[1:] + technical[1:])))


def _brief(entry: Shown) -> str:
    lead = f" {entry.alarm.lead}" if entry.alarm.lead else ""
    return alarm_title(entry.alarm) + lead + " (ended)" * entry.latched
