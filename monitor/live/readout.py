"""What a display knows of a feed, folded from its events. The window and the terminal both show this."""

import threading
from collections import deque

from monitor.events import Beat, Event, Priority, Vitals, Window
from monitor.live.board import AlarmBoard, spoken
from monitor.live.subscription import Subscription
from monitor.live.watched import Watched
from monitor.settings import Limits

STALE_S = 5.0  # older numbers show as dashes
UNPACED_SPEED = 10.0  # stands in for the speed of a replay that runs as fast as it can
BEATS_KEPT = 600  # two minutes at 300/min, more than the widest screen holds
WINDOWS_KEPT = 120  # the same two minutes
SPIKES_KEPT = 2 * BEATS_KEPT  # a pacemaker may fire in both chambers
NAMES_LISTED = 3  # of the alarms that are off; the rest are counted
MARKS = {"replay": "REPLAY, not a live patient", "simulated": "SIMULATED, not a patient", "live": "LIVE"}


class Readout:
    """It belongs to the display's thread, but another may call `listen` and `tone_due`, and use `board`."""

    def __init__(self, feed: Watched) -> None:
        self._feed = feed
        self.board = AlarmBoard(feed.settings.limits)
        self.beats: deque[Beat] = deque(maxlen=BEATS_KEPT)
        self.windows: deque[Window] = deque(maxlen=WINDOWS_KEPT)
        self.pacer_spikes: deque[float] = deque(maxlen=SPIKES_KEPT)
        self._vitals: Vitals | None = None
        self._heard_epoch = self._shown_epoch = feed.epoch
        self._unshown = Subscription()
        self._listening = threading.Lock()

    def catch_up(self) -> list[Event]:
        """Drains the feed, and returns what was new."""
        self.listen()
        if self._shown_epoch != self._heard_epoch:
            self._shown_epoch, self._vitals = self._heard_epoch, None
            for past in (self.beats, self.windows, self.pacer_spikes):
                past.clear()
        events = self._unshown.drain()
        for event in events:
            if isinstance(event, Beat):
                self.beats.append(event)
            elif isinstance(event, Window):
                self.windows.append(event)
            elif isinstance(event, Vitals):
                self._vitals = event
                self.pacer_spikes += event.pacer_spikes
        return events

    def tone_due(self, wall_s: float) -> Priority | None:
        """The burst to play now, even if the display has stopped catching up."""
        self.listen()
        return self.board.tone_due(wall_s)

    @property
    def calm_words(self) -> str:
        """What to say where no alarm shows. "No alarms" is a claim, made only on a fresh analysis."""
        if not self._vitals:
            return "Starting"
        return "No alarms" if self.fresh else "Waiting for the analysis"

    @property
    def fresh(self) -> bool:
        """Whether the last numbers still describe the patient."""
        feed = self._feed
        if not self._vitals or feed.error or feed.numbers_stale:
            return False
        if any(entry.alarm.name == "NO_SIGNAL" for entry in self.board.entries()):
            return False
        return feed.now_s - self._vitals.at <= STALE_S * max(1.0, feed.speed or UNPACED_SPEED)

    @property
    def vitals(self) -> Vitals:
        """The present numbers. They are all unknown while the input or the analysis is silent."""
        if self._vitals and self.fresh:
            return self._vitals
        unknown: dict[str, float | None] = dict.fromkeys(self._feed.info.leads)
        return Vitals(self._feed.now_s, None, None, unknown, unknown, None)

    def listen(self) -> None:
        """Alarms go on the board at once. Everything waits in `_unshown` for the display."""
        with self._listening:
            if self._heard_epoch != self._feed.epoch:
                self._heard_epoch = self._feed.epoch
                self.board.clear()
                self._unshown.drain()
            self.board.limits = self._feed.settings.limits
            if events := self._feed.drain():
                self.board.update(events)
                self._unshown.put(events)


def figure(number: float | None, form: str = "") -> str:
    return "--" if number is None else format(number, form)


def clock(seconds: float) -> str:
    minutes, second = divmod(max(0, int(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def bed_title(name: str | None) -> str:
    """A bare number would pass for a measurement."""
    return f"Bed {name}" if name and name[0].isdigit() else name or ""


def intervals_ms(vitals: Vitals) -> dict[str, int | None]:
    return {"PR": vitals.pr_ms, "QRS": vitals.qrs_ms, "QT": vitals.qt_ms, "QTc": vitals.qtc_ms}


def alarms_off_words(limits: Limits) -> str:
    """Names the gravest alarms that are switched off. Empty if none is."""
    names = [spoken(name) for name in limits.alarms_off]
    more = f" +{len(names) - NAMES_LISTED}" if len(names) > NAMES_LISTED else ""
    return f"ALARMS OFF: {', '.join(names[:NAMES_LISTED])}{more}" if names else ""
