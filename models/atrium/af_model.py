"""The odds that a stretch of beats is atrial fibrillation or flutter.

It is judged by the pattern of its intervals, and by the means of some of its conducted beats' features. The
later half of those is also taken apart, since they come from the sinus node whichever others are premature.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp.base import Floats
from dsp.compiled import helper, kernel
from dsp.records import Records
from dsp.ring import RingBuffer
from models.atrium.af_intervals import INTERVAL_FEATURES, INTERVALS, describe_intervals
from models.runtime.classifier import Classifier, Parts, score
from models.runtime.store import Arrays

RHYTHMS = ("other", "AF", "flutter")
MAX_BEATS = 48  # in the longest stretch judged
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
def _describe(beats: Records, rows: Records) -> bool:
    return bool(_fill(beats, rows))


@kernel
def _judge(beats: Records, model: Parts) -> tuple[bool, float, float]:
    rows = np.zeros(1, _ROW)
    if not _fill(beats, rows):
        return False, 0.0, 0.0
    other, fibrillation, flutter = score(rows.view(np.float64), model)
    return True, np.logaddexp(fibrillation, flutter) - other, flutter - fibrillation


def describe(beats: Records) -> Floats | None:
    """FEATURES of a stretch. None if too few of its beats are conducted."""
    rows = np.zeros(1, _ROW)
    return rows.view(float) if _describe(beats, rows) else None


class AfModel(Classifier):
    KIND = "default-atrial-rhythm"

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays, FEATURES, RHYTHMS)

    def recent_beats(self, offered: Sequence[str], trace: RingBuffer) -> "RecentBeats":
        """For one stream, whose beats have the `offered` features. Only `models.old_af` needs its trace."""
        return RecentBeats(self.parts, offered)


class RecentBeats:
    """The last MAX_BEATS at least, as the model reads them."""

    def __init__(self, model: Parts, offered: Sequence[str]) -> None:
        self._model, self._columns = model, np.array([offered.index(name) for name in AVERAGED])
        self.times: list[float] = []
        self._beats = np.zeros(2 * MAX_BEATS, BEAT)
        self._intervals_s, self._ventricular = self._beats["interval_s"], self._beats["ventricular"]
        self._features = list(self._beats["features"])
        self._unbroken = False

    def interrupt(self) -> None:
        """Beats may be missed now, so the next interval is unknown."""
        self._unbroken = False

    def add(
        self, t: float, r_peak: int, ventricular: bool, features: Floats, quality: Sequence[float]
    ) -> None:
        times = self.times
        if len(times) == len(self._beats):
            self._beats[:MAX_BEATS] = self._beats[MAX_BEATS:]
            del times[:MAX_BEATS]
        row = len(times)
        self._intervals_s[row], self._ventricular[row] = t - times[-1] if self._unbroken else 0.0, ventricular
        self._features[row][:] = features[self._columns]
        times.append(t)
        self._unbroken = True

    def count_since(self, t: float) -> int:
        return min(len(self.times) - bisect_left(self.times, t), MAX_BEATS)

    def odds(self, count: int) -> Odds | None:
        """For the last `count` beats. None if too few of them are conducted."""
        known, either, flutter = _judge(self._last(count), self._model)
        return Odds(either, flutter) if known else None

    def _last(self, count: int) -> Records:
        return self._beats[len(self.times) - count : len(self.times)]
