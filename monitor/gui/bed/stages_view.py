"""The detector's stages: the band-passed signal, its envelope and the threshold."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg

from dsp.base import FS
from monitor.events import Beat
from monitor.gui.bed.plot_stack import PlotStack
from monitor.gui.style import GREEN, ORANGE, WHITE

if TYPE_CHECKING:
    from dsp.detect import Stages

STAGES_S = 8.0
TOP_ENERGY = 2.0  # a usual QRS reaches 1
BEAT_MARK_ENERGY = 0.9 * TOP_ENERGY


class StagesView(PlotStack):
    def __init__(self) -> None:
        super().__init__(
            ("Band-passed<br>mV", f"Integrated<br><font color='{ORANGE}'>Threshold</font><br>○ Beat")
        )
        band, energy = self.plots
        self.bandpassed = band.plot(pen=pg.mkPen(GREEN))
        self.integrated = energy.plot(pen=pg.mkPen(WHITE))
        self.threshold = energy.plot(pen=pg.mkPen(ORANGE))
        self._beats = energy.plot(pen=None, symbol="o", symbolSize=7, symbolBrush=None, symbolPen=WHITE)
        energy.setYRange(0, TOP_ENERGY)

    def display(self, stages: "Stages | None", beats: Sequence[Beat]) -> None:
        if stages is None or not len(stages.threshold):
            return
        times = stages.t0 + np.arange(len(stages.threshold)) / FS
        self.bandpassed.setData(times, stages.bandpassed)
        self.integrated.setData(times, stages.integrated)
        self.threshold.setData(times, stages.threshold)
        marks = [beat.t for beat in beats if beat.t >= stages.t0]
        self._beats.setData(marks, [BEAT_MARK_ENERGY] * len(marks))
        self.show_span(times[-1] - STAGES_S, times[-1])
