"""The model of format 3 reads the waves before each QRS itself, and knows no flutter."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.base import Floats
from dsp.compiled import kernel
from dsp.records import Records
from dsp.ring import RingBuffer
from models.old_af.format4 import MAX_BEATS, Odds, RecentBeats
from models.old_af.intervals import INTERVAL_FEATURES, INTERVALS, describe_intervals
from models.old_af.wave_features import ATRIAL_ACTIVITY, WAVE_FEATURES, describe_waves
from models.old_af.waves import SAMPLES_AFTER, SAMPLES_BEFORE, WAVES, note_waves
from models.runtime.classifier import Classifier, Parts, score
from models.runtime.store import Arrays

_ROW = np.dtype([("intervals", INTERVALS), ("waves", ATRIAL_ACTIVITY)])


@kernel
def _judge(beats: Records, waves: Records, model: Parts) -> float:
    rows = np.zeros(1, _ROW)
    if not describe_intervals(beats, rows[0]["intervals"]):
        return np.nan
    describe_waves(beats, waves, rows[0]["waves"])
    other, fibrillation = score(rows.view(np.float64), model)
    return float(fibrillation - other)


class OldAfModel(Classifier):
    KIND = "default-af"

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays, INTERVAL_FEATURES + WAVE_FEATURES, (False, True))

    def recent_beats(self, trace: RingBuffer) -> RecentBeats:
        return _RecentWaves(self.parts, trace)


class _RecentWaves(RecentBeats):
    def __init__(self, model: Parts, trace: RingBuffer) -> None:
        super().__init__(model)
        self._trace, self._waves = trace, np.zeros((MAX_BEATS, trace.read(0, 0).shape[1]), WAVES)

    def add(
        self, rr_s: float, r_peak: int, ventricular: bool, features: Floats, quality: Sequence[float]
    ) -> tuple[float, float]:
        self._waves[:-1] = self._waves[1:]
        self._waves["quality"][-1] = quality
        note_waves(self._trace.read(r_peak - SAMPLES_BEFORE, r_peak + SAMPLES_AFTER), self._waves[-1])
        return super().add(rr_s, r_peak, ventricular, features, quality)

    def _odds(self, count: int) -> Odds | None:
        log_odds = _judge(self._beats[-count:], self._waves[-count:], self._model)
        return None if math.isnan(log_odds) else Odds(log_odds, -math.inf)
