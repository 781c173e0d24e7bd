"""The alarms so far, each with the strip that caused it."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import cast

import numpy as np

from dsp.base import FS, Floats
from monitor.events import Alarm, Beat, Event, Vitals
from monitor.live.trace_buffer import TraceRing
from replay.source import SourceInfo

STRIP_S = 10.0  # what a page holds at 25 mm/s
AFTER_S = 2.0  # the part of a strip that follows its alarm
LABEL_WAIT_S = 2.0  # by then a strip's last beat has its label
KEPT = 200  # 3 MB of strips
MARKS_KEPT = 256  # beats, pacer spikes and P waves: more than a strip and its wait hold
LATE_STRIPS = 8  # more than are raised within a few seconds
MOST_MV = 1e3  # fits a half-precision number


@dataclass(frozen=True, eq=False)
class Strip:
    info: SourceInfo
    start_s: float
    samples: Floats  # mV at 360 Hz, as displayed; a live one holds them in half precision
    beats: tuple[Beat, ...]
    highpass_hz: float
    taken: datetime
    alarm: Alarm | None = None
    pacer_spikes: tuple[float, ...] = ()
    p_waves: tuple[float, ...] = ()
    analysed: tuple[str, ...] = ()  # the leads in use at the time, if spares had taken over
    when: str = ""  # its time in words, where it is cut from a finished recording

    @property
    def end_s(self) -> float:
        return self.start_s + round(len(self.samples) / FS, 2)

    @property
    def columns_analysed(self) -> list[int]:
        leads = self.info.leads
        return [leads.index(lead) for lead in self.analysed if lead in leads] or list(
            range(len(self.info.analysed))
        )


class History:
    """One thread adds, and any may read `strips`, which is replaced and never changed."""

    def __init__(self, info: SourceInfo, trace: TraceRing) -> None:
        self._info, self._trace = info, trace
        self.beats: deque[Beat] = deque(maxlen=MARKS_KEPT)
        self._spikes: deque[float] = deque(maxlen=MARKS_KEPT)
        self._p_waves: deque[float] = deque(maxlen=MARKS_KEPT)
        self._analysed: tuple[str, ...] = ()
        self.strips: tuple[Strip, ...] = ()  # oldest first
        self._unfinished: list[Strip] = []

    def cut(self, end_s: float, alarm: Alarm | None = None, taken: datetime | None = None) -> Strip:
        start_s = end_s - STRIP_S
        halved = self._trace.read(start_s, end_s).clip(-MOST_MV, MOST_MV).astype(np.float16)  # to 0.05%
        samples = cast(Floats, halved)
        beats = tuple(beat for beat in self.beats.copy() if start_s <= beat.t <= end_s)
        spikes = tuple(t for t in self._spikes.copy() if start_s <= t <= end_s)
        p_waves = tuple(t for t in self._p_waves.copy() if start_s <= t <= end_s)
        when, highpass_hz = taken or datetime.now(), self._trace.highpass_hz
        return Strip(
            self._info, start_s, samples, beats, highpass_hz, when, alarm, spikes, p_waves, self._analysed
        )

    def add(self, events: Iterable[Event], taken: datetime | None = None) -> None:
        """`taken` is the time of day of the alarms, if that is not now."""
        for event in events:
            if isinstance(event, Beat):
                self.beats.append(event)
            elif isinstance(event, Vitals):
                self._spikes += event.pacer_spikes
                self._add_p_waves(event.p_waves)
                self._analysed = tuple(event.quality)
            elif isinstance(event, Alarm) and event.state == "raised":
                self._keep(self.cut(event.at + AFTER_S, event, taken))
            if self._unfinished and event.at >= self._unfinished[0].end_s + LABEL_WAIT_S:
                self._recut(self._unfinished.pop(0))

    def finish(self) -> None:
        while self._unfinished:
            self._recut(self._unfinished.pop())

    def _add_p_waves(self, times: list[float]) -> None:
        """They are reported later than beats, so one may belong to a strip that is finished."""
        self._p_waves += times
        for strip in self.strips[-LATE_STRIPS:] if times else ():
            late = tuple(t for t in times if strip.start_s <= t <= strip.end_s)
            if late and strip not in self._unfinished:
                marked = replace(strip, p_waves=strip.p_waves + late)
                self.strips = tuple(marked if old is strip else old for old in self.strips)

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
