"""The averaged beat of each lead, with the marks between which the intervals are measured."""

from dataclasses import astuple
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from monitor.gui.paper import MOST_AUTOMATIC_GAIN, SCREEN, Lane, Paper, fitted
from monitor.gui.style import BLACK, GREY, ORANGE, VIOLET, WHITE, Line, font
from monitor.live.readout import figure
from monitor.rhythm.averaged_beat import AveragedBeat, AveragedLead

MM_PER_S = 50.0  # on paper that is enlarged to fill the panel
LEAST_HEIGHT_MM = 22.0  # of that paper: room for 2 mV at the usual gain
GAP_PX = 12
ROW_PX = 16  # for a mark's name, or an interval
TEXT_PX = 13
BAR_PX = 3
DOT_PX = 3.5
KINDS = {"N": "normal", "L": "left bundle branch block", "R": "right bundle branch block", "/": "paced"}
KEY = "Lines: all leads. Dots: this lead."
NONE = "No averaged beat: it needs some seconds of clean beats of one shape."


class BeatView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.caption, self.canvas = Line(15, WHITE, bold=True), _Canvas()
        self.caption.setText(NONE)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.caption)
        layout.addWidget(self.canvas, 1)

    def display(self, beat: AveragedBeat | None, calibrated: bool) -> None:
        if beat is self.canvas.beat:
            return
        self.canvas.beat, self.canvas.calibrated = beat, calibrated
        self.canvas.update()
        self.caption.setText(f"Average of {beat.beats} {KINDS[beat.label]} beats.  {KEY}" if beat else NONE)


class _Canvas(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.beat: AveragedBeat | None = None
        self.calibrated = True

    def place(self, beat: AveragedBeat, index: int, painter: QPainter) -> tuple[Paper, Lane, QRectF]:
        """Where one lead is drawn. The leads lie side by side, between the marks' names and the intervals."""
        first_s, last_s = beat.times_ms[[0, -1]] / 1000
        width_mm, height = (last_s - first_s) * MM_PER_S, max(1, self.height() - 3 * ROW_PX)
        room = self.width() / len(beat.leads)
        px_per_mm = min((room - GAP_PX) / width_mm, height / LEAST_HEIGHT_MM)
        area = QRectF(index * room, ROW_PX, width_mm * px_per_mm, height)
        fit = fitted(beat.leads[index].signal_mv, height / px_per_mm, MOST_AUTOMATIC_GAIN)
        paper = Paper(painter, SCREEN, px_per_mm, MM_PER_S, first_s, area.left())
        return paper, Lane(0, area.top(), height, *fit), area

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), BLACK)
            if not (beat := self.beat):
                return
            for index, lead in enumerate(beat.leads):
                paper, lane, area = self.place(beat, index, painter)
                paper.grid(area, QPointF(paper.x(0), paper.y(lane, np.zeros(1))[0]))
                _paint_marks(paper, beat, area)
                _paint_intervals(paper, beat, area)
                paper.wave(lane, lead.signal_mv[:, None], paper.start_s)
                _paint_dots(paper, lane, beat, lead)
                self._paint_captions(paper, lane, lead, area)

    def _paint_captions(self, paper: Paper, lane: Lane, lead: AveragedLead, area: QRectF) -> None:
        square = f"{1000 / MM_PER_S:g} ms"
        if self.calibrated:
            square += f" × {1 / lane.mm_per_mv:g} mV"
        painter, inside = paper.painter, area.adjusted(4, 2, -4, -2)
        painter.setPen(WHITE)
        painter.drawText(inside, lead.name)
        painter.setPen(ORANGE)
        painter.drawText(inside, Qt.AlignmentFlag.AlignRight, f"ST {figure(lead.st_mv, '+.2f')} mV")
        painter.setPen(GREY)
        corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        painter.drawText(inside, corner, f"□ {square}")


def _paint_marks(paper: Paper, beat: AveragedBeat, area: QRectF) -> None:
    painter, marks = paper.painter, beat.marks
    named = {"P": marks.p_onset_ms, "Q": marks.qrs_onset_ms, "J": marks.j_point_ms, "T end": marks.t_end_ms}
    painter.setFont(font(TEXT_PX))
    painter.setPen(QPen(QColor(WHITE), 1, Qt.PenStyle.DashLine))
    for name, ms in named.items():
        if ms is not None:
            x = paper.x(ms / 1000)
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
            _centre(painter, name, x, area.top() - ROW_PX)


def _paint_intervals(paper: Paper, beat: AveragedBeat, area: QRectF) -> None:
    """Two rows of bars, each followed by its values."""
    painter, marks = paper.painter, beat.marks
    pr, qrs, qt, qtc = map(figure, beat.intervals)
    rows = {
        f"PR {pr}, QRS {qrs}": (marks.p_onset_ms, marks.qrs_onset_ms, marks.j_point_ms),
        f"QT {qt}, QTc {qtc}": (marks.qrs_onset_ms, marks.t_end_ms),
    }
    painter.setPen(WHITE)
    for row, (words, bounds_ms) in enumerate(rows.items()):
        top, xs = area.bottom() + row * ROW_PX, [paper.x(ms / 1000) for ms in bounds_ms if ms is not None]
        for from_ms, to_ms in pairwise(bounds_ms):
            if from_ms is not None and to_ms is not None:
                left, right = paper.x(from_ms / 1000), paper.x(to_ms / 1000)
                painter.fillRect(
                    QRectF(left + 1, top + (ROW_PX - BAR_PX) / 2, right - left - 2, BAR_PX), GREY
                )
        half = painter.fontMetrics().horizontalAdvance(f" {words} ") / 2
        x = max(xs, default=paper.x(0)) + half
        if x + half > area.right():  # a long QT leaves room only before it
            x = min(xs, default=paper.x(0)) - half
        _centre(painter, words, x, top)


def _paint_dots(paper: Paper, lane: Lane, beat: AveragedBeat, lead: AveragedLead) -> None:
    painter = paper.painter
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    for ms, colour in (*((ms, VIOLET) for ms in astuple(lead.marks)), (beat.st_point_ms, ORANGE)):
        if ms is not None:
            y = paper.y(lane, np.interp([ms], beat.times_ms, lead.signal_mv))[0]
            painter.setBrush(QColor(colour))
            painter.drawEllipse(QPointF(paper.x(ms / 1000), y), DOT_PX, DOT_PX)
    painter.restore()


def _centre(painter: QPainter, text: str, x: float, top: float) -> None:
    painter.drawText(QRectF(x, top, 0, ROW_PX), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)
