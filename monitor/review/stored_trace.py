"""Any stretch of a recording, read when it is wanted, so that memory does not grow with its length."""

import threading
from collections.abc import Iterator

import numpy as np

from dsp.base import FS, BedsideError, Floats
from dsp.conditioner import Conditioner
from monitor.settings import Settings
from replay.source import Source

MONITOR_HZ, DIAGNOSTIC_HZ = 0.5, 0.05  # high-pass corners; only the second leaves ST true
SETTLING_CYCLES = 2  # of the corner frequency: the filter's start has then died away
BLOCK_S = 300
EVERY_LEAD, ANALYSED_PAIR = slice(None), slice(2)


class StoredTrace:
    """Any thread may read."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.info, self._source, self._settings = source.info, source, settings
        if source.info.kind == "live" or source.info.length is None:
            source.close()
            raise BedsideError(
                f"{source.info.name} is live: record it with `bedside run --record DIR`, and name DIR"
            )
        self.duration_s = source.info.length / source.info.fs
        self._lock = threading.Lock()

    def raw(self, first: int, count: int) -> Floats | None:
        """The source's own samples; None past the end."""
        with self._lock:
            self._source.seek(first)
            return self._source.read(count)

    def blocks(self) -> Iterator[Floats]:
        cursor = Cursor(self)
        while (block := cursor.read(round(BLOCK_S * self.info.fs))) is not None:
            yield block

    def read(
        self, start_s: float, end_s: float, highpass_hz: float = MONITOR_HZ, leads: slice = EVERY_LEAD
    ) -> Floats:
        """mV at 360 Hz, filtered as the monitor shows it. NaN in gaps and outside the recording."""
        info, settings, count = self.info, self._settings, len(self.info.leads[leads])
        wanted = np.full((round((end_s - start_s) * FS), count), np.nan)
        first = max(0, int((start_s - SETTLING_CYCLES / highpass_hz) * info.fs))
        raw = self.raw(first, round((end_s + 1) * info.fs) - first) if end_s > 0 else None
        if raw is None:
            return wanted
        conditioner = Conditioner(
            info.fs, count, mains=settings.mains, notch_q=settings.notch_q, highpass_hz=highpass_hz
        )
        samples = conditioner.push(np.ascontiguousarray(raw[:, leads]))[conditioner.delay :]
        skipped = round((start_s - first / info.fs) * FS)
        before = max(0, -skipped)
        present = samples[max(0, skipped) :][: max(0, len(wanted) - before)]
        wanted[before : before + len(present)] = present
        return wanted

    def close(self) -> None:
        with self._lock:
            self._source.close()


class Cursor:
    """The recording as a Source with a place of its own."""

    def __init__(self, trace: StoredTrace) -> None:
        self.info, self._trace, self._position = trace.info, trace, 0

    def read(self, max_samples: int) -> Floats | None:
        chunk = self._trace.raw(self._position, max_samples)
        self._position += 0 if chunk is None else len(chunk)
        return chunk

    def seek(self, sample: int) -> None:
        self._position = sample

    def close(self) -> None:
        """The trace stays open."""
