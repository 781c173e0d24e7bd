"""A tracing as lines of ECG paper at true scale, for any painter that counts 10 units to the millimetre."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from dsp.base import FS
from monitor.gui.paper import FILL, MARK_MM, PRINT, Lane, Paper, fitted
from monitor.gui.strip_file import MM_PER_MV, PX_PER_MM
from monitor.gui.style import font
from monitor.live.history import Strip
from monitor.live.readout import clock
from monitor.review.document import MM_PER_S, Tracing

SQUARE_MM = 5
MARGIN_MM = SQUARE_MM * math.ceil(MARK_MM / SQUARE_MM)
LETTERS_MM, TEXT_MM = 4, 2.6
LANE_RANGE_MM = (20, 45)  # a lane grows to hold its lead at 10 mm/mV; past this the gain falls
WHOLE_MM = 185  # of height for all the lines of a tracing, so that a short strip fits on one page
OUTLYING_PERCENT = 0.2  # of the samples: one artefact does not shrink the whole tracing


@dataclass(frozen=True)
class PrintedLine:
    strip: Strip
    lanes: list[Lane]

    @property
    def size_mm(self) -> tuple[float, float]:
        width_mm = MARGIN_MM + len(self.strip.samples) / FS * MM_PER_S
        return width_mm, (self.lanes[-1].top + self.lanes[-1].height) / PX_PER_MM

    def paint(self, painter: QPainter) -> None:
        strip, mm = self.strip, PX_PER_MM
        paper = Paper(painter, PRINT, mm, MM_PER_S, strip.start_s, MARGIN_MM * mm)
        corner = QPointF(0, LETTERS_MM * mm)
        paper.grid(QRectF(corner, QPointF(*self.size_mm) * mm), corner)
        for lane in self.lanes:
            paper.strip_lane(lane, strip, TEXT_MM * mm)
        paper.letters(((beat.t, beat.label) for beat in strip.beats), 0, LETTERS_MM * mm)
        painter.setFont(font(0.75 * TEXT_MM * mm))
        painter.setPen(PRINT.text)
        painter.drawText(QPointF(0, (LETTERS_MM - 1) * mm), clock(strip.start_s))


def printed_lines(tracing: Tracing) -> list[PrintedLine]:
    """All at one gain."""
    leads = np.nan_to_num(np.concatenate([strip.samples for strip in tracing.lines])).T
    room_mm = (WHOLE_MM / len(tracing.lines) - LETTERS_MM) / len(leads) // SQUARE_MM * SQUARE_MM
    least_mm, most_mm = LANE_RANGE_MM[0], float(np.clip(room_mm, *LANE_RANGE_MM))
    lanes, top_mm = [], float(LETTERS_MM)
    for lead, samples in enumerate(leads):
        extremes = np.percentile(samples, (OUTLYING_PERCENT, 100 - OUTLYING_PERCENT))
        gain, middle_mv = fitted(extremes, most_mm, MM_PER_MV)
        needed_mm = SQUARE_MM * math.ceil(gain * np.ptp(samples) / FILL / SQUARE_MM)
        height_mm = min(max(needed_mm, least_mm), most_mm)
        if needed_mm <= most_mm:
            middle_mv = fitted(samples, height_mm)[1]
        lanes.append(Lane(lead, top_mm * PX_PER_MM, height_mm * PX_PER_MM, gain, middle_mv))
        top_mm += height_mm
    return [PrintedLine(strip, lanes) for strip in tracing.lines]
