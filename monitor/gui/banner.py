"""The alarm bar. Technical alarms have a field of their own, so that nothing hides a blind monitor."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from monitor.events import Alarm, Priority
from monitor.gui.style import (
    BLACK,
    GREY,
    LIGHTER_PERCENT,
    ORANGE,
    PRIORITY_COLOURS,
    SLATE,
    WHITE,
    Label,
    Line,
    font,
)
from monitor.live.board import Shown, alarm_title
from monitor.live.patient import BedStatus
from monitor.live.readout import Readout, age_words, alarms_off_words, clock

FLASH_HZ = {"high": 2.0, "medium": 0.6, "technical": 0.0}
LIT_SHARE = 0.6  # of a flash's cycle
UNWATCHED_PAPER = "#3b4a8c"  # no alarm's colour
UNWATCHED_REASONS = {
    "standby": "No alarms until beats return",
    "empty": "No patient is admitted, and no alarms are raised",
}
FIELD_PX = 60  # its height, at a scale of 1
OTHERS_PX = 15  # the size of the text under the fields, likewise
PADDING_PX = 10
PATIENT_STRETCH = 5
TECHNICAL_STRETCH = 4
# Shares of a field's height.
TITLE_SIZE = 0.48
STATE_SIZE = 0.3
REASON_SIZE = 0.27
REASON_TOP = 0.62

LEAST_SIZE_SHARE = 0.6  # text that is too long shrinks so far before any of it is cut
BETWEEN = "    "


def is_lit(priority: Priority, wall_s: float) -> bool:
    return wall_s * FLASH_HZ[priority] % 1 <= LIT_SHARE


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

    def display(self, entry: Shown, now_s: float, wall_s: float, remark: str, age: str = "") -> None:
        """`age` is for a bed that is out of touch, whose alarms may no longer hold."""
        alarm = entry.alarm
        lasted = age if age and alarm.priority != "technical" else clock(now_s - alarm.t)
        state = "ended" if entry.latched else "✓ " * entry.acknowledged + "again " * entry.reminder + lasted
        ink, paper = BLACK, PRIORITY_COLOURS[alarm.priority]
        if not entry.acknowledged and not is_lit(alarm.priority, wall_s):
            ink, paper = paper, SLATE
        self.say(alarm_title(alarm), state, "; ".join(filter(None, (alarm.reason, remark))), ink, paper)

    def say_unwatched(self, status: BedStatus) -> None:
        self.say(status.unwatched_words, "", UNWATCHED_REASONS[status.occupancy], WHITE, UNWATCHED_PAPER)

    def paintEvent(self, event: QPaintEvent) -> None:
        upper, height = QRectF(self.rect()).adjusted(PADDING_PX, 0, -PADDING_PX, 0), self.height()
        lower = upper.adjusted(0, REASON_TOP * height, 0, -2)
        if self.reason:
            upper.setBottom(lower.top())
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.paper)
            painter.setPen(self.ink)
            painter.setFont(font(STATE_SIZE * height, bold=True))
            painter.drawText(upper, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, self.state)
            upper.adjust(0, 0, -painter.fontMetrics().horizontalAdvance(f" {self.state}"), 0)
            _fit(painter, upper, self.title, TITLE_SIZE * height, bold=True)
            _fit(painter, lower, self.reason, REASON_SIZE * height, bold=False)


def _fit(painter: QPainter, box: QRectF, text: str, size_px: float, *, bold: bool) -> None:
    painter.setFont(font(size_px, bold=bold))
    share = box.width() / max(1, painter.fontMetrics().horizontalAdvance(f"{text} "))
    painter.setFont(font(int(size_px * min(1.0, max(LEAST_SIZE_SHARE, share))), bold=bold))
    text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
    painter.drawText(box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, text)


class OtherAlarms(Line):
    """Names the alarms that have no field, each in its colour, and counts those that do not fit."""

    def __init__(self) -> None:
        super().__init__(OTHERS_PX, WHITE, bold=True)
        self._entries: Sequence[Shown] = ()

    def display(self, entries: Sequence[Shown]) -> None:
        self._entries = entries
        self.setText(BETWEEN.join(map(_brief, entries)))

    def fitting(self) -> list[tuple[str, str]]:
        """What is drawn, with its colour."""
        named = [(_brief(entry), PRIORITY_COLOURS[entry.alarm.priority]) for entry in self._entries]
        parts = list(named)
        while named and self._width_of(parts) > self.width():
            named.pop()
            parts = [*named, (f"+{len(self._entries) - len(named)} more", WHITE)]
        return parts

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.rect()
        with QPainter(self) as painter:
            for text, colour in self.fitting():
                painter.setPen(QColor(colour).lighter(LIGHTER_PERCENT))
                painter.drawText(room, self.alignment(), text)
                room.adjust(self.fontMetrics().horizontalAdvance(text + BETWEEN), 0, 0, 0)

    def _width_of(self, parts: Sequence[tuple[str, str]]) -> int:
        return self.fontMetrics().horizontalAdvance(BETWEEN.join(text for text, _ in parts))


def _brief(entry: Shown) -> str:
    lead = f" ({entry.alarm.lead})" if entry.alarm.lead else ""
    return alarm_title(entry.alarm) + lead + " (ended)" * entry.latched


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.patient, self.technical = AlarmField(), AlarmField()
        self.others, self.switched_off = OtherAlarms(), Label(OTHERS_PX, ORANGE, bold=True)
        fields, under = QHBoxLayout(), QHBoxLayout()
        fields.addWidget(self.patient, PATIENT_STRETCH)
        fields.addWidget(self.technical, TECHNICAL_STRETCH)
        under.addWidget(self.others, 1)
        under.addSpacing(PADDING_PX)
        under.addWidget(self.switched_off)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(3)
        rows.addLayout(fields)
        rows.addLayout(under)

    def set_scale(self, scale: float) -> None:
        for label in (self.others, self.switched_off):
            label.set_size(OTHERS_PX * scale)
        for part in (self.patient, self.technical):
            part.setFixedHeight(round(FIELD_PX * scale))

    def display(self, readout: Readout, now_s: float, wall_s: float, remark: Callable[[Alarm], str]) -> None:
        shown, status = readout.board.shown(), readout.status
        technical = [entry for entry in shown if entry.alarm.priority == "technical"]
        patient = [entry for entry in shown if entry.alarm.priority != "technical"]
        if patient:
            self.patient.display(patient[0], now_s, wall_s, remark(patient[0].alarm), age_words(status))
        elif status.unwatched_words:
            self.patient.say_unwatched(status)
        else:
            self.patient.say("" if technical else readout.calm_words)
        if technical:
            self.technical.display(technical[0], now_s, wall_s, "")
        if bool(technical) == self.technical.isHidden():
            self.technical.setVisible(bool(technical))
        high = [entry for entry in patient[1:] if entry.alarm.priority == "high"]
        self.others.display([*high, *technical[1:], *patient[1 + len(high) :]])
        self.switched_off.setText(alarms_off_words(readout.board.limits))
