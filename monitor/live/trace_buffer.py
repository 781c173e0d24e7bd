"""The filtered trace that displays read, addressed by stream time."""

import sys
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

KEPT_S = 150  # more than the widest screen, or an alarm's strip behind the longest backlog of a replay


def _filters_loaded() -> bool:
    """The analysis thread imports them with the engine, and yet another thread compiles them."""
    imported = hasattr(sys.modules.get("dsp.conditioner"), "Conditioner")
    return imported and bool(sys.modules["dsp.filters"].filters_are_ready())


class _Raw(Resampler):
    """Only resamples, and takes away the electrodes' offset."""

    _offset: Floats | None = None

    def push(self, chunk: Floats) -> Floats:
        if self._offset is None:
            self._offset = np.nan_to_num(chunk[0])
        return super().push(chunk - self._offset)


class TraceRing:
    """The newest samples at 360 Hz, from the stream's sample `origin` on. One thread writes; any may read."""

    def __init__(self, leads: int, origin: int, kept_s: int = KEPT_S) -> None:
        self.highpass_hz = 0.5
        self._leads, self._origin = leads, origin
        self._ring = RingBuffer(kept_s * FS, leads)
        self._lock = threading.Lock()

    @property
    def end(self) -> int:
        return self._origin + self._ring.end

    @property
    def end_s(self) -> float:
        return self.end / FS

    def write(self, samples: Floats) -> None:
        with self._lock:
            self._ring.write(samples)

    def read(self, t0: float, t1: float) -> Floats:
        """NaN where nothing is kept."""
        start, stop = round(t0 * FS) - self._origin, round(t1 * FS) - self._origin
        samples = np.full((max(0, stop - start), self._leads), np.nan)
        with self._lock:
            first, last = max(start, self._ring.start), min(stop, self._ring.end)
            if first < last:
                samples[first - start : last - start] = self._ring.read(first, last)
        return samples


class Trace(TraceRing):
    """Filters a source's samples, from its sample `first` on."""

    def __init__(self, info: SourceInfo, first: int) -> None:
        super().__init__(len(info.leads), round(first / info.fs * FS))
        self._fs, self._next = info.fs, first
        self._filters: tuple[float | None, ...] | None = None

    @property
    def read_s(self) -> float:
        return self._next / self._fs

    def add(self, chunk: Floats, settings: Settings, highpass_hz: float) -> None:
        """Loading the filters takes a second or two, so the first samples may have to go unfiltered."""
        filtered = bool(self._filters) or _filters_loaded()
        filters = (settings.mains, settings.notch_q, highpass_hz) if filtered else ()
        if filters != self._filters:
            self._filters, self.highpass_hz = filters, highpass_hz
            self._restart(self._conditioner_for(settings) if filtered else _Raw(self._fs))
        samples = self._conditioner.push(chunk)
        skipped = min(self._to_skip, len(samples))
        self._to_skip -= skipped
        self._next += len(chunk)
        self.write(samples[skipped:])

    def _conditioner_for(self, settings: Settings) -> "Conditioner":
        from dsp.conditioner import Conditioner

        return Conditioner(
            self._fs,
            self._leads,
            mains=settings.mains,
            notch_q=settings.notch_q,
            highpass_hz=self.highpass_hz,
        )

    def _restart(self, conditioner: "Conditioner | _Raw") -> None:
        """New filters. What the old ones still held becomes a gap, so that time stays true."""
        self._conditioner = conditioner
        owed = round(self.read_s * FS) - self.end
        self._to_skip = conditioner.delay + max(0, -owed)
        self.write(np.full((max(0, owed), self._leads), np.nan))
