"""Reads a symptom diary: on each line a time, and then words.

A time is by the clock (`23:45`, `11:45 pm`, `2026-12-20 23:45`), or after a + from the recording's start.
Without a date it is the one that falls in the recording; of several, the first after the line before.
"""

import codecs
import csv
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

from dsp.base import BedsideError
from monitor.review.clock import FROM_START, TIME_OF_DAY, Clock, seconds_of, time_of_day
from monitor.review.spans import Spans
from replay.diary_lines import DIARY_FORMAT, DIARY_MARK, PATIENT

MOST_BYTES = 1 << 20  # more is another kind of file
STANDBY_BEGAN, STANDBY_ENDED = "Standby began", "Standby ended"  # as the ward writes them
WRITTEN_TO_S = 60  # people write times to the minute, so an entry this far outside belongs to the edge
_DATE = r"(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})"
_WORDS = r"(?![\d:]\d)[\s,;:|–-]*(?P<words>.*)"
_BY_CLOCK = re.compile(rf"(?:{_DATE}[\s,;T]+)?{TIME_OF_DAY}{_WORDS}", re.IGNORECASE)
_FROM_START = re.compile(rf"\+(?P<time>{FROM_START}){_WORDS}")
_LIKE_AN_ENTRY = re.compile(r"^\d|\d:\d\d")  # other lines before the first entry are headings
_UNSIGNED = re.compile(rf"(?=\d+:\d)(?P<time>{FROM_START}){_WORDS}")


class Entry(NamedTuple):
    t: float  # it may lie outside the recording
    words: str

    @property
    def title(self) -> str:
        return "Diary"

    @property
    def end_s(self) -> float:
        return self.t


@dataclass
class Diary:
    entries: list[Entry] = field(default_factory=list)  # in order of time
    patient: str = ""
    notes: list[str] = field(default_factory=list)  # for the reader of the report

    def add_file(self, path: Path, clock: Clock) -> None:
        entries: list[Entry] = []
        for number, line in enumerate(self._lines(path), 1):
            if line.lower().startswith(PATIENT):
                self.patient = line[len(PATIENT) :].strip()
            elif entry := self._entry(line, clock, entries[-1].t if entries else -WRITTEN_TO_S):
                entries.append(entry)
            elif line and not line.startswith("#") and (entries or _LIKE_AN_ENTRY.search(line)):
                self.notes.append(
                    f'Line {number} of {path.name} opens with no time that can be read: "{line}".'
                )
        self.entries = sorted({*self.entries, *entries})

    def standby(self, duration_s: float) -> Spans:
        """While the patient was away from the monitor."""
        starts = [entry.t for entry in self.entries if entry.words == STANDBY_BEGAN]
        ends = [entry.t for entry in self.entries if entry.words == STANDBY_ENDED]
        return Spans.between(
            starts, [min((end for end in ends if end >= t), default=duration_s) for t in starts]
        )

    def _entry(self, line: str, clock: Clock, after_s: float) -> Entry | None:
        if found := _FROM_START.fullmatch(line):
            t = seconds_of(found["time"])
        elif (found := _BY_CLOCK.fullmatch(line)) and (clock.began or found["date"] or found["half"]):
            if (by_clock := _by_clock(found, clock, after_s)) is None:
                return None
            t = by_clock
        elif not clock.began and (found := _UNSIGNED.fullmatch(line)):
            t = seconds_of(found["time"])
            note = "The recording has no time of day, so the diary's times count from its start; see --began."
            self.notes += [note] * (note not in self.notes)
        else:
            return None
        edge_s = min(max(t, 0.0), clock.duration_s)
        return Entry(edge_s if abs(t - edge_s) < WRITTEN_TO_S else t, found["words"].strip())

    def _lines(self, path: Path) -> list[str]:
        content = _content(path)
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            text = content.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
            self.notes.append(
                f"{path.name} was read as Western European: if letters are wrong, save it as UTF-8."
            )
        if len(content) > MOST_BYTES or "\0" in text.rstrip("\0"):
            raise BedsideError(f"{path} is no diary: save it as text, with a time and words on each line")
        if (stated := re.match(rf"# {DIARY_MARK} (\d+)", text)) and int(stated[1]) > DIARY_FORMAT:
            raise BedsideError(f"{path} is a diary of format {stated[1]}: update Bedside")
        return [_plain(line) for line in text.rstrip("\0\x1a").splitlines()]


def _by_clock(found: re.Match[str], clock: Clock, after_s: float) -> float | None:
    def outside_s(t: float) -> float:
        return max(-t - WRITTEN_TO_S, t - clock.duration_s - WRITTEN_TO_S, 0)

    if not clock.began:
        raise BedsideError(f'the diary says "{found[0]}", and the recording has no time of day: give --began')
    if (shown := time_of_day(found)) is None:
        return None
    times = clock.times_at(shown)
    if found["date"] and clock.day:
        times = _on_date(found["date"], shown, datetime.combine(clock.day, clock.began))
    return min(times, key=lambda t: (outside_s(t), t < after_s, t), default=None)


def _on_date(written: str, shown: time, began: datetime) -> list[float]:
    """Each way in which the date can be read. Those lie weeks apart, so the recording tells which."""
    first, middle, last = map(int, re.split(r"\D", written))
    year = last if last > 99 else began.year // 100 * 100 + last
    times = []
    for parts in [(first, middle, last)] if first > 31 else [(year, middle, first), (year, first, middle)]:
        with suppress(ValueError):
            times.append((datetime.combine(date(*parts), shown) - began).total_seconds())
    return times


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise BedsideError(f"cannot read {path}: {error.strerror}; check the path") from error


def _plain(line: str) -> str:
    """Without the quotes and empty cells that a spreadsheet adds."""
    if quoted := re.match(
        r'\s*(?:"[^"]*"|[\d\s:./+-]+(?:[ap]m)?)([,;\t])(?:(?<=".)|.*")', line, re.IGNORECASE
    ):
        line = " ".join(next(csv.reader([line.strip()], delimiter=quoted[1], skipinitialspace=True)))
    return " ".join(line.split()).strip(",; ")
