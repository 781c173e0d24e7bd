"""One bed among many: its name, one lead, the heart rate, and its gravest alarms in their colours."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QMargins, QRect, Qt, Signal
from PySide6.QtGui import QFontMetrics, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from monitor.events import Alarm, Event, Priority, Vitals
from monitor.gui.banner import AlarmField, is_lit
from monitor.gui.style import BLACK, GREEN, GREY, ORANGE, PRIORITY_COLOURS, SLATE, WHITE, font
from monitor.gui.ward.sweep import Sweep
from monitor.gui.ward.traces import Traces
from monitor.live.leads_in_use import spares_words
from monitor.live.patient import BedStatus
from monitor.live.readout import age_words, alarms_off_words, figure, pause_words, remote_notes
from monitor.ward.place import Place

KIND_MARKS = {"replay": "REPLAY", "simulated": "SIMULATED", "live": ""}
CALM_FRAME = "#2a333b"
FRAME_PX = 2
PADDING_PX = 4
INSET = QMargins(PADDING_PX, 0, PADDING_PX, 0)
HEADER_SHARE = 0.24  # of the sector's height,
HEADER_RANGE_PX = (20, 44)  # within these bounds
TITLE_SIZE = 0.7  # of the header's height, for a name or an alarm
CALM_SIZE = 0.52  # likewise, for a rhythm or a time
LEAST_SIZE_SHARE = 0.7  # text that is too long shrinks so far before any of it is cut
NOTES_SHARE = 0.5  # of the header's height
LEAST_NOTES_PX = 12
LABEL_SHARE = 0.5  # of the notes' row, at most, where there are notes too
TEXT_SIZE = 0.8  # of its box's height, for the rate and the notes
RATE_SIZE = 0.4  # of its box's width, at most, so that three digits fit
NAME_SHARE = 0.4  # of the sector's width, at most
RATE_SHARE = 0.22  # likewise
NARROW_PX = 300  # in a narrower sector the alarms take a row of their own,
LOW_PX = 110  # unless it is so low that the trace needs that row,
LEAST_ONE_ROW_PX = 240  # and wide enough to do without
NARROW_RATE_SHARE = 0.36
ROOM_FOR_TIME = 9  # a field needs to be this many times as wide as high to say how long its alarm has lasted
LOOK_S = 0.5  # how often a sector is brought up to date when there is no news of its bed


class _BriefField(AlarmField):
    """Gives all its height to the alarm's name, and leaves the reason to the ward's list."""

    def say(self, title: str, state: str = "", reason: str = "", ink: str = GREY, paper: str = SLATE) -> None:
        if self.width() < ROOM_FOR_TIME * self.height():
            state = "" if state.endswith("ago") else state.rstrip("0123456789: ")  # the notes give the age
        super().say(title, state, "", ink, paper)

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.rect().adjusted(PADDING_PX, 0, -PADDING_PX, 0)
        title_size = CALM_SIZE if self.ink == GREY else TITLE_SIZE
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.paper)
            painter.setPen(self.ink)
            painter.setFont(font(CALM_SIZE * self.height(), bold=True))
            painter.drawText(room, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, self.state)
            room.adjust(0, 0, -painter.fontMetrics().horizontalAdvance(self.state), 0)
            _write(painter, room, self.title, title_size * self.height(), Qt.TextElideMode.ElideRight)


class Sector(QWidget):
    chosen = Signal()

    def __init__(self, bed: Place, parent: QWidget, traces: Traces) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.bed, self._traces = bed, traces
        self.patient, self.technical = _BriefField(), _BriefField()
        for part in (self.patient, self.technical):
            part.setParent(self)
        self.technical.hide()
        self.rate, self.notes, self.frame_colour = figure(None), "", CALM_FRAME
        self.label, self._open = "", False
        self._flashing: Priority | None = None
        self._looked_s = -math.inf
        self._lay_out()
        self.place_pen()

    def set_open(self, is_open: bool) -> None:
        """Marks the bed whose full view is on show."""
        if is_open != self._open:
            self._open = is_open
            self.update()

    def show_state(self, events: Sequence[Event], wall_s: float) -> None:
        news = events and any(isinstance(event, Alarm | Vitals) for event in events)
        flashes = self._flashing and is_lit(self._flashing, wall_s) != is_lit(self._flashing, self._looked_s)
        if news or flashes or wall_s - self._looked_s >= LOOK_S:
            self._looked_s = wall_s
            self._show_state(wall_s)

    def advance(self, events: Sequence[Event], elapsed_s: float) -> None:
        if self.pen.feed is not self.bed.feed:
            self.place_pen()
        self.pen.advance(events, elapsed_s)

    def place_pen(self) -> None:
        """On the sheet as it now is."""
        self.pen = Sweep(self.bed.feed, self.bed.readout, self._traces, self.trace_area)

    @property
    def trace_area(self) -> QRect:
        """In the grid."""
        return self._trace_box.translated(self.pos())

    def put_at(self, place: QRect) -> None:
        self.setGeometry(place)
        self._lay_out()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.chosen.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.chosen.emit()
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        area = event.rect()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), WHITE if self.hasFocus() else self.frame_colour)
            painter.fillRect(self.rect().adjusted(FRAME_PX, FRAME_PX, -FRAME_PX, -FRAME_PX), BLACK)
            if area.intersects(self._name_box):
                painter.fillRect(self._name_box, WHITE if self._open else CALM_FRAME)
                painter.setPen(BLACK if self._open else WHITE)
                # A long name loses its middle, since its end is what tells it from its neighbours.
                _write(
                    painter, self._name_box - INSET, self._name, self._name_px, Qt.TextElideMode.ElideMiddle
                )
            rate_px = min(TEXT_SIZE * self._rate_box.height(), RATE_SIZE * self._rate_box.width())
            painter.setFont(font(rate_px, bold=True))
            painter.setPen(GREEN)
            painter.drawText(self._rate_box, Qt.AlignmentFlag.AlignCenter, self.rate)
            if area.intersects(self._notes_box):
                self._paint_notes(painter)

    def _paint_notes(self, painter: QPainter) -> None:
        room, size_px = self._notes_box - INSET, TEXT_SIZE * self._notes_box.height()
        if self.label:
            wanted_px = QFontMetrics(font(size_px, bold=True)).horizontalAdvance(self.label) + PADDING_PX
            label_px = min(wanted_px, round(LABEL_SHARE * room.width()) if self.notes else room.width())
            painter.setPen(WHITE)
            _write(
                painter,
                room.adjusted(0, 0, label_px - room.width(), 0),
                self.label,
                size_px,
                Qt.TextElideMode.ElideRight,
            )
            room.adjust(label_px + PADDING_PX, 0, 0, 0)
        painter.setPen(ORANGE)
        _write(painter, room, self.notes, size_px, Qt.TextElideMode.ElideRight)

    def _show_state(self, wall_s: float) -> None:
        feed, readout, status = self.bed.feed, self.bed.readout, self.bed.feed.status
        shown, vitals = readout.board.shown(), readout.vitals
        technical = [entry for entry in shown if entry.alarm.priority == "technical"]
        patient = [entry for entry in shown if entry.alarm.priority != "technical"]
        if patient:
            self.patient.display(patient[0], feed.clock_s, wall_s, "", age_words(status))
        elif status.unwatched_words:
            self.patient.say_unwatched(status)
        elif technical:
            self.patient.display(technical[0], feed.clock_s, wall_s, "")
        else:
            self.patient.say("Ended" if feed.finished else vitals.rhythm or readout.calm_words)
        if both := bool(technical and (patient or status.unwatched_words)):  # nothing hides a blind monitor
            self.technical.display(technical[0], feed.clock_s, wall_s, "")
        if both == self.technical.isHidden() or self._name != self.bed.name:
            self.technical.setVisible(both)
            self._lay_out()
            self.update()
        self._flashing = next((entry.alarm.priority for entry in patient[:1] if not entry.acknowledged), None)
        rate = figure(None if feed.finished else vitals.hr)
        if rate != self.rate:
            self.rate = rate
            self.update(self._rate_box)
        if (notes := self._notes(status, len(shown) - bool(patient) - bool(technical), wall_s)) != self.notes:
            self.notes = notes
            self.update(self._notes_box)
        colour = PRIORITY_COLOURS[shown[0].alarm.priority] if shown else CALM_FRAME
        if (colour, status.label) != (self.frame_colour, self.label):
            self.frame_colour, self.label = colour, status.label
            self.update()

    def _notes(self, status: BedStatus, more_alarms: int, wall_s: float) -> str:
        """What matters most comes first, since a small sector cuts the end."""
        feed, board = self.bed.feed, self.bed.readout.board
        notes = (
            KIND_MARKS[feed.info.kind],
            f"last heard {age}" if (age := age_words(status)) else "",
            pause_words(board.audio_pause_left_s(wall_s)),
            spares_words(self.bed.readout.leads, self.bed.feed.info),
            *remote_notes(status),
            "PAUSED" if feed.paused else "",
            f"+{more_alarms} more" if more_alarms else "",
            alarms_off_words(board.limits),
        )
        return "  ·  ".join(filter(None, notes))

    def _lay_out(self) -> None:
        inside = self.rect().adjusted(FRAME_PX, FRAME_PX, -FRAME_PX, -FRAME_PX)
        left, top, width = inside.left(), inside.top(), inside.width()
        low = inside.height() < LOW_PX and width >= LEAST_ONE_ROW_PX
        narrow, (least, most) = width < NARROW_PX and not low, HEADER_RANGE_PX
        header = round(min(most, max(least, HEADER_SHARE * min(inside.height(), width / 3))))
        self._name, self._name_px = self.bed.name, TITLE_SIZE * header
        self.setAccessibleName(self._name)
        notes = round(max(LEAST_NOTES_PX, NOTES_SHARE * header)) if inside.height() > 3 * header else 0
        self._notes_box = QRect(left, inside.bottom() + 1 - notes, width, notes)
        rate_width = round((NARROW_RATE_SHARE if narrow else RATE_SHARE) * width)
        if narrow:
            self._name_box = QRect(left, top, width - rate_width, header)
            self._rate_box = QRect(self._name_box.right() + 1, top, rate_width, header)
            fields = QRect(left, top + header, width, header)
        else:
            name_width = min(round(NAME_SHARE * width), max(2 * header, self._name_width()))
            self._name_box = QRect(left, top, name_width, header)
            fields = QRect(left + name_width, top, width - name_width, header)
        body = QRect(left, fields.bottom() + 1, width, self._notes_box.top() - fields.bottom() - 1)
        if not narrow:
            self._rate_box = body.adjusted(width - rate_width, 0, 0, 0)
            body.adjust(0, 0, -rate_width, 0)
        self._trace_box = body if body.isValid() else QRect()
        half = fields.width() // 2
        self.patient.setGeometry(fields if self.technical.isHidden() else fields.adjusted(0, 0, -half, 0))
        self.technical.setGeometry(fields.adjusted(fields.width() - half, 0, 0, 0))

    def _name_width(self) -> int:
        return QFontMetrics(font(self._name_px, bold=True)).horizontalAdvance(self.bed.name) + 3 * PADDING_PX


def _write(painter: QPainter, box: QRect, text: str, size_px: float, cut: Qt.TextElideMode) -> None:
    painter.setFont(font(size_px, bold=True))
    if (wanted_px := painter.fontMetrics().horizontalAdvance(text)) > box.width():
        painter.setFont(font(int(size_px * max(LEAST_SIZE_SHARE, box.width() / wanted_px)), bold=True))
        text = painter.fontMetrics().elidedText(text, cut, box.width())
    painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)
