"""A still strip on its grid, with calipers: drag across it to measure."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from monitor.gui.paper import MARK_MM, SCREEN, Lane, Paper, fitted, screen_px_per_mm
from monitor.gui.style import BLACK, PRIORITY_COLOURS, WHITE, Line
from monitor.live.history import STRIP_S, Strip
from monitor.live.readout import clock

ROW = 20  # pixels, for the letters
HINT = "Drag across the strip to measure."


class Canvas(QWidget):
    measured = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.strip: Strip | None = None
        self.mm_per_s = 25.0
        self._points: list[QPointF] = []

    def set_strip(self, strip: Strip | None, mm_per_s: float) -> None:
        self.strip, self.mm_per_s, self._points = strip, mm_per_s, []
        self.setFixedWidth(round((MARK_MM + STRIP_S * mm_per_s) * screen_px_per_mm(self)) + 2)
        self.update()

    def lanes(self, strip: Strip) -> list[Lane]:
        height = (self.height() - ROW) / len(strip.info.leads)
        fits = (fitted(lead, height / screen_px_per_mm(self), most=20.0) for lead in strip.samples.T)
        return [Lane(lead, ROW + lead * height, height, *fit) for lead, fit in enumerate(fits)]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._points = [event.position()]
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not (self.strip and self._points):
            return
        start, end = self._points = [self._points[0], event.position()]
        across_mm = (end - start) / screen_px_per_mm(self)
        seconds = abs(across_mm.x()) / self.mm_per_s
        parts = [f"{1000 * seconds:.0f} ms", *([f"{60 / seconds:.0f}/min"] if seconds >= 0.1 else [])]
        if self.strip.info.calibrated:
            lanes = self.lanes(self.strip)
            gain = lanes[-1 if start.y() >= lanes[-1].top else 0].mm_per_mv
            parts.append(f"{-across_mm.y() / gain + 0.0:+.2f} mV")
        self.measured.emit("   ".join(parts))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), BLACK)
            if not (strip := self.strip):
                return
            mm, info = screen_px_per_mm(self), strip.info
            paper = Paper(painter, SCREEN, mm, self.mm_per_s, strip.start_s, MARK_MM * mm)
            paper.grid(QRectF(self.rect()).adjusted(paper.left, ROW, 0, 0), QPointF(paper.left, ROW))
            if alarm := strip.alarm:
                painter.setPen(QPen(QColor(PRIORITY_COLOURS[alarm.priority]), 1, Qt.PenStyle.DashLine))
                painter.drawLine(QLineF(paper.x(alarm.at), ROW, paper.x(alarm.at), self.height()))
            for lane in self.lanes(strip):
                paper.wave(lane, strip.samples, strip.start_s)
                paper.caption(lane, info.leads[lane.lead], info.calibrated, 13, -self.x())
                if info.calibrated:
                    paper.millivolt_mark(lane)
            paper.letters(((beat.t, beat.label) for beat in strip.beats), 0, ROW)
            painter.setPen(WHITE)
            for point in self._points:
                painter.drawLine(QLineF(point.x(), ROW, point.x(), self.height()))
                painter.drawLine(QLineF(self._points[0].x(), point.y(), self._points[-1].x(), point.y()))


class StripView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.canvas, self.caption = Canvas(), Line(15, WHITE, bold=True)
        self._scroll, self._title = QScrollArea(widgetResizable=True), ""
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setWidget(self.canvas)
        self._scroll.horizontalScrollBar().valueChanged.connect(lambda _: self.canvas.update())
        self.canvas.measured.connect(self._say)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.caption)
        layout.addWidget(self._scroll)

    def display(self, strip: Strip | None, mm_per_s: float, word: str) -> None:
        self.canvas.set_strip(strip, mm_per_s)
        self._title = f"{word} {clock(strip.start_s)}–{clock(strip.end_s)}" if strip else word
        self._say(HINT if strip else "")
        bar = self._scroll.horizontalScrollBar()
        QTimer.singleShot(0, self, lambda: bar.setValue(bar.maximum()))  # once it is laid out

    def _say(self, measure: str) -> None:
        self.caption.setText(f"{self._title}    {measure}")
