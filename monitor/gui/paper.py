"""Draws ECG at a scale in millimetres: the same on the screen, in a picture and on a page."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from pyqtgraph.functions import arrayToQPath
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QWidget

from dsp.base import FS, Floats
from monitor.gui.style import BLACK, GREEN, GREY, ORANGE, WHITE, font
from monitor.live.preferences import GAINS

MARK_MM = 8.0  # the margin that holds the 1 mV mark
FILL = 0.9  # of a lane, at most, under automatic gain
LEAST_SWING_MV = 1.0  # so that a flat line's noise is never blown up to look like VF
PLAUSIBLE_DPI = (40, 500)


@dataclass(frozen=True)
class Ink:
    trace: str
    text: str
    faint: str
    ectopic: str
    paper: str
    grid: tuple[str, str]  # 1 mm and 5 mm
    pen_mm: float | None  # None: about two pixels, whatever their size


SCREEN = Ink(GREEN, WHITE, GREY, ORANGE, BLACK, ("#11171c", "#27323b"), None)
PRINT = Ink(BLACK, BLACK, BLACK, BLACK, WHITE, ("#fbd5d5", "#ee9090"), 0.25)


@dataclass(frozen=True)
class Lane:
    lead: int
    top: float
    height: float
    mm_per_mv: float
    middle_mv: float


@dataclass
class Paper:
    """Stream time `t` lies at `left + (t - start_s) * px_per_s`."""

    painter: QPainter
    ink: Ink
    px_per_mm: float
    mm_per_s: float
    start_s: float
    left: float
    px_per_s: float = field(init=False)

    def __post_init__(self) -> None:
        self.px_per_s = self.mm_per_s * self.px_per_mm

    def x(self, t: float) -> float:
        return self.left + (t - self.start_s) * self.px_per_s

    def grid(self, area: QRectF, origin: QPointF) -> None:
        """Lines in `area`, a millimetre apart and counted from `origin`."""
        for colour, step_mm in zip(self.ink.grid, (1, 5), strict=True):
            step = step_mm * self.px_per_mm
            xs = np.arange(area.left() - (area.left() - origin.x()) % step, area.right() + 0.5, step)
            ys = np.arange(area.top() - (area.top() - origin.y()) % step, area.bottom() + 0.5, step)
            lines = [QLineF(x, area.top(), x, area.bottom()) for x in xs[xs > area.left() - 1].tolist()]
            lines += [QLineF(area.left(), y, area.right(), y) for y in ys[ys > area.top() - 1].tolist()]
            self.painter.setPen(QPen(QColor(colour), (self.ink.pen_mm or 0) * self.px_per_mm * 0.5))
            self.painter.drawLines(lines)

    def wave(self, lane: Lane, samples: Floats, first_s: float) -> None:
        """NaN is left as a gap."""
        xs = self.x(first_s) + np.arange(len(samples), dtype=float) * (self.px_per_s / FS)
        rise = (samples[:, lane.lead].astype(float) - lane.middle_mv) * (lane.mm_per_mv * self.px_per_mm)
        reach = lane.height / 2 - 2
        self._stroke(xs, lane.top + lane.height / 2 - rise.clip(-reach, reach), self.ink.trace)

    def millivolt_mark(self, lane: Lane) -> None:
        """A step of 1 mV, left of the trace."""
        height = min(lane.mm_per_mv * self.px_per_mm, lane.height - 4)
        if height == lane.mm_per_mv * self.px_per_mm:
            xs = self.left - np.array([7.5, 6.5, 6.5, 2.5, 2.5, 1.5]) * self.px_per_mm
            ys = lane.top + (lane.height + height) / 2 - np.array([0, 0, 1, 1, 0, 0]) * height
            self._stroke(xs, ys, self.ink.faint)

    def letters(self, marks: Iterable[tuple[float, str]], top: float, size: float, colour: str = "") -> None:
        """Shape sets the ectopic letters apart without colour: V is filled, and the others are boxed."""
        painter = self.painter
        painter.setFont(font(0.8 * size, bold=True))
        for t, letter in marks:
            box = QRectF(self.x(t) - 0.42 * size, top + 1, 0.84 * size, size - 2)
            ink = colour or (self.ink.text if letter in "NLR/" else self.ink.ectopic)
            painter.setPen(ink)
            if letter == "V":
                painter.fillRect(box, ink)
                painter.setPen(self.ink.paper)
            elif letter not in "NLR/":
                painter.drawRect(box)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, letter)

    def caption(self, lane: Lane, name: str, calibrated: bool, size: float, left: float = 0.0) -> None:
        gain = f"{lane.mm_per_mv:g} mm/mV" if calibrated else "uncalibrated"
        self.painter.setFont(font(size))
        self.painter.setPen(self.ink.faint)
        self.painter.drawText(QPointF(max(left, self.left) + 2, lane.top + size), f"{name}   {gain}")

    def _stroke(self, xs: Floats, ys: Floats, colour: str) -> None:
        if len(xs) < 2:
            return
        painter, path = self.painter, arrayToQPath(xs, ys, connect="finite")
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.ink.pen_mm:
            pen = QPen(QColor(colour), self.ink.pen_mm * self.px_per_mm)
            pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
            painter.strokePath(path, pen)
        else:  # hairlines side by side: a wide pen costs many times as much
            painter.setPen(QPen(QColor(colour), 0))
            for step in ((0.0, 0.0), (0.8, 0.4), (-0.4, 0.5)):
                painter.translate(*step)
                painter.drawPath(path)
        painter.restore()


def screen_px_per_mm(widget: QWidget) -> float:
    """From the size that the screen reports, unless that is absurd."""
    screen, (low, high) = widget.screen(), PLAUSIBLE_DPI
    dpi = screen.physicalDotsPerInchX()
    return (dpi if low <= dpi <= high else screen.logicalDotsPerInchX()) / 25.4


def extent_mv(samples: Floats) -> tuple[float, float]:
    low, high = np.fmin.reduce(samples, initial=0.0), np.fmax.reduce(samples, initial=0.0)
    return float(low), float(high)


def fitted(samples: Floats, height_mm: float, most: float = GAINS[-1]) -> tuple[float, float]:
    """The largest standard gain at which one lead fits its lane, and the level to put in the middle."""
    low, high = extent_mv(samples)
    fitting = (g for g in GAINS if g <= most and g * max(high - low, LEAST_SWING_MV) <= FILL * height_mm)
    return max(fitting, default=GAINS[0]), (low + high) / 2
