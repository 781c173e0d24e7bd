"""The top of the ward's window. It names the bed whose alarm is sounding."""

from datetime import datetime

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from monitor.gui.banner import PATIENT_STRETCH, TECHNICAL_STRETCH, AlarmField
from monitor.gui.style import GREY, ORANGE, SLATE, WHITE, Label, Line
from monitor.live.readout import age_words
from monitor.ward.beds import Ward, WardAlarm, bed_title

FIELD_PX = 56
TEXT_PX = 15
LARGE_PX = 20


class NamedField(AlarmField):
    chosen = Signal(str)  # a bed's name

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(FIELD_PX)
        self.alarm: WardAlarm | None = None

    def say(self, title: str, state: str = "", reason: str = "", ink: str = GREY, paper: str = SLATE) -> None:
        if self.alarm:
            title = f"{bed_title(self.alarm.bed_name)}   {title}"
        super().say(title, state, reason, ink, paper)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.alarm and self.alarm.bed:
            self.chosen.emit(self.alarm.bed.name)


class Headline(QWidget):
    def __init__(self, ward: Ward) -> None:
        super().__init__()
        self._ward = ward
        self.mark, self.about = Label(TEXT_PX, ORANGE, bold=True), Line(TEXT_PX, GREY)
        self.sound, self.time_of_day = Label(TEXT_PX, WHITE, bold=True), Label(LARGE_PX, WHITE, bold=True)
        self.patient, self.technical = NamedField(), NamedField()
        words, fields = QHBoxLayout(), QHBoxLayout()
        for label in (self.mark, self.about, self.sound, self.time_of_day):
            words.addWidget(label, int(label is self.about))
        words.setSpacing(TEXT_PX)
        fields.addWidget(self.patient, PATIENT_STRETCH)
        fields.addWidget(self.technical, TECHNICAL_STRETCH)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(3)
        rows.addLayout(words)
        rows.addLayout(fields)

    def display(self, alarms: list[WardAlarm], wall_s: float, *, audible: bool) -> None:
        """`alarms` begin with the one that sounds."""
        ward = self._ward
        for field, calm in ((self.patient, "No patient alarms"), (self.technical, "No technical alarms")):
            technical = field is self.technical
            field.alarm = next(
                (a for a in alarms if (a.entry.alarm.priority == "technical") == technical), None
            )
            if alarm := field.alarm:
                field.display(
                    alarm.entry,
                    ward.clock_s(alarm.bed),
                    wall_s,
                    "",
                    age_words(alarm.bed.feed.status) if alarm.bed else "",
                )
            else:
                field.say(calm if ward.hears_a_bed else "")
        self.mark.setText(ward.mark)
        self.about.setText(ward.summary)
        self.sound.setText("" if audible else "NO AUDIO DEVICE")
        self.time_of_day.setText(f"{datetime.now():%H:%M:%S}")
