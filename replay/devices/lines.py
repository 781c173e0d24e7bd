"""Turns the lines that a sketch prints into rows of readings.

Sketches print `512`, `ECG:512`, `1200,512` and much else, with boot text and remarks in between. The form
that most lines have holds the readings, and lines of any other form are passed over. While a lead is off,
sketches print `!` or words: those are a gap, never a flat line.
"""

import re
from collections import defaultdict
from math import nan
from typing import NamedTuple

import numpy as np

from dsp.base import Floats
from replay.devices.protocols import LOOSE, Row

MAX_LINE_BYTES = 255
MAX_READING = 2**32  # no converter counts higher
LINES_TO_LEARN = 100  # of one form: longer than boot text, and than any wave of the ECG rises
MAX_FORMS = 32  # remembered while learning; garbage has a new one each line
CLOCK_RISES = 0.9  # of its steps; at the rest it wraps
SLOW_CLOCK_RISES = 0.2  # of its steps, if it never falls: milliseconds at a few kHz

_LINE = re.compile(rb"(?<![^\r\n])[^\r\n]{1,%d}(?=[\r\n])" % MAX_LINE_BYTES)
_STAMP = re.compile(r"^[\d:.]+ -> ")  # the Arduino serial monitor's
_NUMBER = re.compile(r"(?<![\w.])(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?(?![\d.])|(?:nan|inf|ovf)\b)", re.I)
_PUNCTUATION = " \t,;:=|>{}[]()\"'"
_SAYS_OFF = re.compile(r"^!+$|\boff\b|leads?_?off|loose|disconn|not conn|no (signal|contact)|^lo[+-]?$", re.I)
_SAYS_ECG = re.compile(r"e[ck]g", re.I)
_SAYS_CLOCK = re.compile(r"^(t|ms|us|n)$|time|milli|micro", re.I)


class _Line(NamedTuple):
    labels: tuple[str, ...]  # the words before each number
    numbers: Row
    rest: str  # the words after the last

    @property
    def says_off(self) -> bool:
        flags = (number for label, number in zip(self.labels, self.numbers, strict=True) if _is_flag(label))
        return any(flags) or _is_flag(self.rest)


def _is_flag(words: str) -> bool:
    return bool(words and _SAYS_OFF.search(words))


def _text_of(line: bytes) -> str:
    """Empty for garbage, which is what a wrong baud rate or another protocol gives."""
    try:
        text = line.strip(b"\0 \t").decode().expandtabs(1)
    except UnicodeDecodeError:
        return ""
    return text if text.isprintable() else ""


def _parse(text: str) -> _Line:
    text = _STAMP.sub("", text)
    *labels, rest = (words.strip(_PUNCTUATION) for words in _NUMBER.split(text))
    numbers = [nan if cell.lower() == "ovf" else float(cell) for cell in _NUMBER.findall(text)]
    return _Line(tuple(labels), [n if abs(n) <= MAX_READING else nan for n in numbers], rest)


class LineDecoder:
    """Takes bytes cut anywhere. The first readings are held back until their form is known."""

    def __init__(self) -> None:
        self.labels: list[str | None] = []  # each column's, once the form is known
        self.ecg_channel = 0
        self.fs = None
        self.said_off = False
        self._pending = b""
        self._form: tuple[str, ...] | None = None
        self._others: dict[tuple[str, ...], list[Row]] = defaultdict(list)  # since the last reading
        self._in_words = False  # the last line held no number

    def feed(self, received: bytes) -> list[Row]:
        pending, used = self._pending + received, 0
        rows: list[Row] = []
        for match in _LINE.finditer(pending):
            used = match.end()
            if text := _text_of(match[0]):
                rows += self._take(_parse(text))
        self._pending = pending[used:][-MAX_LINE_BYTES - 1 :]
        return rows

    def _take(self, line: _Line) -> list[Row]:
        was_in_words, self._in_words = self._in_words, not line.numbers
        if line.says_off:
            self.said_off = True
            return [LOOSE]
        if not line.numbers:
            return [LOOSE] if was_in_words else []  # a lone remark leaves no gap
        if line.labels == self._form:
            self._others.clear()
            return [line.numbers]
        if len(self._others) > MAX_FORMS:
            del self._others[min(self._others, key=lambda form: len(self._others[form]))]
        self._others[line.labels].append(line.numbers)
        return self._learn() if len(self._others[line.labels]) >= LINES_TO_LEARN else []

    def _learn(self) -> list[Row]:
        """Also when the form changes, as after uploading another sketch."""
        usual = [form for form, rows in self._others.items() if len(rows) >= LINES_TO_LEARN / 3]
        self._form = form = max(usual, key=lambda form: (_ecg_label(form) is not None, not any(form)))
        rows = self._others[form][1:]  # the first may have been cut
        self._others.clear()
        self.labels = [label or None for label in form]
        labelled = _ecg_label(form)
        self.ecg_channel = _ecg_column(form, np.array(rows)) if labelled is None else labelled
        return rows


def _ecg_label(form: tuple[str, ...]) -> int | None:
    named = (column for column, label in enumerate(form) if _SAYS_ECG.search(label))
    return next((column for column in named if not _SAYS_CLOCK.search(form[column])), None)


def _ecg_column(form: tuple[str, ...], readings: Floats) -> int:
    """The first that is no clock or counter, and no bound drawn for the serial plotter."""
    columns = [
        column
        for column, label in enumerate(form)
        if not (_SAYS_CLOCK.search(label) or _is_flag(label) or _is_clock(readings[:, column]))
    ]
    moving = [column for column in columns if np.ptp(readings[:, column])]
    has_bounds = len(columns) - len(moving) >= 2 and len(set(readings[0, columns])) > 2
    return next(iter(moving if has_bounds and moving else columns), 0)


def _is_clock(readings: Floats) -> bool:
    steps = np.diff(readings)
    return bool(np.mean(steps > 0) >= (CLOCK_RISES if (steps < 0).any() else SLOW_CLOCK_RISES))
