"""QTC_HIGH: the QTc is over its limit, or has risen far over the patient's baseline, and has stayed so.

- The QTc judged is the median of the last minute, so that one wrong T end neither starts nor ends a spell.
- The baseline is the median of the first five minutes.
- A QRS that widens lengthens QT by as much with no change in repolarisation, so that is no rise.
- Time without a QTc does not count towards the alarm, and two minutes of it end a spell.
"""

from collections import deque
from statistics import median
from typing import NamedTuple

from monitor.rhythm.averaged_beat import Intervals
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

SMOOTHING_S = 60  # of readings, in the median that is judged
BASELINE_S = 300  # of the first readings
LAPSE_S = 120  # without a reading, which ends a spell
RELEASE_MS = 15  # under the limit, at which an alarm ends
MS_PER_SEVERITY = 30  # a further rise of so much sounds again


class _Reading(NamedTuple):
    qtc_ms: float
    qrs_ms: float


def _median_of(readings: list[_Reading] | deque[_Reading]) -> _Reading:
    qtcs_ms, widths_ms = zip(*readings, strict=True)
    return _Reading(median(qtcs_ms), median(widths_ms))


class QtcMonitor:
    def __init__(self, episodes: Episodes, every_s: float) -> None:
        self._episodes, self._every_s = episodes, every_s
        self._recent: deque[_Reading] = deque(maxlen=round(SMOOTHING_S / every_s))
        self._opening: list[_Reading] = []
        self._baseline: _Reading | None = None
        self._last_s = self._since_s = self._high_for_s = 0.0

    def add(self, now_s: float, intervals: Intervals, limits: Limits, may_learn: bool) -> None:
        if intervals.qtc_ms is None or intervals.qrs_ms is None:
            return
        if now_s - self._last_s > LAPSE_S:
            self._recent.clear()
            self._high_for_s = 0.0
        self._last_s = now_s
        self._recent.append(_Reading(intervals.qtc_ms, intervals.qrs_ms))
        if self._baseline is None and may_learn:
            self._opening.append(self._recent[-1])
            if len(self._opening) * self._every_s >= BASELINE_S:
                self._baseline = _median_of(self._opening)
        present = _median_of(self._recent)
        active = "QTC_HIGH" in self._episodes.holding
        reason = self._reason(present, limits, 0) or self._reason(present, limits, RELEASE_MS * active)
        if reason is None:
            self._high_for_s = 0.0
            return
        if not self._high_for_s:
            self._since_s = now_s - self._every_s
        self._high_for_s += self._every_s
        if active or self._high_for_s >= limits.qtc_s:
            severity = present.qtc_ms / MS_PER_SEVERITY
            self._episodes.note("QTC_HIGH", self._since_s, reason, now_s + LAPSE_S, severity=severity)

    def _reason(self, present: _Reading, limits: Limits, slack_ms: float) -> str | None:
        if present.qtc_ms > limits.qtc_ms - slack_ms:
            return f"QTc of {present.qtc_ms:.0f} ms, with a QRS of {present.qrs_ms:.0f} ms"
        if baseline := self._baseline:
            rise_ms = present.qtc_ms - baseline.qtc_ms
            if rise_ms - max(0, present.qrs_ms - baseline.qrs_ms) > limits.qtc_rise_ms - slack_ms:
                return f"QTc of {present.qtc_ms:.0f} ms, {rise_ms:.0f} ms over its baseline"
        return None
