"""The filtered trace that displays read, addressed by stream time."""

import threading
from typing import TYPE_CHECKING

import numpy as np

from dsp.base import FS, Floats
from dsp.resample import Resampler
from dsp.ring import RingBuffer
from monitor.settings import Settings
from replay.source import SourceInfo

if TYPE_CHECKING:
    from dsp.conditioner import Conditioner

KEPT_S = 600  # enough to cut an alarm's strip even at the highest replay speed


class _Raw(Resampler):
    """Only resamples, and takes away the electrodes' offset."""

    _offset: Floats | None = None

    def push(self, chunk: Floats) -> Floats:
        if self._offset is None:
            self._offset = np.nan_to_num(chunk[0])
        return super().push(chunk - self._offset)


class Trace:
    """One thread writes and any may read. It starts at the source's sample `first`."""

    def __init__(self, info: SourceInfo, first: int) -> None:
        self._info, self._next = info, first
        self._origin = round(first / info.fs * FS)
        self._ring = RingBuffer(KEPT_S * FS, len(info.leads))
        self._lock = threading.Lock()
        self.highpass_hz = 0.5
        self._filters: tuple[float | None, ...] | None = None

    @property
    def end_s(self) -> float:
        return (self._origin + self._ring.end) / FS

    @property
    def read_s(self) -> float:
        return self._next / self._info.fs

    def write(self, chunk: Floats, settings: Settings, highpass_hz: float, filtered: bool) -> None:
        """Loading SciPy takes a second or two, so the first samples may have to go unfiltered."""
        filters = (settings.mains, settings.notch_q, highpass_hz) if filtered else ()
        if filters != self._filters:
            self._filters, self.highpass_hz = filters, highpass_hz
            self._restart(self._conditioner_for(settings, highpass_hz) if filtered else _Raw(self._info.fs))
        samples = self._conditioner.push(chunk)
        skipped = min(self._to_skip, len(samples))
        self._to_skip -= skipped
        self._next += len(chunk)
        with self._lock:
            self._ring.write(samples[skipped:])

    def read(self, t0: float, t1: float) -> Floats:
        start, stop = round(t0 * FS) - self._origin, round(t1 * FS) - self._origin
        samples = np.full((max(0, stop - start), len(self._info.leads)), np.nan)
        with self._lock:
            first, last = max(start, self._ring.start), min(stop, self._ring.end)
            if first < last:
                samples[first - start : last - start] = self._ring.read(first, last)
        return samples

    def _conditioner_for(self, settings: Settings, highpass_hz: float) -> "Conditioner":
        from dsp.conditioner import Conditioner

        fs, width = self._info.fs, len(self._info.leads)
        return Conditioner(fs, width, mains=settings.mains, notch_q=settings.notch_q, highpass_hz=highpass_hz)

    def _restart(self, conditioner: "Conditioner | _Raw") -> None:
        """New filters. What the old ones still held becomes a gap, so that time stays true."""
        self._conditioner, fs, width = conditioner, self._info.fs, len(self._info.leads)
        owed = round(self._next / fs * FS) - self._origin - self._ring.end
        self._to_skip = self._conditioner.delay + max(0, -owed)
        with self._lock:
            self._ring.write(np.full((max(0, owed), width), np.nan))
