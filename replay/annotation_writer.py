"""Writes a WFDB annotation file as the marks come. wfdb's own writer needs them all at once."""

import errno
import os
import struct
from bisect import bisect_left
from collections.abc import Iterable
from operator import itemgetter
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


# A mark is its sample, its code and its note. It is a plain tuple, since a day has a hundred thousand.
_Mark = tuple[int, int, str]
_SAMPLE = itemgetter(0)
_WORD = struct.Struct("<H")
_CODE_SHIFT = 10  # bits


def _encode(marks: Iterable[_Mark], sample: int) -> bytes:
    """Marks in order, that follow one at `sample`."""
    parts = []
    for at, code, note in marks:
        step = at - sample if at > sample else 0
        sample += step
        if step > _MAX_STEP:
            parts.append(struct.pack("<HHH", _SKIP << _CODE_SHIFT, step >> 16, step & 0xFFFF))
            step = 0
        parts.append(_WORD.pack(code << _CODE_SHIFT | step))
        if note:
            text = note.encode("ascii", "replace")[:_MAX_NOTE_BYTES]
            parts.append(_WORD.pack(_AUX << _CODE_SHIFT | len(text)) + text + b"\0" * (len(text) % 2))
    return b"".join(parts)


class AnnotationWriter:
    def __init__(self, path: Path, fs: float) -> None:
        self._file, self._fs = path.open("wb", buffering=0), fs
        self._sample = self._settled_bytes = 0
        self._recent: list[_Mark] = [(0, _CODES['"'], f"## time resolution: {fs:.12g}")]
        self.flush()

    def write(self, t: float, symbol: str, note: str | None = "") -> None:
        self._recent.append((round(t * self._fs), _CODES[symbol], note or ""))
        if len(self._recent) > _MOST_UNFLUSHED:
            self.flush()

    def flush(self) -> None:
        """Leaves a whole file, in one write. The last minute is rewritten next time, with late marks."""
        marks = sorted(self._recent, key=_SAMPLE)  # those of one sample keep their order
        old = bisect_left(marks, _SAMPLE(marks[-1]) - REORDER_S * self._fs, key=_SAMPLE)
        settled = _encode(marks[:old], self._sample)
        sample = max(self._sample, _SAMPLE(marks[old - 1])) if old else self._sample
        content = settled + _encode(marks[old:], sample) + _WORD.pack(0)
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
