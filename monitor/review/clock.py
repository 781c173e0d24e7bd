"""A recording's times in words and back: by the clock where it is known, and else from the start."""

import re
from dataclasses import dataclass
from datetime import date, time, timedelta

from monitor.live.readout import clock as elapsed

HOUR_S, DAY_S = 3600, 86_400
TIME_OF_DAY = (
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?(?: ?(?P<half>[ap])\.?m\b\.?)?"
)
FROM_START = r"\d+(?::\d{1,2}){0,2}(?:\.\d+)?"


@dataclass(frozen=True)
class Clock:
    duration_s: float
    began: time | None = None
    day: date | None = None  # on which it began

    @property
    def began_s(self) -> float:
        """After midnight."""
        began = self.began or time.min
        return began.hour * HOUR_S + began.minute * 60 + began.second + began.microsecond / 1e6

    def short(self, t: float) -> str:
        """Where there are hours, each time has them, so that 12:30 cannot be misread."""
        if self.began:
            minutes, second = divmod(int((self.began_s + t) % DAY_S), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
        return f"0:{elapsed(t):0>5}" if t < HOUR_S < self.duration_s else elapsed(t)

    def when(self, t: float) -> str:
        """With the day, where the recording has several and they could be confused."""
        days = int((self.began_s + t) // DAY_S)
        if self.began and self.day and self.began_s + self.duration_s > DAY_S:
            return f"{self.short(t)} on {_day_words(self.day + timedelta(days))}"
        return (
            f"{self.short(t)} on day {days + 1}" if self.began and self.duration_s > DAY_S else self.short(t)
        )

    def in_full(self, t: float) -> str:
        if not (self.began and self.day):
            return self.when(t)
        day = self.day + timedelta((self.began_s + t) // DAY_S)
        return f"{self.short(t)} on {_day_words(day)} {day.year}"

    def times_at(self, time_of_day: time) -> list[float]:
        """Each time that the clock showed this, from the last before the start to the first past the end."""
        first_s = (Clock(0, time_of_day).began_s - self.began_s) % DAY_S
        return [first_s + days * DAY_S for days in range(-1, int((self.duration_s - first_s) // DAY_S) + 2)]

    def typed(self, text: str, near_s: float) -> float | None:
        """A time of day where the clock is known, and else, or after a +, a time from the start."""
        text = text.strip()
        found = re.fullmatch(TIME_OF_DAY, text, re.IGNORECASE)
        if self.began and found and (shown := time_of_day(found)) is not None:
            # The minute in which it began counts as its own.
            if inside := [t for t in self.times_at(shown) if -60 < t <= self.duration_s]:
                return max(0, min(inside, key=lambda t: abs(t - near_s)))
            return None
        if re.fullmatch(rf"\+?{FROM_START}", text) and seconds_of(text) <= self.duration_s:
            return seconds_of(text)
        return None


def time_of_day(found: re.Match[str]) -> time | None:
    """Of a match of TIME_OF_DAY. None if no clock shows it."""
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
    return time(hour % 24, minute, second) if hour <= 24 and minute < 60 and second < 60 else None


def seconds_of(text: str) -> float:
    """Of a match of FROM_START."""
    return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))


def lasting(seconds: float) -> str:
    if seconds < 60:
        return f"{round(seconds, 1):g} s"
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60} h {minutes % 60:02} min" if minutes >= 60 else f"{minutes} min {second:02} s"


def _day_words(day: date) -> str:
    return f"{day.day} {day:%b}"
