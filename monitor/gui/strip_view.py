"""A still strip on its grid, with calipers: drag across it to measure."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from monitor.gui.paper import MARK_MM, MOST_AUTOMATIC_GAIN, SCREEN, Lane, Paper, fitted, screen_px_per_mm
from monitor.gui.style import BLACK, PRIORITY_COLOURS, VIOLET, WHITE, Line
from monitor.live.history import STRIP_S, Strip
from monitor.live.preferences import AUTOMATIC, Display
from monitor.live.readout import clock
from replay.annotations import AAMI_CLASS, Span

ROW_PX = 20  # for the letters
CAPTION_PX = 13
LEAST_LANE_PX = 60  # of each of many leads; past that they scroll
BAND_OPACITY = 0.4  # behind the trace, so that the grid still shows
CLICK_PX = 4  # a shorter drag is a click
FOCUS_PX = 26  # the width of the frame round the time in focus
SHORTEST_CYCLE_S = 0.1  # less is no heart cycle, so it is given no rate
HINT = "Drag across the strip to measure."


class Canvas(QWidget):
    measured = Signal(str)
    picked = Signal(float)  # the stream time under a click
    dragged = Signal(float, float)  # those at the calipers' two ends

    def __init__(self) -> None:
        super().__init__()
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.strip: Strip | None = None
        self.mm_per_s = Display.mm_per_s
        self.focus_s: float | None = None
        self.mm_per_mv = AUTOMATIC
        self.columns: list[int] = []  # the leads to show, if not those that were analysed
        self.shows_intervals = False
        self.bands: list[tuple[Span, QColor]] = []  # tinted behind the trace
        self._calipers: QLineF | None = None

    def set_strip(self, strip: Strip | None, mm_per_s: float, focus_s: float | None = None) -> None:
        self.strip, self.mm_per_s, self.focus_s, self._calipers = strip, mm_per_s, focus_s, None
        length_s = strip.end_s - strip.start_s if strip else STRIP_S
        self.setFixedWidth(round((MARK_MM + length_s * mm_per_s) * screen_px_per_mm(self)) + 2)
        self.setMinimumHeight(ROW_PX + len(self.columns) * LEAST_LANE_PX if len(self.columns) > 2 else 0)
        self.update()

    def lanes(self, strip: Strip) -> list[Lane]:
        columns, lanes = self.columns or strip.columns_analysed, []
        height = (self.height() - ROW_PX) / len(columns)
        for row, lead in enumerate(columns):
            gain, middle_mv = fitted(
                strip.samples[:, lead], height / screen_px_per_mm(self), MOST_AUTOMATIC_GAIN
            )
            lanes.append(Lane(lead, ROW_PX + row * height, height, self.mm_per_mv or gain, middle_mv))
        return lanes

    def paper(self, strip: Strip, painter: QPainter | None = None) -> Paper:
        """Without a painter, it only converts between time and place."""
        px_per_mm = screen_px_per_mm(self)
        return Paper(
            painter or QPainter(), SCREEN, px_per_mm, self.mm_per_s, strip.start_s, MARK_MM * px_per_mm
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._calipers = QLineF(event.position(), event.position())
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.strip and self._calipers is not None:
            self._calipers.setP2(event.position())
            self.measured.emit(self._reading(self.strip, self._calipers))
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self.strip or self._calipers is None:
            return
        if self._calipers.length() > CLICK_PX:
            self.dragged.emit(*map(self.paper(self.strip).t, (self._calipers.x1(), self._calipers.x2())))
            return
        self._calipers = None
        self.measured.emit(HINT)
        self.update()
        if event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(self.paper(self.strip).t(event.position().x()))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), BLACK)
            if not (strip := self.strip):
                return
            paper = self.paper(strip, painter)
            for span, colour in self.bands:
                left, right = (paper.x(min(max(t, strip.start_s), strip.end_s)) for t in span[:2])
                painter.fillRect(QRectF(left, 0, right - left, ROW_PX), colour)
                painter.setOpacity(BAND_OPACITY)
                painter.fillRect(QRectF(left, ROW_PX, right - left, self.height()), colour)
                painter.setOpacity(1)
            paper.grid(QRectF(self.rect()).adjusted(paper.left, ROW_PX, 0, 0), QPointF(paper.left, ROW_PX))
            if alarm := strip.alarm:
                painter.setPen(QPen(QColor(PRIORITY_COLOURS[alarm.priority]), 1, Qt.PenStyle.DashLine))
                painter.drawLine(QLineF(paper.x(alarm.at), ROW_PX, paper.x(alarm.at), self.height()))
            for lane in self.lanes(strip):
                paper.strip_lane(lane, strip, CAPTION_PX, caption_left=-self.x())
            paper.letters(((beat.t, beat.label) for beat in strip.beats), 0, ROW_PX)
            paper.p_waves(strip.p_waves, 2, ROW_PX - 4)
            if self.shows_intervals:
                times = (beat.t for beat in strip.beats if beat.label in AAMI_CLASS)
                paper.intervals(
                    times, self.visibleRegion().boundingRect().bottom() - CAPTION_PX, CAPTION_PX + 1
                )
            if self.focus_s is not None:
                painter.setPen(QPen(QColor(VIOLET), 2))
                painter.drawRect(QRectF(paper.x(self.focus_s) - FOCUS_PX / 2, 1, FOCUS_PX, ROW_PX))
            if self._calipers is not None:
                self._paint_calipers(painter, self._calipers)

    def _paint_calipers(self, painter: QPainter, calipers: QLineF) -> None:
        painter.setPen(WHITE)
        for point in (calipers.p1(), calipers.p2()):
            painter.drawLine(QLineF(point.x(), ROW_PX, point.x(), self.height()))
            painter.drawLine(QLineF(calipers.x1(), point.y(), calipers.x2(), point.y()))

    def _reading(self, strip: Strip, calipers: QLineF) -> str:
        px_per_mm = screen_px_per_mm(self)
        seconds = abs(calipers.dx()) / px_per_mm / self.mm_per_s
        parts = [f"{1000 * seconds:.0f} ms"]
        if seconds >= SHORTEST_CYCLE_S:
            parts.append(f"{60 / seconds:.0f}/min")
        if strip.info.calibrated:
            lanes = self.lanes(strip)
            lane = next((lane for lane in reversed(lanes) if lane.top <= calipers.y1()), lanes[0])
            parts.append(f"{(calipers.y1() - calipers.y2()) / px_per_mm / lane.mm_per_mv:+.2f} mV")
        return "   ".join(parts)


class StripView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.canvas, self.caption = Canvas(), Line(15, WHITE, bold=True)
        self._scroll, self._title = QScrollArea(widgetResizable=True), ""
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setWidget(self.canvas)
        self._scroll.horizontalScrollBar().valueChanged.connect(lambda _: self.canvas.update())
        self._scroll.verticalScrollBar().valueChanged.connect(lambda _: self.canvas.update())
        self.canvas.measured.connect(self._say)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        self.header = QHBoxLayout()  # for the owner to add to
        self.header.addWidget(self.caption, 1)
        layout.addLayout(self.header)
        layout.addWidget(self._scroll)

    def display(self, strip: Strip | None, mm_per_s: float, word: str, focus_s: float | None = None) -> None:
        """Shows the strip's end, or else frames `focus_s` and brings it to the middle."""
        self.canvas.set_strip(strip, mm_per_s, focus_s)
        self._title = (
            f"{word} {strip.when or f'{clock(strip.start_s)}–{clock(strip.end_s)}'}" if strip else word
        )
        self._say(HINT if strip else "")
        QTimer.singleShot(0, self, self._scroll_to_focus)  # once it is laid out

    def fitting_s(self, mm_per_s: float) -> float:
        """The length of strip that fills the width."""
        room_px = self.width() - self._scroll.verticalScrollBar().sizeHint().width() - 2
        return (room_px / screen_px_per_mm(self) - MARK_MM) / mm_per_s

    def _scroll_to_focus(self) -> None:
        bar, canvas = self._scroll.horizontalScrollBar(), self.canvas
        if canvas.strip and canvas.focus_s is not None:
            bar.setValue(round(canvas.paper(canvas.strip).x(canvas.focus_s) - self._scroll.width() / 2))
        else:
            bar.setValue(bar.maximum())

    def _say(self, measure: str) -> None:
        self.caption.setText(f"{self._title}    {measure}")
