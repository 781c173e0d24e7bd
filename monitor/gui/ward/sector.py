"""One bed among many: its name, one lead, the heart rate, and its gravest alarms in their colours."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QMargins, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QFontMetrics, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from monitor.events import Event
from monitor.gui.banner import AlarmField
from monitor.gui.paper import Paper
from monitor.gui.pen import Pen
from monitor.gui.style import BLACK, GREEN, GREY, ORANGE, PRIORITY_COLOURS, SLATE, WHITE, font
from monitor.live.board import Shown
from monitor.live.preferences import Display
from monitor.live.readout import alarms_off_words, clock, figure
from monitor.ward.place import Place

ONE_LEAD = Display(leads_shown=1)
KIND_MARKS = {"replay": "REPLAY", "simulated": "SIMULATED", "live": ""}
CALM_FRAME = "#2a333b"
FRAME_PX = 2
PADDING_PX = 4
HEADER_SHARE = 0.24  # of the sector's height,
HEADER_RANGE_PX = (20, 44)  # within these bounds
TITLE_SIZE = 0.7  # of the header's height, for a name or an alarm
CALM_SIZE = 0.52  # likewise, for a rhythm or a time
LEAST_SIZE_SHARE = 0.7  # text that is too long shrinks so far before any of it is cut
NOTES_SHARE = 0.5  # of the header's height
LEAST_NOTES_PX = 10
TEXT_SIZE = 0.8  # of its box's height, for the rate and the notes
RATE_SIZE = 0.4  # of its box's width, at most, so that three digits fit
NAME_SHARE = 0.4  # of the sector's width, at most
RATE_SHARE = 0.24  # likewise
NARROW_PX = 300  # in a narrower sector the alarms take a row of their own
NARROW_RATE_SHARE = 0.36
ROOM_FOR_TIME = 9  # a field needs to be this many times as wide as high to say how long its alarm has lasted
ROOM_FOR_CAPTION_PX = 36  # on a lower trace it would hide the beats
CALM_LOOK_S = 0.5  # how often a bed with no news and no alarm has its numbers looked at


class _BriefField(AlarmField):
    """Gives all its height to the alarm's name, and leaves the reason to the ward's list."""

    def say(self, title: str, state: str = "", reason: str = "", ink: str = GREY, paper: str = SLATE) -> None:
        if self.width() < ROOM_FOR_TIME * self.height():
            state = state.rstrip("0123456789: ")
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


class _LeanPen(Pen):
    """Always sweeps, so it needs no canvas to scroll, and paints each patch straight onto the screen."""

    def paintEvent(self, event: QPaintEvent) -> None:
        self.frames += 1
        self._stale, area = False, QRectF(event.rect())
        with QPainter(self) as painter:
            paper = self._paper(painter)
            self._paint_patch(paper, area)
            if area.left() < self._caption_right():
                painter.setClipping(False)
                self._paint_margin(paper)

    def _new_canvas(self) -> QPixmap:
        return QPixmap()

    def _redraw(self, area: QRect) -> None:
        """Stops short of the last lap's trace, which halves the cost of a frame."""
        self.update(area.adjusted(0, 0, -2 * math.ceil(self._reach_px + 1), 0))

    def _paint_margin(self, paper: Paper) -> None:
        if self.height() >= ROOM_FOR_CAPTION_PX:
            super()._paint_margin(paper)


class Sector(QWidget):
    chosen = Signal()

    def __init__(self, bed: Place, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName(bed.name)
        self.bed, self._feed = bed, bed.feed
        self.patient, self.technical = _BriefField(), _BriefField()
        self.pen = _LeanPen(bed.feed, bed.readout, ONE_LEAD)
        for part in (self.patient, self.technical, self.pen):
            part.setParent(self)
        self.technical.hide()
        self.rate, self.notes, self.frame_colour = figure(None), "", CALM_FRAME
        self._open = self._alarming = False
        self._owed: list[Event] = []
        self._owed_s, self._looked_s = 0.0, -math.inf
        self._lay_out()

    def set_open(self, is_open: bool) -> None:
        """Marks the bed whose full view is on show."""
        if is_open != self._open:
            self._open = is_open
            self.update()

    def show_state(self, events: Sequence[Event], wall_s: float) -> None:
        if events or self._alarming or wall_s - self._looked_s >= CALM_LOOK_S:
            self._looked_s = wall_s
            self._show_state(wall_s)

    def advance(self, events: Sequence[Event], elapsed_s: float, its_turn: bool) -> None:
        """Out of turn, it only saves up what the pen is owed."""
        if self.bed.feed is not self._feed:
            self._feed, old = self.bed.feed, self.pen
            self.pen = _LeanPen(self._feed, self.bed.readout, ONE_LEAD)
            self.pen.setParent(self)
            self.pen.setGeometry(old.geometry())
            self.pen.show()
            old.deleteLater()
        self._owed += events
        self._owed_s += elapsed_s
        if its_turn:
            owed, owed_s, self._owed, self._owed_s = self._owed, self._owed_s, [], 0.0
            self.pen.advance(owed, owed_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.chosen.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.chosen.emit()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), WHITE if self.hasFocus() else self.frame_colour)
            painter.fillRect(self.rect().adjusted(FRAME_PX, FRAME_PX, -FRAME_PX, -FRAME_PX), BLACK)
            painter.fillRect(self._name_box, WHITE if self._open else CALM_FRAME)
            painter.setPen(BLACK if self._open else WHITE)
            inset = QMargins(PADDING_PX, 0, PADDING_PX, 0)
            # A long name loses its middle, since its end is what tells it from its neighbours.
            _write(
                painter, self._name_box - inset, self.bed.name, self._name_px, Qt.TextElideMode.ElideMiddle
            )
            rate_px = min(TEXT_SIZE * self._rate_box.height(), RATE_SIZE * self._rate_box.width())
            painter.setFont(font(rate_px, bold=True))
            painter.setPen(GREEN)
            painter.drawText(self._rate_box, Qt.AlignmentFlag.AlignCenter, self.rate)
            painter.setPen(ORANGE)
            notes_px = TEXT_SIZE * self._notes_box.height()
            _write(painter, self._notes_box - inset, self.notes, notes_px, Qt.TextElideMode.ElideRight)

    def _show_state(self, wall_s: float) -> None:
        feed, readout = self.bed.feed, self.bed.readout
        shown, vitals = readout.board.shown(), readout.vitals
        technical = [entry for entry in shown if entry.alarm.priority == "technical"]
        patient = [entry for entry in shown if entry.alarm.priority != "technical"]
        if first := patient or technical:
            self.patient.display(first[0], feed.clock_s, wall_s, "")
        else:
            self.patient.say("Ended" if feed.finished else vitals.rhythm or readout.calm_words)
        if both := bool(patient and technical):  # nothing hides that the monitor is blind
            self.technical.display(technical[0], feed.clock_s, wall_s, "")
        if both == self.technical.isHidden():
            self.technical.setVisible(both)
            self._lay_out()
        self._alarming = bool(shown)
        rate = figure(None if feed.finished else vitals.hr)
        if rate != self.rate:
            self.rate = rate
            self.update(self._rate_box)
        colour = PRIORITY_COLOURS[shown[0].alarm.priority] if shown else CALM_FRAME
        if (notes := self._notes(shown, 1 + both, wall_s), colour) != (self.notes, self.frame_colour):
            self.notes, self.frame_colour = notes, colour
            self.update()

    def _notes(self, shown: list[Shown], in_fields: int, wall_s: float) -> str:
        feed, board = self.bed.feed, self.bed.readout.board
        paused_s = board.audio_pause_left_s(wall_s)
        notes = (
            KIND_MARKS[feed.info.kind],
            "PAUSED" if feed.paused else "",
            f"AUDIO PAUSED {clock(paused_s)}" if paused_s else "",
            f"+{len(shown) - in_fields} more" if len(shown) > in_fields else "",
            alarms_off_words(board.limits),
        )
        return "  ·  ".join(filter(None, notes))

    def _lay_out(self) -> None:
        inside = self.rect().adjusted(FRAME_PX, FRAME_PX, -FRAME_PX, -FRAME_PX)
        left, top, width = inside.left(), inside.top(), inside.width()
        narrow, (least, most) = width < NARROW_PX, HEADER_RANGE_PX
        header = round(min(most, max(least, HEADER_SHARE * min(inside.height(), width / 3))))
        self._name_px = TITLE_SIZE * header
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
        self.pen.setGeometry(body.x(), body.y(), max(1, body.width()), max(1, body.height()))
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
