"""Draws ECG at a scale in millimetres: the same on the screen, in a picture and on a page."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import numpy as np
from pyqtgraph.functions import arrayToQPath, create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from dsp.base import FS, Floats
from monitor.gui.style import BLACK, GREEN, GREY, ORANGE, WHITE, font
from monitor.live.history import Strip
from monitor.live.preferences import GAINS

MM_PER_INCH = 25.4
MARK_MM = 8.0  # the margin that holds the 1 mV mark
MARK_OUTLINE = ((7.5, 0), (6.5, 0), (6.5, 1), (2.5, 1), (2.5, 0), (1.5, 0))  # mm left of the trace, and mV
SPIKE_MM = 3.5  # the height of the arrow under a pacer spike
SPIKE_HEAD_MM = 0.8  # half its width
SQUARES_MM = (1, 5)  # of ECG paper
FILL = 0.9  # of a lane, at most, under automatic gain
LEAST_SWING_MV = 1.0  # so that a flat line's noise is never blown up to look like VF
MOST_AUTOMATIC_GAIN = 20.0  # mm/mV on a screen, for the same reason
EDGE_PX = 2  # keeps a clipped trace clear of the next lane
HAIRLINE_STEPS_PX = ((0.0, 0.0), (0.8, 0.4), (-0.4, 0.5))  # three side by side look like a pen of two pixels
STROKE_SAMPLES = 100  # of a wide pen at a time, since no other thread runs during a stroke
PLAUSIBLE_DPI = (40, 500)  # projectors and virtual machines report anything
PLAIN_LETTERS = "NLR/"  # beats that are not ectopic
_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip


@dataclass(frozen=True)
class Ink:
    trace: str
    text: str
    faint: str
    ectopic: str
    paper: str
    grid: tuple[str, str]  # 1 mm and 5 mm
    pen_mm: float | None  # None: about two pixels, whatever their size


SCREEN = Ink(GREEN, WHITE, GREY, ORANGE, paper=BLACK, grid=("#11171c", "#27323b"), pen_mm=None)
PRINT = Ink(BLACK, BLACK, BLACK, BLACK, paper=WHITE, grid=("#fbd5d5", "#ee9090"), pen_mm=0.25)


@dataclass(frozen=True)
class Lane:
    """Where one lead is drawn, in pixels, and at what gain."""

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

    def t(self, x: float) -> float:
        return self.start_s + (x - self.left) / self.px_per_s

    def y(self, lane: Lane, mv: Floats) -> Floats:
        px_per_mv = lane.mm_per_mv * self.px_per_mm
        ys = lane.top + lane.height / 2 + lane.middle_mv * px_per_mv - np.multiply(mv, px_per_mv, dtype=float)
        return np.maximum(np.minimum(ys, lane.top + lane.height - EDGE_PX), lane.top + EDGE_PX)

    def grid(self, area: QRectF, origin: QPointF) -> None:
        """Lines in `area`, a millimetre apart and counted from `origin`."""
        for colour, step_mm in zip(self.ink.grid, SQUARES_MM, strict=True):
            step = step_mm * self.px_per_mm
            xs = _rulings(area.left(), area.right(), origin.x(), step)
            ys = _rulings(area.top(), area.bottom(), origin.y(), step)
            lines = [QLineF(x, area.top(), x, area.bottom()) for x in xs]
            lines += [QLineF(area.left(), y, area.right(), y) for y in ys]
            self.painter.setPen(QPen(QColor(colour), (self.ink.pen_mm or 0) * self.px_per_mm / 2))
            self.painter.drawLines(lines)

    def wave(self, lane: Lane, samples: Floats, first_s: float) -> None:
        """NaN is left as a gap."""
        xs = self.x(first_s) + np.arange(len(samples), dtype=float) * (self.px_per_s / FS)
        self._stroke(xs, self.y(lane, samples[:, lane.lead]), self.ink.trace)

    def millivolt_mark(self, lane: Lane) -> None:
        """A step of 1 mV, left of the trace, if the lane has room for it."""
        height = lane.mm_per_mv * self.px_per_mm
        if height <= lane.height - 2 * EDGE_PX:
            left_mm, mv = np.array(MARK_OUTLINE).T
            foot = lane.top + (lane.height + height) / 2
            self._stroke(self.left - left_mm * self.px_per_mm, foot - mv * height, self.ink.faint)

    def pacer_spikes(self, lane: Lane, times: Iterable[float]) -> None:
        """An arrow at the lane's foot for each. Its size is fixed, so that it cannot pass for a QRS."""
        painter, foot, head = self.painter, lane.top + lane.height - EDGE_PX, SPIKE_HEAD_MM * self.px_per_mm
        tip = foot - min(SPIKE_MM * self.px_per_mm, lane.height / 3)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(self.ink.text), (self.ink.pen_mm or 0) * self.px_per_mm))
        painter.setBrush(QColor(self.ink.text))
        for x in map(self.x, times):
            neck = (tip + foot) / 2
            painter.drawLine(QLineF(x, foot, x, neck))
            painter.drawPolygon([QPointF(x, tip), QPointF(x - head, neck), QPointF(x + head, neck)])
        painter.restore()

    def letters(self, marks: Iterable[tuple[float, str]], top: float, size: float, colour: str = "") -> None:
        """Shape sets the ectopic letters apart without colour: V is filled, and the others are boxed."""
        painter, width = self.painter, 0.84 * size
        painter.setFont(font(0.8 * size, bold=True))
        for t, letter in marks:
            box = QRectF(self.x(t) - width / 2, top + 1, width, size - 2)
            ink = colour or (self.ink.text if letter in PLAIN_LETTERS else self.ink.ectopic)
            painter.setPen(ink)
            if letter == "V":
                painter.fillRect(box, ink)
                painter.setPen(self.ink.paper)
            elif letter not in PLAIN_LETTERS:
                painter.drawRect(box)
            painter.drawText(box, _CENTRED, letter)

    def p_waves(self, times: Iterable[float], top: float, size: float) -> None:
        """A small p at each, conducted or not."""
        self._notes(((t, "p") for t in times), top, size)

    def intervals(self, beat_times: Iterable[float], top: float, size: float) -> None:
        """Each RR interval in ms, between its two beats, where there is room."""
        pairs = (pair for pair in pairwise(beat_times) if (pair[1] - pair[0]) * self.px_per_s > 1.6 * size)
        self._notes(
            (((first + second) / 2, f"{1000 * (second - first):.0f}") for first, second in pairs), top, size
        )

    def caption(self, lane: Lane, name: str, calibrated: bool, size: float, left: float = 0.0) -> None:
        gain = f"{lane.mm_per_mv:g} mm/mV" if calibrated else "uncalibrated"
        self.painter.setFont(font(size))
        self.painter.setPen(self.ink.faint)
        self.painter.drawText(QPointF(max(left, self.left) + EDGE_PX, lane.top + size), f"{name}   {gain}")

    def strip_lane(self, lane: Lane, strip: Strip, caption_size: float, caption_left: float = 0.0) -> None:
        """One lead of a still strip, with all its marks."""
        info = strip.info
        self.wave(lane, strip.samples, strip.start_s)
        self.pacer_spikes(lane, strip.pacer_spikes)
        self.caption(lane, info.leads[lane.lead], info.calibrated, caption_size, caption_left)
        if info.calibrated:
            self.millivolt_mark(lane)

    def _notes(self, notes: Iterable[tuple[float, str]], top: float, size: float) -> None:
        self.painter.setFont(font(0.8 * size))
        self.painter.setPen(self.ink.faint)
        for t, text in notes:
            self.painter.drawText(QRectF(self.x(t), top, 0, size), _CENTRED, text)

    def _stroke(self, xs: Floats, ys: Floats, colour: str) -> None:
        if len(xs) < 2:
            return
        painter = self.painter
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.ink.pen_mm:
            pen = QPen(QColor(colour), self.ink.pen_mm * self.px_per_mm)
            pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            for first in range(0, len(xs) - 1, STROKE_SAMPLES):
                piece = slice(first, first + STROKE_SAMPLES + 1)
                painter.strokePath(arrayToQPath(xs[piece], ys[piece], connect="finite"), pen)
        else:  # a wide pen costs many times as much as hairlines
            painter.setPen(_hairline(colour))
            lines = _unbroken(xs, ys)
            for step in HAIRLINE_STEPS_PX:
                painter.translate(*step)
                for line in lines:
                    painter.drawPolyline(line)
        painter.restore()


@cache
def _hairline(colour: str) -> QPen:
    return QPen(QColor(colour), 0)


def _unbroken(xs: Floats, ys: Floats) -> list[QPolygonF]:
    """The lines between the gaps. They cost a fraction of what a path does."""
    spans = np.ma.clump_unmasked(np.ma.masked_invalid(ys)) if math.isnan(ys.sum()) else [slice(0, len(ys))]
    lines = [create_qpolygonf(int(span.stop - span.start)) for span in spans]
    for span, line in zip(spans, lines, strict=True):
        ndarray_from_qpolygonf(line).T[:] = xs[span], ys[span]
    return lines


def _rulings(low: float, high: float, origin: float, step: float) -> list[float]:
    """Where the lines of a grid lie that touch a pixel from `low` to `high`."""
    places = np.arange(low - (low - origin) % step, high + 0.5, step)
    return places[places > low - 1].tolist()


def screen_px_per_mm(widget: QWidget) -> float:
    """From the size that the screen reports, unless that is absurd."""
    screen, (low, high) = widget.screen(), PLAUSIBLE_DPI
    dpi = screen.physicalDotsPerInchX()
    return (dpi if low <= dpi <= high else screen.logicalDotsPerInchX()) / MM_PER_INCH


def extent_mv(samples: Floats) -> tuple[float, float]:
    low, high = np.fmin.reduce(samples, initial=0.0), np.fmax.reduce(samples, initial=0.0)
    return float(low), float(high)


def fitted(samples: Floats, height_mm: float, most: float = GAINS[-1]) -> tuple[float, float]:
    """The largest standard gain at which one lead fits its lane, and the level to put in the middle."""
    low, high = extent_mv(samples)
    fitting = (g for g in GAINS if g <= most and g * max(high - low, LEAST_SWING_MV) <= FILL * height_mm)
    return max(fitting, default=GAINS[0]), (low + high) / 2
