"""The model of format 4 gives the odds that a stretch of beats is atrial fibrillation or flutter.

It is judged by the pattern of its intervals, and by the means of some of its conducted beats' features. The
later half of those is also taken apart, since they come from the sinus node whichever others are premature.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp.base import Floats
from dsp.compiled import helper, kernel
from dsp.records import Records
from dsp.ring import RingBuffer
from models.beats.beat_features import COLUMN
from models.old_af.intervals import INTERVAL_FEATURES, INTERVALS, describe_intervals
from models.runtime.classifier import Classifier, Parts, score
from models.runtime.perceptron import logistic
from models.runtime.store import Arrays

RHYTHMS = ("other", "AF", "flutter")
MAX_BEATS, FEW_BEATS = 32, 12  # the two stretches that are judged: one is sure, and the other prompt
FLUTTER_ODDS = 1.0  # are added, since the model met few patients with it
AVERAGED = (
    "atrial.fibrillation", "atrial.flutter", "atrial.p_odds", "atrial.p_waves", "atrial.p_to_r_s",
    "history.p_like_previous", "history.p_like_settled", "main.p_likeness", "main.p_share", "main.roughness",
    "rhythm.distance", "rhythm.like_previous", "shape.paced",
)  # fmt: skip
FEATURES = (*INTERVAL_FEATURES, *(f"{part}.{name}" for part in ("mean", "late_mean") for name in AVERAGED))
# An unknown interval is 0.
BEAT = np.dtype([("interval_s", float), ("ventricular", float), ("features", float, len(AVERAGED))])
_ROW = np.dtype(
    [("intervals", INTERVALS), ("means", float, len(AVERAGED)), ("late_means", float, len(AVERAGED))]
)


class Odds(NamedTuple):
    """Logarithms."""

    either: float  # of AF or flutter, against any other rhythm
    flutter: float  # against AF


@helper
def _fill(beats: Records, rows: Records) -> bool:
    row, conducted, late = rows[0], 0, 0
    if not describe_intervals(beats, row["intervals"]):
        return False
    median_s = np.exp(row["intervals"]["median_interval"])
    for beat in beats:
        if not beat["ventricular"]:
            is_late = beat["interval_s"] >= median_s * (1 - 1e-9)  # whatever the rounding
            conducted, late = conducted + 1, late + is_late
            for i in range(len(AVERAGED)):
                row["means"][i] += beat["features"][i]
                row["late_means"][i] += is_late * beat["features"][i]
    for i in range(len(AVERAGED)):
        row["means"][i] /= conducted
        row["late_means"][i] /= max(late, 1)
    return True


@kernel
def _judge(beats: Records, model: Parts) -> tuple[bool, float, float]:
    rows = np.zeros(1, _ROW)
    if not _fill(beats, rows):
        return False, 0.0, 0.0
    other, fibrillation, flutter = score(rows.view(np.float64), model)
    return True, np.logaddexp(fibrillation, flutter) - other, flutter - fibrillation


class AfModel(Classifier):
    KIND = "default-atrial-rhythm"

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays, FEATURES, RHYTHMS)

    def recent_beats(self, trace: RingBuffer) -> "RecentBeats":
        return RecentBeats(self.parts)


class RecentBeats:
    """One stream's last MAX_BEATS, as the model reads them."""

    def __init__(self, model: Parts) -> None:
        self._model, self._columns = model, [COLUMN[name] for name in AVERAGED]
        self._beats, self._count = np.zeros(MAX_BEATS, BEAT), 0

    def add(
        self, rr_s: float, r_peak: int, ventricular: bool, features: Floats, quality: Sequence[float]
    ) -> tuple[float, float]:
        """Returns the chances of fibrillation and of flutter."""
        self._beats[:-1], self._count = self._beats[1:], self._count + 1
        self._beats[-1] = rr_s, ventricular, features[self._columns]
        stretches = [self._odds(min(count, self._count)) for count in (FEW_BEATS, MAX_BEATS)]
        if not (known := [odds for odds in stretches if odds]):
            return 0.0, 0.0
        either, flutter = logistic(np.mean(known, axis=0) + np.array([0, FLUTTER_ODDS])).tolist()
        return either * (1 - flutter), either * flutter

    def _odds(self, count: int) -> Odds | None:
        """For the last `count` beats. None if too few of them are conducted."""
        known, either, flutter = _judge(self._beats[-count:], self._model)
        return Odds(either, flutter) if known else None
