"""Writes a WFDB annotation file as the marks come. wfdb's own writer needs them all at once."""

import heapq
import struct
from itertools import count
from pathlib import Path

REORDER_S = 60.0  # readers need marks in time order, and an alarm is dated back to its onset
_CODES = dict(zip("NLRaVFJASEj/Q~", range(1, 15), strict=True)) | {"|": 16, '"': 22, "+": 28, "!": 31}
_CODES |= {"s": 18, "[": 32, "]": 33, "e": 34, "f": 38}
_SKIP, _AUX = 59, 63
_MAX_STEP, _MAX_NOTE_BYTES = 1023, 255


def _word(code: int, value: int = 0) -> bytes:
    return struct.pack("<H", code << 10 | value)


class AnnotationWriter:
    def __init__(self, path: Path, fs: float) -> None:
        self._file, self._fs = path.open("wb"), fs
        self._waiting: list[tuple[int, int, int, str]] = []
        self._order, self._sample = count(), 0
        self._emit(0, _CODES['"'], f"## time resolution: {fs:.12g}")

    def write(self, t: float, symbol: str, note: str | None = "") -> None:
        sample = round(t * self._fs)
        heapq.heappush(self._waiting, (sample, next(self._order), _CODES[symbol], note or ""))
        self._release(sample - REORDER_S * self._fs)

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self._release(float("inf"))
                self._file.write(_word(0))

    def _release(self, before: float) -> None:
        while self._waiting and self._waiting[0][0] < before:
            sample, _, code, note = heapq.heappop(self._waiting)
            self._emit(sample, code, note)
        # The end mark is written and then overwritten, so the file is whole if the program is killed.
        self._file.write(_word(0))
        self._file.seek(-2, 1)

    def _emit(self, sample: int, code: int, note: str) -> None:
        step = max(0, sample - self._sample)
        self._sample += step
        if step > _MAX_STEP:
            self._file.write(_word(_SKIP) + struct.pack("<HH", step >> 16, step & 0xFFFF))
            step = 0
        self._file.write(_word(code, step))
        if text := note.encode("ascii", "replace")[:_MAX_NOTE_BYTES]:
            self._file.write(_word(_AUX, len(text)) + text + b"\0" * (len(text) % 2))
