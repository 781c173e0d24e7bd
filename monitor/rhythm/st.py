"""ST level per lead, from the median of recent normal beats on a 0.05 Hz path.

The patient's baseline is the level first measured. It then follows slow drift, but not an episode.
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
RELEASE = 0.6  # of the limit: where an episode begins and ends
SPAN = np.arange(-45, 50)  # samples about R, from the PR segment to the ST point


class StMonitor:
    def __init__(
        self, episodes: Episodes, leads: Sequence[str], settings: Settings, model: IschemiaModel | None
    ) -> None:
        self._episodes, self._leads, self._model = episodes, leads, model
        self._cleaner = Cleaner(len(leads), settings.mains, settings.notch_q, HIGHPASS_HZ)
        self._trace = RingBuffer(MAX_BLOCK + AVERAGE + 2 * FS, len(leads))
        self._r_peaks: deque[int] = deque(maxlen=128)
        self.levels: list[float | None] = [None] * len(leads)
        self._baselines: dict[int, float] = {}
        self._moved_since: dict[tuple[int, str], float] = {}

    def write(self, raw: Floats) -> None:
        self._trace.write(self._cleaner.push(raw))

    def add_normal_beat(self, r_peak: int) -> None:
        self._r_peaks.append(r_peak)

    def forget(self) -> None:
        self._baselines.clear()
        self._moved_since.clear()

    def measure(
        self, end: int, now_s: float, usable: Sequence[bool], limit_mv: float, limit_s: float
    ) -> None:
        r_peaks = [r for r in self._r_peaks if end - AVERAGE <= r <= end - CYCLE_AFTER]
        self.levels = [None] * len(self._leads)
        if len(r_peaks) < MIN_BEATS:
            self._moved_since.clear()
            return
        start = end - AVERAGE - FS
        beats = self._trace.read(start, end)[np.array(r_peaks)[:, None] - start + SPAN]
        beats -= beats[:, :30].mean(axis=1, keepdims=True)
        beats.sort(axis=0)
        levels = st_level_mv(beats[len(beats) // 2], -SPAN[0], 60 * FS * len(r_peaks) / AVERAGE)
        shifts = {}
        for lead, level in enumerate(levels):
            if usable[lead]:
                self.levels[lead] = round(level, 2) + 0.0
                shifts[lead] = level - self._baselines.setdefault(lead, level)
                if abs(shifts[lead]) < RELEASE * limit_mv:
                    self._baselines[lead] += DRIFT * shifts[lead]
        moved = {lead: shift for lead, shift in shifts.items() if abs(shift) >= RELEASE * limit_mv}
        if self._model and shifts:
            most = max(shifts, key=lambda lead: abs(shifts[lead]))
            moved, limit_mv = {most: shifts[most]} if self._ischemic(self._model, r_peaks) else {}, 0.0
        keys = [(lead, "ST_HIGH" if shift > 0 else "ST_LOW") for lead, shift in moved.items()]
        self._moved_since = {key: self._moved_since.get(key, now_s) for key in keys}
        for (lead, name), since in self._moved_since.items():
            label = self._leads[lead]
            if self._episodes.has(name, label) or (now_s - since >= limit_s and abs(moved[lead]) >= limit_mv):
                reason = f"ST in {label} moved {moved[lead]:+.2f} mV from baseline"
                self._episodes.note(name, since, reason, now_s + 3 * EVERY / FS, label)

    def _ischemic(self, model: IschemiaModel, r_peaks: list[int]) -> bool:
        cycles = [
            Excerpt(r / FS, self._trace.read(r - CYCLE_BEFORE, r + CYCLE_AFTER).T)
            for r in r_peaks[-MIN_BEATS:]
        ]
        return sum(map(model.ischemia_probability, cycles)) > len(cycles) / 2
