"""Writes a WFDB annotation file as the marks come. wfdb's own writer needs them all at once."""

import errno
import os
import struct
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

REORDER_S = 60.0  # readers need marks in time order, and an alarm is dated back to its onset
# WFDB's number for each symbol.
_CODES = dict(zip("NLRaVFJASEj/Q~", range(1, 15), strict=True)) | {"|": 16, '"': 22, "+": 28, "!": 31}
_CODES |= {"s": 18, "[": 32, "]": 33, "e": 34, "f": 38}
_SKIP = 59  # the code of a long step in time
_AUX = 63  # the code of a note
_MAX_STEP = 1023  # samples: the ten bits beside a code
_MAX_NOTE_BYTES = 255  # readers keep a note's length in a byte
_MOST_UNFLUSHED = 4096  # marks; bounds memory for a caller that never flushes


@dataclass(slots=True)
class _Mark:
    sample: int
    code: int
    note: str


_SAMPLE = attrgetter("sample")


def _word(code: int, value: int = 0) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _encode(marks: Iterable[_Mark], sample: int) -> bytes:
    """Marks in order, that follow one at `sample`."""
    parts = []
    for mark in marks:
        step = max(0, mark.sample - sample)
        sample += step
        if step > _MAX_STEP:
            parts.append(_word(_SKIP) + struct.pack("<HH", step >> 16, step & 0xFFFF))
            step = 0
        parts.append(_word(mark.code, step))
        if mark.note:
            text = mark.note.encode("ascii", "replace")[:_MAX_NOTE_BYTES]
            parts.append(_word(_AUX, len(text)) + text + b"\0" * (len(text) % 2))
    return b"".join(parts)


class AnnotationWriter:
    def __init__(self, path: Path, fs: float) -> None:
        self._file, self._fs = path.open("wb", buffering=0), fs
        self._sample = self._settled_bytes = 0
        self._recent: list[_Mark] = [_Mark(0, _CODES['"'], f"## time resolution: {fs:.12g}")]
        self.flush()

    def write(self, t: float, symbol: str, note: str | None = "") -> None:
        self._recent.append(_Mark(round(t * self._fs), _CODES[symbol], note or ""))
        if len(self._recent) > _MOST_UNFLUSHED:
            self.flush()

    def flush(self) -> None:
        """Leaves a whole file, in one write. The last minute is rewritten next time, with late marks."""
        marks = sorted(self._recent, key=_SAMPLE)  # those of one sample keep their order
        old = bisect_left(marks, marks[-1].sample - REORDER_S * self._fs, key=_SAMPLE)
        settled = _encode(marks[:old], self._sample)
        sample = max(self._sample, marks[old - 1].sample) if old else self._sample
        content = settled + _encode(marks[old:], sample) + _word(0)
        self._file.seek(self._settled_bytes)
        if self._file.write(content) < len(content):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._file.truncate()
        self._recent, self._sample = marks[old:], sample
        self._settled_bytes += len(settled)

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self.flush()
