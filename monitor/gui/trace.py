"""The scrolling trace of each lead, with a letter on each beat."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QFont

from dsp.base import FS, Floats
from monitor.events import Beat
from monitor.gui.style import GREEN, GREY, ORANGE, WHITE

SPAN_S = 8.0
MAX_LABELS = 48  # 8 s at 300/min, and some to spare
FULL_SCALES_MV = (1.0, 2.0, 4.0, 8.0, 16.0, 64.0)  # steps, so that the gain does not creep
LANE = 0.46  # of the distance between leads, each way


class TraceView(pg.PlotWidget):
    def __init__(self, leads: Sequence[str], calibrated: bool) -> None:
        super().__init__(background="k", enableMenu=False)
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.hideButtons()
        self.setMouseEnabled(False, False)
        self.setRange(xRange=(-SPAN_S - 0.35, 0.1), yRange=(0.5 - len(leads), 0.62), padding=0)
        self._leads, self._calibrated = leads, calibrated
        self._beats: deque[Beat] = deque(maxlen=MAX_LABELS)
        self._scales = [0.0] * len(leads)
        self.curves = [self.plot(pen=pg.mkPen(GREEN), connect="finite") for _ in leads]
        self._marks = [self.plot(pen=pg.mkPen(WHITE)) for _ in leads]
        self._names = [self._text(GREY, (0, 0)) for _ in leads]
        self._letters = [self._text(WHITE, (0.5, 0)) for _ in range(MAX_LABELS)]

    def add_beat(self, beat: Beat) -> None:
        self._beats.appendleft(beat)

    def letters(self) -> list[str]:
        return [item.toPlainText() for item in self._letters if item.isVisible()]

    def draw(self, samples: Floats, end_s: float) -> None:
        """`samples` are the SPAN_S before `end_s`."""
        t = np.arange(-len(samples), 0) / FS
        for lead, curve in enumerate(self.curves):
            self._fit(lead, float(np.fmax.reduce(np.abs(samples[:, lead]), initial=0.0)))
            curve.setData(t, np.clip(samples[:, lead] / self._scales[lead], -1, 1) * LANE - lead)
        beats = (beat for beat in self._beats if end_s - SPAN_S <= beat.t <= end_s)
        for item in self._letters:
            beat = next(beats, None)
            item.setVisible(beat is not None)
            if beat:
                item.setPos(beat.t - end_s, 0.61)
                if item.toPlainText() != beat.label:
                    item.setText(beat.label, WHITE if beat.aami == "N" else ORANGE)

    def _fit(self, lead: int, peak_mv: float) -> None:
        if self._scales[lead] * 0.35 < peak_mv <= self._scales[lead]:
            return
        scale = next((mv for mv in FULL_SCALES_MV if mv >= peak_mv), FULL_SCALES_MV[-1])
        if scale == self._scales[lead]:
            return
        self._scales[lead] = scale
        self._names[lead].setText(
            f"{self._leads[lead]}   {'step: 1 mV' if self._calibrated else 'uncalibrated'}"
        )
        self._names[lead].setPos(-SPAN_S - 0.33, -lead - 0.38)
        if self._calibrated:
            step = np.array([0, 0, 1, 1, 0, 0]) / scale * LANE - lead
            self._marks[lead].setData(np.array([0, 0.06, 0.06, 0.2, 0.2, 0.26]) - SPAN_S - 0.3, step)

    def _text(self, colour: str, anchor: tuple[float, float]) -> pg.TextItem:
        item, font = pg.TextItem(color=colour, anchor=anchor), QFont()
        font.setPixelSize(18)
        font.setBold(True)
        item.setFont(font)
        self.addItem(item)
        return item
