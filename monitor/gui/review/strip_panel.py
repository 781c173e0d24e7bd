"""The monitor's own strip, with its calipers, at the review's cursor."""

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from dsp.base import BedsideError
from monitor.gui.review.choice import choice
from monitor.gui.strip_file import MM_PER_S
from monitor.gui.strip_view import StripView
from monitor.live.history import STRIP_S
from monitor.live.preferences import CHOICES
from monitor.review.case import Case
from monitor.review.corrections import Corrected
from monitor.review.moments import Moment
from monitor.review.stored_trace import DIAGNOSTIC_HZ, MONITOR_HZ
from monitor.review.strips import cut_strip
from replay.annotations import Span


class StripPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.view = StripView()
        self._shown: tuple[Case, Corrected, float, float, Moment | None] | None = None
        self._content: object = None
        speeds = {f"{speed:g} mm/s": speed for speed in CHOICES["mm_per_s"]}
        filters = {f"{MONITOR_HZ:g} Hz": MONITOR_HZ, f"{DIAGNOSTIC_HZ:g} Hz, for ST": DIAGNOSTIC_HZ}
        self.speed, self.highpass = (
            choice(speeds, MM_PER_S, self._draw),
            choice(filters, MONITOR_HZ, self._draw),
        )
        self.highpass.setToolTip("High-pass filter")
        side, layout = QVBoxLayout(), QHBoxLayout(self)
        side.addWidget(self.speed)
        side.addWidget(self.highpass)
        side.addStretch()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view, 1)
        layout.addLayout(side)

    def display(
        self, case: Case, corrected: Corrected, start_s: float, cursor_s: float, moment: Moment | None
    ) -> None:
        self._shown = case, corrected, start_s, cursor_s, moment
        content = (case, corrected.between(start_s, start_s + STRIP_S), start_s, cursor_s, moment)
        if content != self._content:  # else the calipers stay, while the analysis goes on elsewhere
            self._content = content
            self._draw()

    def _draw(self) -> None:
        if not self._shown:
            return
        case, corrected, start_s, cursor_s, moment = self._shown
        mm_per_s, span = self.speed.currentData(), Span(start_s, start_s + STRIP_S)
        alarm = moment.alarm.raised if moment and moment.alarm else None
        try:
            strip = cut_strip(case, corrected, span, self.highpass.currentData(), alarm)
        except BedsideError as error:
            self.view.display(None, mm_per_s, str(error))
            return
        words = (moment and moment.kind, case.began and f"{case.time_of_day(start_s)} by the clock")
        self.view.display(strip, mm_per_s, "".join(f"{word},  " for word in words if word), cursor_s)
