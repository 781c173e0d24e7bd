"""A tracing as lines of ECG paper at true scale, for any painter that counts 10 units to the millimetre."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median_low

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from dsp.base import FS, Floats
from monitor.gui.paper import FILL, MARK_MM, PRINT, Lane, Paper, fitted
from monitor.gui.strip_file import MM_PER_MV, PX_PER_MM
from monitor.gui.style import font
from monitor.live.history import Strip
from monitor.live.twelve_leads import standard_columns
from monitor.review.report.document import MM_PER_S, Tracing

SQUARE_MM = 5
MARGIN_MM = SQUARE_MM * math.ceil(MARK_MM / SQUARE_MM)
LETTERS_MM, TEXT_MM = 4, 2.6
LANE_RANGE_MM = (20, 45)  # a lane grows to hold its lead at 10 mm/mV; past this the gain falls
MOST_LANES = 6  # of one line; further leads go on another, so that a page can break between them
WHOLE_MM = 160  # of height for all the lines of a tracing, so that a short strip fits on one page


@dataclass(frozen=True)
class PrintedLine:
    strip: Strip
    lanes: list[Lane]
    start: str  # its time, in words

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
        paper.p_waves(strip.p_waves, (LETTERS_MM - TEXT_MM) * mm / 2, TEXT_MM * mm)
        painter.setFont(font(0.7 * TEXT_MM * mm))
        painter.setPen(PRINT.text)
        painter.drawText(QPointF(0, (LETTERS_MM - 1) * mm), self.start)


def printed_lines(tracing: Tracing) -> list[PrintedLine]:
    """Each lead has the gain that suits most lines. A line with an artefact takes less, and says so."""
    lines = [np.nan_to_num(strip.samples).T for strip in tracing.lines.values()]
    room_mm = (WHOLE_MM / len(lines) - LETTERS_MM) / len(lines[0]) // SQUARE_MM * SQUARE_MM
    most_mm = float(np.clip(room_mm, *LANE_RANGE_MM))
    usual_gains = [
        median_low(fitted(samples, most_mm, MM_PER_MV)[0] for samples in lead)
        for lead in zip(*lines, strict=True)
    ]
    columns = standard_columns(next(iter(tracing.lines.values())).info.leads)
    columns += [lead for lead in range(len(usual_gains)) if lead not in columns]
    return [
        PrintedLine(strip, list(_lanes(leads, columns[first:][:MOST_LANES], usual_gains, most_mm)), start)
        for (start, strip), leads in zip(tracing.lines.items(), lines, strict=True)
        for first in range(0, len(columns), MOST_LANES)
    ]


def _lanes(leads: Floats, columns: list[int], usual_gains: list[float], most_mm: float) -> Iterator[Lane]:
    top_mm = float(LETTERS_MM)
    for lead in columns:
        gain, middle_mv = fitted(leads[lead], most_mm, usual_gains[lead])
        needed_mm = SQUARE_MM * math.ceil(gain * np.ptp(leads[lead]) / FILL / SQUARE_MM)
        height_mm = min(max(needed_mm, LANE_RANGE_MM[0]), most_mm)
        yield Lane(lead, top_mm * PX_PER_MM, height_mm * PX_PER_MM, gain, middle_mv)
        top_mm += height_mm
