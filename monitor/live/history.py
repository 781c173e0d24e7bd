"""The alarms so far, each with the strip that caused it."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.events import Alarm, Beat, Event, Vitals
from monitor.live.trace_buffer import TraceRing
from replay.source import SourceInfo

STRIP_S = 10.0  # what a page holds at 25 mm/s
AFTER_S = 2.0  # the part of a strip that follows its alarm
LABEL_WAIT_S = 2.0  # by then a strip's last beat has its label
KEPT = 200  # 3 MB of strips
MARKS_KEPT = 256  # beats, and pacer spikes: more than a strip and its wait hold
MOST_MV = 1e3  # fits a half-precision number


@dataclass(frozen=True, eq=False)
class Strip:
    info: SourceInfo
    start_s: float
    samples: NDArray[Any]  # mV at 360 Hz, as displayed
    beats: tuple[Beat, ...]
    highpass_hz: float
    taken: datetime
    alarm: Alarm | None = None
    pacer_spikes: tuple[float, ...] = ()

    @property
    def end_s(self) -> float:
        return self.start_s + STRIP_S


class History:
    """One thread adds, and any may read `strips`, which is replaced and never changed."""

    def __init__(self, info: SourceInfo, trace: TraceRing) -> None:
        self._info, self._trace = info, trace
        self.beats: deque[Beat] = deque(maxlen=MARKS_KEPT)
        self._spikes: deque[float] = deque(maxlen=MARKS_KEPT)
        self.strips: tuple[Strip, ...] = ()  # oldest first
        self._unfinished: list[Strip] = []

    def cut(self, end_s: float, alarm: Alarm | None = None, taken: datetime | None = None) -> Strip:
        start_s = end_s - STRIP_S
        samples = self._trace.read(start_s, end_s).clip(-MOST_MV, MOST_MV).astype(np.float16)  # to 0.05%
        beats = tuple(beat for beat in self.beats.copy() if start_s <= beat.t <= end_s)
        spikes = tuple(t for t in self._spikes.copy() if start_s <= t <= end_s)
        when = taken or datetime.now()
        return Strip(self._info, start_s, samples, beats, self._trace.highpass_hz, when, alarm, spikes)

    def add(self, events: Iterable[Event], taken: datetime | None = None) -> None:
        """`taken` is the time of day of the alarms, if that is not now."""
        for event in events:
            if isinstance(event, Beat):
                self.beats.append(event)
            elif isinstance(event, Vitals):
                self._spikes += event.pacer_spikes
            elif isinstance(event, Alarm) and event.state == "raised":
                self._keep(self.cut(event.at + AFTER_S, event, taken))
            if self._unfinished and event.at >= self._unfinished[0].end_s + LABEL_WAIT_S:
                self._recut(self._unfinished.pop(0))

    def finish(self) -> None:
        while self._unfinished:
            self._recut(self._unfinished.pop())

    def _keep(self, strip: Strip) -> None:
        strips = [*self.strips, strip]
        if len(strips) > KEPT:  # lesser alarms make way first, but the newest of them stay
            lesser = (old for old in strips[: -KEPT // 4] if old.alarm and old.alarm.priority != "high")
            strips.remove(next(lesser, strips[0]))
        self.strips = tuple(strips)
        self._unfinished = [*self._unfinished[-KEPT:], strip]

    def _recut(self, draft: Strip) -> None:
        whole = self.cut(draft.end_s, draft.alarm, draft.taken)
        if np.isnan(whole.samples).sum() > np.isnan(draft.samples).sum():
            return  # a long gap has since pushed it out of the trace
        self.strips = tuple(whole if strip is draft else strip for strip in self.strips)
