"""What a display knows of a feed, folded from its events. The window and the terminal both show this."""

import threading
import time
from collections import deque
from functools import partial

from monitor.events import Alarm, Beat, Event, Priority, Vitals, Window
from monitor.live.board import AlarmBoard, spoken
from monitor.live.leads_in_use import leads_after
from monitor.live.patient import BedStatus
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
        self.board = AlarmBoard(feed.settings.limits, feed.audio_pause, partial(is_current, feed))
        self.beats: deque[Beat] = deque(maxlen=BEATS_KEPT)
        self.windows: deque[Window] = deque(maxlen=WINDOWS_KEPT)
        self.pacer_spikes: deque[float] = deque(maxlen=SPIKES_KEPT)
        self.leads = feed.info.analysed  # those in use now
        self._vitals: Vitals | None = None
        self._heard_epoch = self._shown_epoch = feed.epoch
        self._unshown = Subscription()
        self._has_unshown = self._unseen_high = False
        self._listening = threading.Lock()

    def take_over(self, board: AlarmBoard) -> None:
        """The same patient's, from an earlier feed."""
        board.is_current, self.board = self.board.is_current, board

    def catch_up(self) -> list[Event]:
        """Drains the feed, and returns what was new."""
        with self._listening:
            self._listen()
            events = self._unshown.drain() if self._has_unshown else []
            self._has_unshown = self._unseen_high = False
        if self._shown_epoch != self._heard_epoch:
            self._shown_epoch, self._vitals = self._heard_epoch, None
            self.leads = self._feed.info.analysed
            for past in (self.beats, self.windows, self.pacer_spikes):
                past.clear()
        self.leads = leads_after(events, self.leads)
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

    def has_unseen_high_alarm(self) -> bool:
        """One has come since the last frame, so a key that is handled now was not meant for it."""
        self.listen()
        return self._unseen_high

    def acknowledge(self) -> bool:
        """Whether it did."""
        if seen := not self.has_unseen_high_alarm():
            self._feed.acknowledge()
        return seen

    def toggle_pause(self, wall_s: float) -> bool:
        """Whether it has silenced the bed. A pause that an alarm sounds through is renewed, and not ended."""
        if self.has_unseen_high_alarm():
            return False
        if self.board.audio_pause_left_s(wall_s) and not self.board.audible(wall_s):
            self.board.resume_audio()
            return False
        self.board.pause_audio(wall_s)
        return True

    @property
    def status(self) -> BedStatus:
        return self._feed.status

    @property
    def calm_words(self) -> str:
        """What to say where no alarm shows. "No alarms" is a claim, made only on a fresh analysis."""
        if words := self._feed.status.unwatched_words:
            return words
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
        if self._vitals and self.fresh and not self._feed.status.unwatched_words:
            return self._vitals
        unknown: dict[str, float | None] = dict.fromkeys(self.leads)
        return Vitals(self._feed.now_s, None, None, unknown, unknown, None)

    def listen(self) -> None:
        """Alarms go on the board at once. Everything waits in `_unshown` for the display."""
        with self._listening:
            self._listen()

    def _listen(self) -> None:
        feed = self._feed
        if self._heard_epoch != feed.epoch:
            self._heard_epoch = feed.epoch
            self.board.clear()
            self._unshown.drain()
        self.board.limits = feed.settings.limits
        if events := feed.drain():
            self.board.update(events)
            self._unshown.put(events)
            self._has_unshown = True
            self._unseen_high |= any(map(_raises_high, events))


def is_current(feed: Watched) -> bool:
    """Whether an alarm that has not ended is known to go on."""
    return not (feed.paused or feed.finished or feed.numbers_stale)


def _raises_high(event: Event) -> bool:
    return isinstance(event, Alarm) and event.priority == "high" and event.state == "raised"


def figure(number: float | None, form: str = "") -> str:
    return "--" if number is None else format(number, form)


def clock(seconds: float) -> str:
    minutes, second = divmod(max(0, int(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def pause_words(left_s: float) -> str:
    return f"AUDIO PAUSED {clock(left_s)}" if left_s else ""


def age_words(status: BedStatus) -> str:
    """How long ago a bed that is out of touch last told of its alarms."""
    return "" if status.last_heard_s is None else f"{roughly(time.monotonic() - status.last_heard_s)} ago"


def roughly(seconds: float) -> str:
    if seconds < 100:
        return f"{max(0.0, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 100 * 60 else f"{seconds / 3600:.0f} h"


def remote_notes(status: BedStatus) -> list[str]:
    """What a station says of a bed on another computer."""
    notes = ("BEDSIDE SOUND PAUSED" if status.paused_at_bedside else "", status.warning)
    return [note for note in notes if note]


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
