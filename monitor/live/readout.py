"""What a display knows of a feed, folded from its events. The window and the terminal both show this."""

from collections import deque

from monitor.events import Beat, Event, Vitals, Window
from monitor.live.board import AlarmBoard
from monitor.live.feed import Feed

STALE_S = 5.0  # of wall time: older numbers show as dashes
BEATS_KEPT, WINDOWS_KEPT = 600, 120  # two minutes, more than the widest screen holds
MARKS = {"replay": "REPLAY, not a live patient", "simulated": "SIMULATED, not a patient", "live": "LIVE"}


class Readout:
    def __init__(self, feed: Feed) -> None:
        self._feed, self._epoch = feed, feed.epoch
        self.board = AlarmBoard(feed.settings.limits)
        self.beats: deque[Beat] = deque(maxlen=BEATS_KEPT)
        self.windows: deque[Window] = deque(maxlen=WINDOWS_KEPT)
        self._vitals: Vitals | None = None

    def catch_up(self) -> list[Event]:
        """Drains the feed, and returns what was new."""
        if self._epoch != self._feed.epoch:
            self._epoch, self._vitals = self._feed.epoch, None
            for past in (self.board, self.beats, self.windows):
                past.clear()
        events = self._feed.drain()
        self.board.limits = self._feed.settings.limits
        self.board.update(events)
        for event in events:
            if isinstance(event, Beat):
                self.beats.append(event)
            elif isinstance(event, Window):
                self.windows.append(event)
            elif isinstance(event, Vitals):
                self._vitals = event
        return events

    @property
    def calm_words(self) -> str:
        """What to say where no alarm shows."""
        return "No alarms" if self._vitals else "Starting"

    @property
    def vitals(self) -> Vitals:
        """The present numbers. They are all unknown while the input or the analysis is silent."""
        feed, vitals = self._feed, self._vitals
        silent = any(entry.alarm.name == "NO_SIGNAL" for entry in self.board.entries())
        stale_s = STALE_S * max(1, feed.speed or 10)
        if vitals and not silent and not feed.error and feed.now_s - vitals.at <= stale_s:
            return vitals
        unknown: dict[str, float | None] = dict.fromkeys(feed.info.leads)
        return Vitals(feed.now_s, None, None, unknown, unknown, None)


def figure(number: float | None, form: str = "") -> str:
    return "--" if number is None else format(number, form)


def clock(seconds: float) -> str:
    minutes, second = divmod(max(0, int(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"
