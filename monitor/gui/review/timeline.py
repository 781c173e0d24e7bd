"""The whole recording at a glance. A click or a drag goes there, with Shift selects, and the wheel zooms."""

from collections.abc import Iterable, Sequence

import numpy as np
from pyqtgraph.functions import arrayToQPath
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QWheelEvent
from PySide6.QtWidgets import QWidget

from dsp.base import Floats
from monitor.events import Priority
from monitor.gui.review.colours import BLUE, CHOSEN, DARK_GREEN, KIND_COLOURS, LOST, RULE
from monitor.gui.style import BLACK, GREEN, GREY, ORANGE, PRIORITY_COLOURS, SLATE, WHITE, font
from monitor.review.case import Case
from monitor.review.episodes import find_episodes
from monitor.review.kinds import BLOCKS, Kind
from monitor.review.moments import Moment
from monitor.review.reading import Reading
from monitor.review.trends import Binned, binned, ticks
from replay.annotations import Span

EPISODE_ROWS = {
    "VT, VF": (Kind.VT, Kind.VF),
    "Pauses": (Kind.POSSIBLE_PAUSE, Kind.PAUSE),
    "AV block": (Kind.POSSIBLE_BLOCK, *BLOCKS),
    "AF": (Kind.POSSIBLE_AF, Kind.AF),
    "Atrial flutter": (Kind.POSSIBLE_FLUTTER, Kind.FLUTTER),
    "Noise, lost": (Kind.LOST,),
}
ALARM_ROWS: dict[str, Priority] = {"High alarms": "high", "Medium": "medium", "Technical": "technical"}
DIARY = "Diary"
ROWS_PX = {"Rate": 50, "V": 18, "SV": 18} | dict.fromkeys([*EPISODE_ROWS, *ALARM_ROWS, DIARY], 10)
LEFT_PX, RIGHT_PX, AXIS_PX, ROW_GAP_PX = 84, 8, 16, 1
TICK_PX, SNAP_PX, LEAST_BAR_PX = 90, 4, 2
LEAST_SPAN_S, LEAST_BIN_S = 30, 2.0
ZOOM_A_NOTCH, WHEEL_NOTCH = 1.4, 120


class Timeline(QWidget):
    picked = Signal(float)
    moment_picked = Signal(object)
    dragged = Signal(float, float)
    _case: Case

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(sum(ROWS_PX.values()) + ROW_GAP_PX * len(ROWS_PX) + AXIS_PX)
        self.setToolTip(
            "Click to go there, or drag with Shift to select. The wheel zooms; a double click shows all."
        )
        self._reading: Reading | None = None
        self._drawn: tuple[object, QPixmap] | None = None
        self._start_s, self._span_s, self._cursor_s = 0.0, 1.0, 0.0
        self._chosen: Span | None = None
        self._selecting_from_s: float | None = None

    def display(self, case: Case, reading: Reading) -> None:
        resized = not self._reading or self._reading.duration_s != reading.duration_s
        self._case, self._reading = case, reading
        self._look(*((0, reading.duration_s) if resized else (self._start_s, self._span_s)))

    def go_to(self, t: float, chosen: Span | None) -> None:
        self._chosen = chosen
        self._cursor_s, inside = t, self._start_s <= t <= self._start_s + self._span_s
        self._look(self._start_s if inside else t - self._span_s / 2, self._span_s)

    def x_of(self, t: float) -> float:
        return LEFT_PX + (t - self._start_s) / self._span_s * self._plot_px

    def row(self, name: str) -> QRectF:
        above = list(ROWS_PX.values())[: list(ROWS_PX).index(name)]
        return QRectF(LEFT_PX, sum(above) + ROW_GAP_PX * len(above), self._plot_px, ROWS_PX[name])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A pixel of a day is a minute, so a click beside an event or an ectopic beat goes to it."""
        at, t = event.position(), self._time_at(event.position().x())
        self._selecting_from_s = t if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else None
        if not (reading := self._reading) or self._selecting_from_s is not None:
            return
        row = next((name for name in ROWS_PX if at.y() <= self.row(name).bottom() + 1), "")
        reach_s = SNAP_PX * self._span_s / self._plot_px
        if moments := [m for m in self._moments_of(reading, row) if m.t - reach_s <= t <= m.end_s + reach_s]:
            self.moment_picked.emit(min(moments, key=lambda moment: max(moment.t - t, t - moment.end_s, 0)))
            return
        beats = reading.times[reading.classes == {"V": "V", "SV": "S"}.get(row, "")]
        near = beats[np.abs(beats - t) <= reach_s]
        self.picked.emit(float(near[np.abs(near - t).argmin()]) if len(near) else t)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        t = self._time_at(event.position().x())
        if self._selecting_from_s is None:
            self.picked.emit(t)
        else:
            self.dragged.emit(self._selecting_from_s, t)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._look(0, np.inf)

    def wheelEvent(self, event: QWheelEvent) -> None:
        t = self._time_at(event.position().x())
        span_s = max(LEAST_SPAN_S, self._span_s * ZOOM_A_NOTCH ** (-event.angleDelta().y() / WHEEL_NOTCH))
        self._look(t - (t - self._start_s) * span_s / self._span_s, span_s)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (reading := self._reading):
            return
        view = (reading, self._start_s, self._span_s, self.size(), self.devicePixelRatio())
        if not self._drawn or self._drawn[0] != view:  # a move of the cursor alone must be quick
            self._drawn = view, self._picture(reading)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._drawn[1])
            if self._chosen:
                left, right = (max(LEFT_PX, self.x_of(t)) for t in self._chosen[:2])
                painter.fillRect(QRectF(left, 0, right - left, self.height() - AXIS_PX), CHOSEN)
            painter.setPen(WHITE)
            if LEFT_PX <= (x := self.x_of(self._cursor_s)) <= LEFT_PX + self._plot_px:
                painter.drawLine(QLineF(x, 0, x, self.height() - AXIS_PX))

    @property
    def _plot_px(self) -> int:
        return max(1, self.width() - LEFT_PX - RIGHT_PX)

    def _time_at(self, x: float) -> float:
        return self._start_s + min(max((x - LEFT_PX) / self._plot_px, 0), 1) * self._span_s

    def _look(self, start_s: float, span_s: float) -> None:
        if self._reading:
            self._span_s = min(span_s, self._reading.duration_s)
            self._start_s = min(max(0, start_s), self._reading.duration_s - self._span_s)
            self.update()

    def _moments_of(self, reading: Reading, row: str) -> Sequence[Moment]:
        if row in ALARM_ROWS:
            return [alarm for alarm in reading.findings.alarms if alarm.raised.priority == ALARM_ROWS[row]]
        if row == DIARY:
            return self._case.diary.entries
        return [episode for kind in EPISODE_ROWS.get(row, ()) for episode in find_episodes(reading)[kind]]

    def _picture(self, reading: Reading) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatio())
        picture.setDevicePixelRatio(self.devicePixelRatio())
        picture.fill(BLACK)
        with QPainter(picture) as painter:
            self._paint_frame(painter)
            bins = max(1, int(min(self._plot_px, self._span_s / LEAST_BIN_S)))
            trend = binned(reading, self._start_s, self._start_s + self._span_s, bins)
            self._paint_rate(painter, trend)
            self._paint_counts(painter, "V", trend.ventricular_per_min, ORANGE)
            self._paint_counts(painter, "SV", trend.supraventricular_per_min, BLUE)
            for row, kinds in EPISODE_ROWS.items():
                for kind in kinds:
                    self._paint_moments(painter, row, find_episodes(reading)[kind], KIND_COLOURS[kind])
            for row, priority in ALARM_ROWS.items():
                alarms = [alarm for alarm in reading.findings.alarms if alarm.raised.priority == priority]
                for false, colour in ((True, LOST), (False, PRIORITY_COLOURS[priority])):
                    alike = (
                        alarm for alarm in alarms if (reading.corrected.verdict(alarm) is False) == false
                    )
                    self._paint_moments(painter, row, alike, colour)
            self._paint_moments(painter, DIARY, self._case.diary.entries, WHITE)
        return picture

    def _paint_frame(self, painter: QPainter) -> None:
        painter.setFont(font(10))
        painter.setPen(GREY)
        for name in ROWS_PX:
            row = self.row(name)
            painter.fillRect(row, QColor(SLATE).darker(140))
            _write(painter, QPointF(0, row.center().y()), name, Qt.AlignmentFlag.AlignLeft)
        bottom = self.height() - AXIS_PX
        end_s = self._start_s + self._span_s
        for t, words in ticks(self._case.clock, self._start_s, end_s, self._plot_px / TICK_PX).items():
            x = self.x_of(t)
            painter.setPen(RULE)
            painter.drawLine(QLineF(x, 0, x, bottom))
            painter.setPen(GREY)
            side = (
                Qt.AlignmentFlag.AlignRight
                if x > self.width() - TICK_PX / 3
                else Qt.AlignmentFlag.AlignHCenter
            )
            _write(painter, QPointF(x, bottom + AXIS_PX / 2), words, side)

    def _paint_rate(self, painter: QPainter, trend: Binned) -> None:
        row = self.row("Rate")
        low = 10 * np.floor(np.fmin.reduce(trend.lowest_bpm, initial=50) / 10)
        high = 10 * np.ceil(np.fmax.reduce(trend.highest_bpm, initial=100) / 10)
        tops, means, bottoms = (
            row.bottom() - (bpm - low) / (high - low) * row.height()
            for bpm in (trend.highest_bpm, trend.mean_bpm, trend.lowest_bpm)
        )
        self._paint_bars(painter, tops, bottoms + 1, DARK_GREEN)
        xs = LEFT_PX + (np.arange(len(means)) + 0.5) * self._plot_px / len(means)
        painter.strokePath(arrayToQPath(xs, means, connect="finite"), QPen(QColor(GREEN), 0))
        _write_scale(painter, row.top() + 6, f"{high:.0f}/min")
        _write_scale(painter, row.bottom() - 6, f"{low:.0f}")

    def _paint_counts(self, painter: QPainter, name: str, per_min: Floats, colour: str) -> None:
        row, most = self.row(name), max(5.0, per_min.max())
        heights = np.where(per_min > 0, np.maximum(LEAST_BAR_PX, per_min / most * row.height()), np.nan)
        self._paint_bars(painter, row.bottom() - heights, np.full(len(heights), row.bottom()), colour)
        _write_scale(painter, row.top() + 6, f"{most:.0f}/min")

    def _paint_bars(self, painter: QPainter, tops: Floats, bottoms: Floats, colour: str) -> None:
        width, filled = self._plot_px / len(tops), np.flatnonzero(np.isfinite(tops))
        xs, ys = (
            (LEFT_PX + (filled + 0.5) * width).repeat(2),
            np.column_stack([tops, bottoms])[filled].ravel(),
        )
        pen = QPen(QColor(colour), width if width > 1 else 0, c=Qt.PenCapStyle.FlatCap)
        painter.strokePath(arrayToQPath(xs, ys, connect="pairs"), pen)

    def _paint_moments(self, painter: QPainter, name: str, moments: Iterable[Moment], colour: str) -> None:
        row, brush = self.row(name), QColor(colour)
        for moment in moments:
            left, right = self.x_of(moment.t), self.x_of(moment.end_s)
            bar = QRectF(left, row.top(), max(LEAST_BAR_PX, right - left), row.height())
            painter.fillRect(bar.intersected(row), brush)


def _write_scale(painter: QPainter, y: float, text: str) -> None:
    painter.setPen(GREY)
    _write(painter, QPointF(LEFT_PX - 4, y), text, Qt.AlignmentFlag.AlignRight)


def _write(painter: QPainter, at: QPointF, text: str, side: Qt.AlignmentFlag) -> None:
    painter.drawText(QRectF(at, at), side | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, text)
