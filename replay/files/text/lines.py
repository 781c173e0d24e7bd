"""A text file as lines, whatever its encoding."""

import codecs
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, groupby, islice
from pathlib import Path

from dsp.base import BedsideError

HEAD_LINES = 400  # enough to get past any maker's preamble
MAX_REPEATS = 3
MAX_LINE = 65_536  # characters
MAX_WHOLE_BYTES = 512 << 20
SNIFFED_BYTES = 1 << 16
MAX_CONTROL_SHARE = 0.02  # a serial capture holds a few stray bytes; a binary file, a tenth or more
_FULL_WIDTH = {0xFEE0 + code: code for code in range(ord("!"), ord("~") + 1)}
_PLAIN = _FULL_WIDTH | str.maketrans("−", "-", "\0\ufeff\u200b")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Text:
    source: str  # its name in messages
    read: Callable[[int], Iterator[str]]  # gives the lines afresh, cut after so many characters; -1 for whole

    @cached_property
    def head(self) -> list[str]:
        """The first lines, less most of a run of one message, such as "leads off"."""
        runs = groupby(self.read(MAX_LINE))
        kept = (run if any(map(str.isdigit, line)) else islice(run, MAX_REPEATS) for line, run in runs)
        return list(islice(chain.from_iterable(kept), HEAD_LINES))

    def lines(self) -> Iterator[str]:
        for number, line in enumerate(self.read(MAX_LINE + 1), 1):
            if len(line) > MAX_LINE:
                raise BedsideError(
                    f"{self.source}, line {number} is over {MAX_LINE} characters: give one sample a line"
                )
            yield line


def open_text(path: Path) -> Text:
    with path.open("rb") as file:
        start = file.read(SNIFFED_BYTES)
    encoding = encoding_of(start)
    opening = start.decode(encoding, "replace").rstrip("\0")  # a logger's card may be padded
    if sum(letter < " " and not letter.isspace() for letter in opening) > MAX_CONTROL_SHARE * len(opening):
        raise BedsideError(f"{path} is not text, nor any format that Bedside knows: export it as EDF or CSV")

    def read(limit: int) -> Iterator[str]:
        with path.open(encoding=encoding, errors="replace") as file:
            yield from map(cleaned, iter(partial(file.readline, limit), ""))

    return Text(str(path), read)


def whole_text(path: Path) -> str:
    if path.stat().st_size > MAX_WHOLE_BYTES:
        raise BedsideError(
            f"{path} is over {MAX_WHOLE_BYTES >> 20} MB, too much to read whole: export it as EDF"
        )
    content = path.read_bytes()
    return content.decode(encoding_of(content[:SNIFFED_BYTES]), "replace").strip("\0\x1a\ufeff")


def cleaned(line: str) -> str:
    return line if line.isascii() and "\0" not in line else line.translate(_PLAIN)


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if 2 * high.count(0) > len(high) and not low.count(0):
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    broken = text.count("\ufffd")
    return "cp1252" if 2 * broken > sum(not letter.isascii() for letter in text) else "utf-8-sig"
