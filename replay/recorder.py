"""Records a stream as a WFDB record that stays readable if the program is killed."""

import math
import os
import re
import time
from contextlib import ExitStack, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats
from replay.annotation_writer import AnnotationWriter
from replay.source import SourceInfo

FORMAT_VERSION = 1
RECORDING_MARK = "Bedside recording"
SIMULATED_MARK = "Simulated signal"
UNCALIBRATED_MARK = "Uncalibrated: the gain was guessed"
PINNED_MARK = "Leads that analysis keeps to, from the first: "
COUNTS_PER_MV = 10_000  # in 32 bits: 0.1 µV steps, and room for any electrode offset
RESTATE_S = 0.5  # of signal between updates of the header's length
MAX_REFUSED_S = 60.0  # a header that is refused for longer is a fault of the disk
LAST_TRIES = 20  # at the closing header, which no later one makes good
RETRY_S = 0.1
_MISSING = -(2**31)  # WFDB's mark of a missing sample
_MOST_MV = 2e5  # what 32 bits hold


def as_stored(chunk: Floats) -> Floats:
    """The samples as they will read back."""
    counts = np.rint(np.where(np.isfinite(chunk), chunk, np.nan).clip(-_MOST_MV, _MOST_MV) * COUNTS_PER_MV)
    return counts / COUNTS_PER_MV


class Recorder:
    """Writes NAME.hea, .dat, .ANNOTATOR and, once given a line, .jsonl. Never replaces a recording."""

    def __init__(self, folder: Path, info: SourceInfo, *, annotator: str = "mon") -> None:
        self.began: datetime | None = None  # the time of day of the first sample, where it has one
        self._info = info
        self._samples = self._stated = 0  # written, and told of in the header
        self._refused_s = math.inf  # since when the header could not be replaced
        self._first_counts = self._checksums = np.zeros(len(info.leads), np.int64)
        name = re.sub(r"[^A-Za-z0-9_-]", "_", info.name)  # all that a WFDB header allows
        try:
            folder.mkdir(parents=True, exist_ok=True)
            names = (name if n == 1 else f"{name}-{n}" for n in count(1))
            self.path = folder / next(n for n in names if not any(folder.glob(f"{n}.*")))
            with ExitStack() as files:
                self._signal = files.enter_context(self.path.with_suffix(".dat").open("xb"))
                self._marks = AnnotationWriter(self.path.with_suffix(f".{annotator}"), info.fs)
                files.callback(self._marks.close)
                self._files = files.pop_all()
        except OSError as error:
            raise BedsideError(
                f"cannot record in {folder}: {error.strerror}; choose another folder"
            ) from error

    def write(self, chunk: Floats) -> None:
        counts = np.nan_to_num(np.rint(as_stored(chunk) * COUNTS_PER_MV), nan=_MISSING).astype(np.int64)
        self._signal.write(counts.astype("<i4").tobytes())
        self._signal.flush()
        if len(counts) and not self._samples:
            self._first_counts = counts[0].copy()
        self._checksums = (self._checksums + counts.sum(axis=0)).astype(np.int16)  # wraps, as WFDB's does
        self._samples += len(chunk)
        if self._samples and (not self._stated or self._samples - self._stated >= RESTATE_S * self._info.fs):
            self._restate()

    def flush_marks(self) -> None:
        self._marks.flush()

    def annotate(self, t: float, symbol: str, note: str | None = "") -> None:
        self._marks.write(t, symbol, note)

    def log_line(self, text: str) -> None:
        with self.path.with_suffix(".jsonl").open("a", encoding="utf-8", newline="\n") as log:
            log.write(text.rstrip("\n") + "\n")

    def close(self) -> None:
        with self._files:
            for _ in range(LAST_TRIES):
                with suppress(PermissionError):
                    return self._write_header()
                time.sleep(RETRY_S)
            self._write_header()

    def _restate(self) -> None:
        """Windows refuses to replace a file that a virus scanner or a reader has open."""
        try:
            self._write_header()
        except OSError:
            now_s = time.monotonic()
            self._refused_s = min(self._refused_s, now_s)
            if now_s - self._refused_s > MAX_REFUSED_S:
                raise
        else:
            self._refused_s = math.inf

    def _write_header(self) -> None:
        info, name = self._info, self.path.name
        began = ""
        if self.began:
            began = f" {self.began.time().isoformat('milliseconds')} {self.began:%d/%m/%Y}"
        lines = [f"{name} {len(info.leads)} {info.fs:.12g} {self._samples}{began}"]
        for lead, first, checksum in zip(info.leads, self._first_counts, self._checksums, strict=True):
            lines.append(
                f"{name}.dat 32 {COUNTS_PER_MV}/mV 32 0 {first} {checksum} 0 {' '.join(lead.split())}"
            )
        lines.append(f"# {RECORDING_MARK}, format {FORMAT_VERSION}")
        if info.kind == "simulated":
            lines.append(f"# {SIMULATED_MARK}")
        if not info.calibrated:
            lines.append(f"# {UNCALIBRATED_MARK}")
        if info.pinned:
            lines.append(f"# {PINNED_MARK}{info.pinned}")
        draft = self.path.with_suffix(".hea-draft")
        draft.write_text("\n".join(lines) + "\n", encoding="ascii", errors="replace")
        os.replace(draft, self.path.with_suffix(".hea"))
        self._stated = self._samples
