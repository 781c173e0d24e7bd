"""The standard 12-lead layout of the ten seconds at the cursor, as large as there is room for."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from dsp.base import BedsideError
from monitor.gui.paper import MARK_MM, SCREEN, Paper
from monitor.gui.strip_file import MM_PER_S
from monitor.gui.style import BLACK, WHITE
from monitor.gui.twelve_lead_page import HEIGHT_MM, LETTER_MM, WIDTH_MM, paint_twelve_leads
from monitor.live.history import STRIP_S
from monitor.review.case import Case
from monitor.review.reading import Reading
from monitor.review.stored_trace import DIAGNOSTIC_HZ
from monitor.review.strips import cut_strip
from replay.annotations import Span


class TwelveLeadView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Case, Reading, float] | None = None

    def display(self, case: Case, reading: Reading, start_s: float) -> None:
        self._shown = case, reading, max(0, min(start_s, case.duration_s - STRIP_S))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), BLACK)
            if not self._shown:
                return
            case, reading, start_s = self._shown
            try:
                strip = cut_strip(case, reading, Span(start_s, start_s + STRIP_S), DIAGNOSTIC_HZ)
            except BedsideError as error:
                painter.setPen(WHITE)
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, str(error))
                return
            mm = min(self.width() / WIDTH_MM, self.height() / (HEIGHT_MM + LETTER_MM))
            paint_twelve_leads(Paper(painter, SCREEN, mm, MM_PER_S, start_s, MARK_MM * mm), strip, 0)
