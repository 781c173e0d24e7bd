"""A live input that need not be there yet."""

import os
import time
from typing import Any

import numpy as np

from dsp.base import FS, BedsideError, Floats
from dsp.resample import Resampler
from replay.devices.protocols import device_named
from replay.files.channels import MAX_LEADS, mv_per_unit
from replay.files.stored import safe_name
from replay.inputs import open_source
from replay.source import Source, SourceInfo

RETRY_S = 1.0
POLL_S = 0.1


class AwaitedSource:
    """Returns at once, and gives no samples until `open_source(spec, **options)` succeeds.

    The device's rate cannot be known beforehand, so its samples come at the analysis rate.
    """

    def __init__(self, spec: str, **options: Any) -> None:
        device, units = options.get("device"), options.get("units")
        gain = mv_per_unit(units) if units else device and device_named(device).mv_per_count
        leads = tuple(dict.fromkeys(options.get("leads") or ["ECG"]))[:MAX_LEADS]
        self.info = SourceInfo(safe_name(os.path.basename(spec)), FS, leads, "live", bool(gain))
        self._spec, self._options = spec, options
        self._source: Source | None = None
        self._refusal: str | None = None
        self._unread = np.empty((0, len(leads)))
        self._next_try_s, self._closed = 0.0, False

    @property
    def problem(self) -> str | None:
        return getattr(self._source, "problem", None) if self._source else self._refusal

    def read(self, max_samples: int) -> Floats | None:
        if self._closed:
            return None
        if self._source is None:
            self._try_to_open()
        elif not len(self._unread):
            if (chunk := self._source.read(max_samples)) is None:
                return None
            self._unread = self._resampler.push(chunk[:, : len(self.info.leads)])
        chunk, self._unread = self._unread[:max_samples], self._unread[max_samples:]
        return chunk

    def _try_to_open(self) -> None:
        if time.monotonic() < self._next_try_s:
            time.sleep(POLL_S)
            return
        try:
            source = open_source(self._spec, **self._options)
        except BedsideError as error:
            self._refusal, self._next_try_s = str(error), time.monotonic() + RETRY_S
            return
        self._resampler, self._source = Resampler(source.info.fs), source
        if self._closed:
            source.close()

    def relearn(self) -> None:
        if relearn := getattr(self._source, "relearn", None):
            relearn()

    def seek(self, sample: int) -> None:
        raise BedsideError(f"{self._spec} is live and cannot seek: record it, then replay the recording")

    def close(self) -> None:
        self._closed = True
        if self._source:
            self._source.close()
