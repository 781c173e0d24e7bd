"""ST level per lead, from the median of recent normal beats on a 0.05 Hz path.

The patient's baseline is the level first measured. It then follows slow drift, but not an episode.
A patient may be connected during an episode, so in the first minutes a move towards zero is a recovery,
unless the other lead is moving away from zero.
A chosen ischemia model takes the threshold's place: it says when, and the level says in which lead.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from dsp.base import FS, Floats
from dsp.conditioner import Cleaner
from dsp.ring import RingBuffer
from dsp.st_level import st_level_mv
from models.interface import CYCLE_AFTER, CYCLE_BEFORE, Excerpt, IschemiaModel
from models.stream import MAX_BLOCK
from monitor.rhythm.episodes import Episodes
from monitor.settings import Settings

HIGHPASS_HZ = 0.05  # any higher, and the filter itself shifts the ST segment
EVERY, AVERAGE = 5 * FS, 15 * FS
MIN_BEATS = 5
DRIFT = 0.004  # a measurement: about 20 minutes to follow
FIRST, LEARNING = 3, 60  # measurements: those averaged into the first baseline; five minutes
RELEASE = 0.5  # of the limit: where an episode begins and ends
SPAN = np.arange(-45, 50)  # samples about R, from the PR segment to the ST point


class StMonitor:
    def __init__(
        self, episodes: Episodes, leads: Sequence[str], settings: Settings, model: IschemiaModel | None
    ) -> None:
        self._episodes, self._leads, self._model = episodes, leads, model
        self._cleaner = Cleaner(len(leads), settings.mains, settings.notch_q, HIGHPASS_HZ)
        self._trace = RingBuffer(MAX_BLOCK + EVERY + AVERAGE + 2 * FS, len(leads))
        self._unfiltered: list[Floats] = []
        self._r_peaks: deque[int] = deque(maxlen=128)
        self.levels: list[float | None] = [None] * len(leads)
        self._baselines: dict[int, tuple[float, int]] = {}  # the level, and the measurements so far
        self._spells: dict[tuple[int, str], tuple[float, float]] = {}  # since when, and the peak shift

    def write(self, raw: Floats) -> None:
        self._unfiltered.append(raw)  # until `measure`: one filter call costs as much as seconds of samples

    def add_normal_beat(self, r_peak: int) -> None:
        self._r_peaks.append(r_peak)

    def forget(self) -> None:
        self._baselines.clear()
        self._spells.clear()

    def measure(
        self, end: int, now_s: float, usable: Sequence[bool], limit_mv: float, limit_s: float
    ) -> None:
        if self._unfiltered:
            self._trace.write(self._cleaner.push(np.concatenate(self._unfiltered)))
            self._unfiltered.clear()
        r_peaks = [r for r in self._r_peaks if end - AVERAGE <= r <= end - CYCLE_AFTER]
        self.levels = [None] * len(self._leads)
        if len(r_peaks) < MIN_BEATS:
            self._spells.clear()
            return
        start = end - AVERAGE - FS
        beats = self._trace.read(start, end)[np.array(r_peaks)[:, None] - start + SPAN]
        beats -= beats[:, :30].mean(axis=1, keepdims=True)
        beats.sort(axis=0)
        levels = st_level_mv(beats[len(beats) // 2], -SPAN[0], 60 * FS * len(r_peaks) / AVERAGE)
        shifts = {}
        worsening = any(
            usable[lead] and abs(levels[lead]) - abs(baseline) >= RELEASE * limit_mv
            for lead, (baseline, _) in self._baselines.items()
        )
        for lead, level in enumerate(levels):
            if usable[lead]:
                self.levels[lead] = round(level, 2) + 0.0
                if end >= AVERAGE:  # by then the filter has settled
                    shifts[lead] = self._shift(lead, level, limit_mv, worsening)
        moved = {lead: shift for lead, shift in shifts.items() if abs(shift) >= RELEASE * limit_mv}
        if self._model and shifts:
            most = max(shifts, key=lambda lead: abs(shifts[lead]))
            moved, limit_mv = {most: shifts[most]} if self._ischemic(self._model, r_peaks) else {}, 0.0
        spells, self._spells = self._spells, {}
        for lead, shift in moved.items():
            name, label = "ST_HIGH" if shift > 0 else "ST_LOW", self._leads[lead]
            since, peak = spells.get((lead, name), (now_s - EVERY / FS, 0.0))
            _, peak = self._spells[lead, name] = since, max(peak, shift, key=abs)
            if self._episodes.has(name, label) or (now_s - since >= limit_s and abs(peak) >= limit_mv):
                reason = f"ST in {label} moved {peak:+.2f} mV from baseline"
                self._episodes.note(name, since, reason, now_s + 3 * EVERY / FS, label)

    def _shift(self, lead: int, level: float, limit_mv: float, worsening: bool) -> float:
        baseline, count = self._baselines.get(lead, (level, 0))
        recovering = count < LEARNING and abs(level) < abs(baseline) and level * baseline >= 0
        if recovering and not worsening and abs(level - baseline) >= RELEASE * limit_mv:
            baseline = level
        elif abs(level - baseline) < RELEASE * limit_mv:
            baseline += (1 / (count + 1) if count < FIRST else DRIFT) * (level - baseline)
        self._baselines[lead] = baseline, count + 1
        return level - baseline

    def _ischemic(self, model: IschemiaModel, r_peaks: list[int]) -> bool:
        cycles = [
            Excerpt(r / FS, self._trace.read(r - CYCLE_BEFORE, r + CYCLE_AFTER).T)
            for r in r_peaks[-MIN_BEATS:]
        ]
        return sum(map(model.ischemia_probability, cycles)) > len(cycles) / 2
