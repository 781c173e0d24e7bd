"""The monitor's own strip, with its calipers, at the review's cursor and as wide as the window."""

import math

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from dsp.base import BedsideError
from monitor.gui.review.choice import choice
from monitor.gui.review.colours import bands
from monitor.gui.strip_file import MM_PER_S
from monitor.gui.strip_view import StripView
from monitor.live.preferences import AUTOMATIC, CHOICES, GAINS
from monitor.review.case import Case
from monitor.review.findings import SAME_BEAT_S, PastAlarm
from monitor.review.kinds import TITLES
from monitor.review.moments import Moment
from monitor.review.reading import Reading
from monitor.review.stored_trace import DIAGNOSTIC_HZ, MONITOR_HZ
from monitor.review.strips import cut_strip
from replay.annotations import Span
from replay.source import SourceInfo

LEAST_S = 4.0


class StripPanel(QWidget):
    resized = Signal()  # it now holds another length

    def __init__(self, info: SourceInfo) -> None:
        super().__init__()
        self.view = StripView()
        self.view.canvas.shows_intervals = True
        self._shown: tuple[Case, Reading, float, float, Moment | None] | None = None
        self._content: object = None
        speeds = {f"{speed:g} mm/s": speed for speed in CHOICES["mm_per_s"]}
        gains = {"Automatic gain": AUTOMATIC} | {f"{gain:g} mm/mV": gain for gain in GAINS}
        filters = {f"{MONITOR_HZ:g} Hz": MONITOR_HZ, f"{DIAGNOSTIC_HZ:g} Hz, for ST": DIAGNOSTIC_HZ}
        leads: dict[str, list[int]] = {"Analysed leads": [], "All leads": list(range(len(info.leads)))}
        self.leads = choice(
            leads | {name: [column] for column, name in enumerate(info.leads)}, [], self._draw
        )
        self.gain, self.highpass = (
            choice(gains, AUTOMATIC, self._draw),
            choice(filters, MONITOR_HZ, self._draw),
        )
        self.speed = choice(speeds, MM_PER_S, self.resized.emit)
        self.highpass.setToolTip("High-pass filter")
        for box in (self.leads, self.gain, self.speed, self.highpass):
            self.view.header.addWidget(box)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)

    @property
    def length_s(self) -> float:
        return max(LEAST_S, math.floor(10 * self.view.fitting_s(self.speed.currentData())) / 10)

    def display(
        self,
        case: Case,
        reading: Reading,
        start_s: float,
        cursor_s: float,
        moment: Moment | None,
        chosen: Span | None,
    ) -> None:
        self._shown, span = (case, reading, start_s, cursor_s, moment), Span(start_s, start_s + self.length_s)
        self.view.canvas.bands = bands(reading, span, chosen)
        self.view.canvas.update()
        content = (
            case,
            reading.between(span.start, span.end),
            span,
            cursor_s,
            moment,
            reading.corrected.markings,
            self.speed.currentData(),
        )
        if content != self._content:  # else the calipers stay, while the analysis goes on elsewhere
            self._content = content
            self._draw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.resized.emit()

    def _draw(self) -> None:
        if not self._shown:
            return
        case, reading, start_s, cursor_s, moment = self._shown
        mm_per_s, span, canvas = (
            self.speed.currentData(),
            Span(start_s, start_s + self.length_s),
            self.view.canvas,
        )
        canvas.mm_per_mv, canvas.columns = self.gain.currentData(), self.leads.currentData()
        alarm = moment.raised if isinstance(moment, PastAlarm) else None
        try:
            strip = cut_strip(case, reading, span, self.highpass.currentData(), alarm)
        except BedsideError as error:
            self.view.display(None, mm_per_s, str(error))
            return
        titles = [moment.title] if moment and moment.t <= span.end and span.start <= moment.end_s else []
        near = (cursor_s - SAME_BEAT_S, cursor_s + SAME_BEAT_S)
        titles += [TITLES[kind] for kind, spans in reading.rhythms.items() if spans.within(*near)]
        self.view.display(strip, mm_per_s, "".join(f"{title}, " for title in dict.fromkeys(titles)), cursor_s)
