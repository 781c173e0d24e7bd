"""What a display shows and sounds, folded from alarm events.

High alarms stay until they have both ended and been acknowledged. A graver alarm hides the lesser ones of
its chain only while its condition lasts. A recurring alarm may not hold at this moment, so it hides
nothing, and it sounds ever less often. Sound runs on the caller's wall clock, whatever the replay speed.

A new high alarm sounds through any pause. One that was acknowledged and goes on wants an answer again.
"""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from monitor.alarms import GRAVER, RANK, Key
from monitor.events import Alarm, Event, Priority
from monitor.settings import Limits

MARKS: dict[Priority, str] = {"high": "***", "medium": "**", "technical": "*"}
REPEAT_S: dict[Priority, float] = {"high": 8.0, "medium": 25.0, "technical": 30.0}  # from burst to burst
LONGEST_REPEAT_S = 600.0  # a recurring alarm is still heard now and then
REMINDER_S = 120.0  # from a high alarm's acknowledgement to its sounding again
BETWEEN_BURSTS_S = 2.0  # so that a medium and a technical burst do not cut each other short


@dataclass(frozen=True, slots=True)
class Shown:
    alarm: Alarm  # the event that raised it
    latched: bool = False  # the condition is gone, and nobody has acknowledged it
    acknowledged: bool = False
    reminder: bool = False  # it was acknowledged, has gone on, and waits for another answer

    @property
    def takes_an_answer(self) -> bool:
        """A high alarm can be acknowledged again, since some screen may be reminding of it."""
        return not self.acknowledged or self.alarm.priority == "high"


@dataclass
class AudioPause:
    """A bed's pause, which its display sets and its publisher and log read."""

    until_s: float = -math.inf

    def left_s(self, wall_s: float) -> float:
        return max(0.0, self.until_s - wall_s)


@dataclass(frozen=True, slots=True)
class _BackOff:
    """When a recurring alarm next sounds, and how long it then waits."""

    due_s: float = -math.inf
    wait_s: float = REPEAT_S["medium"]


class AlarmBoard:
    """Any thread may use it."""

    def __init__(
        self,
        limits: Limits | None = None,
        pause: AudioPause | None = None,
        is_current: Callable[[], bool] = lambda: True,
    ) -> None:
        """There is no reminder unless `is_current` says that the alarms are known to go on."""
        self.limits, self._pause = limits or Limits(), pause or AudioPause()
        self.is_current = is_current
        self._lock = threading.RLock()
        self._entries: dict[Key, Shown] = {}
        self._shown: list[Shown] | None = None  # a ward asks for it many times between two changes
        self._back_offs: dict[Key, _BackOff] = {}
        self._reminders_s: dict[Key, float] = {}  # when each acknowledged high alarm sounds again
        self._paused: set[Key] = set()
        self._pauses_lesser = False  # the pause also covers medium and technical alarms yet to come
        self._last_tone_s = self._last_recurring_s = -math.inf

    def update(self, events: Iterable[Event]) -> None:
        """Takes any events, and heeds the alarms among them."""
        with self._lock:
            for event in events:
                if isinstance(event, Alarm):
                    self._fold(event)

    def clear(self) -> None:
        """Forgets every alarm, as after a seek."""
        with self._lock:
            self._entries.clear()
            self._shown = None

    def entries(self) -> list[Shown]:
        """Every alarm that is active or latched, hidden or not."""
        with self._lock:
            return list(self._entries.values())

    def shown(self) -> list[Shown]:
        """The alarms to display, the most urgent first."""
        with self._lock:
            if self._shown is None:
                entries = self._entries.values()
                holding = {
                    entry.alarm.name for entry in entries if not (entry.latched or entry.alarm.returns)
                }
                self._shown = sorted((e for e in entries if not GRAVER[e.alarm.name] & holding), key=urgency)
            return self._shown.copy()

    def pause_audio(self, wall_s: float, only: Iterable[Alarm] | None = None) -> None:
        """Silences `only` these. Without it: the alarms that are present, and lesser ones yet to come."""
        with self._lock:
            if not self._pause.left_s(wall_s):
                self._paused, self._pauses_lesser = set(), False
            self._paused.update(self._entries if only is None else map(key_of, only))
            self._pauses_lesser |= only is None
            self._pause.until_s = wall_s + self.limits.audio_pause_s

    def resume_audio(self) -> None:
        with self._lock:
            self._pause.until_s = self._last_tone_s = -math.inf

    def audio_pause_left_s(self, wall_s: float) -> float:
        return self._pause.left_s(wall_s)

    def is_audible(self, entry: Shown, wall_s: float) -> bool:
        lesser = self._pauses_lesser and entry.alarm.priority != "high"
        paused = self._pause.left_s(wall_s) and (lesser or key_of(entry.alarm) in self._paused)
        return not (entry.acknowledged or paused)

    def audible(self, wall_s: float) -> list[Alarm]:
        return [entry.alarm for entry in self.shown() if self.is_audible(entry, wall_s)]

    def remind(self, wall_s: float) -> None:
        """Takes back the acknowledgement of each high alarm that has gone on for too long since."""
        with self._lock:
            for key, entry in self._entries.items():
                if entry.acknowledged and entry.alarm.priority == "high":
                    due_s = self._reminders_s.setdefault(key, wall_s + REMINDER_S)
                    if wall_s >= due_s and self.is_current():
                        self._entries[key], self._shown = Shown(entry.alarm, reminder=True), None
                        self._last_tone_s = -math.inf

    def tone_due(self, wall_s: float) -> Priority | None:
        """The burst to play now, if any. Each burst is returned once."""
        with self._lock:
            self.remind(wall_s)
            audible = self.audible(wall_s)
            priority = _loudest(audible)
            if priority in ("high", "medium"):
                return self._repeat(priority, wall_s)
            if wall_s - max(self._last_tone_s, self._last_recurring_s) < BETWEEN_BURSTS_S:
                return None
            return self._recur(audible, wall_s) or (priority and self._repeat(priority, wall_s))

    def _unanswered(self) -> list[Alarm]:
        return [entry.alarm for entry in self.shown() if not entry.acknowledged]

    def _repeat(self, priority: Priority, wall_s: float) -> Priority | None:
        if wall_s - self._last_tone_s < REPEAT_S[priority]:
            return None
        self._last_tone_s = wall_s
        return priority

    def _recur(self, audible: list[Alarm], wall_s: float) -> Priority | None:
        """One burst serves every recurring alarm that is due, and doubles the wait of each."""
        due = [alarm for alarm in audible if alarm.returns and self._back_offs[key_of(alarm)].due_s <= wall_s]
        for key in map(key_of, due):
            wait_s = self._back_offs[key].wait_s
            self._back_offs[key] = _BackOff(wall_s + wait_s, min(2 * wait_s, LONGEST_REPEAT_S))
            self._last_recurring_s = wall_s
        return due[0].priority if due else None

    def _fold(self, alarm: Alarm) -> None:
        key = key_of(alarm)
        self._reminders_s.pop(key, None)
        if alarm.state == "raised":
            before = _loudest(self._unanswered())
            self._entries[key], self._back_offs[key], self._shown = Shown(alarm), _BackOff(), None
            self._paused.discard(key)
            if alarm.priority == "high" or _loudest(self._unanswered()) != before:
                self._last_tone_s = -math.inf  # a more urgent sound does not wait its turn
        elif entry := self._entries.pop(key, None):
            self._shown, answered = None, entry.acknowledged or entry.reminder
            if alarm.state == "acknowledged" and not entry.latched:
                self._entries[key] = Shown(entry.alarm, acknowledged=True)
            elif alarm.state == "ended" and alarm.priority == "high" and not answered:
                self._entries[key] = replace(entry, latched=True)


def key_of(alarm: Alarm) -> Key:
    return alarm.name, alarm.lead


def _loudest(alarms: Iterable[Alarm]) -> Priority | None:
    """Of the alarms that sound at their full rate."""
    return next((alarm.priority for alarm in alarms if not alarm.returns), None)


def urgency(entry: Shown) -> tuple[int, bool, bool, bool, int]:
    """Sorts the most urgent first."""
    alarm = entry.alarm
    return -len(MARKS[alarm.priority]), entry.latched, entry.acknowledged, alarm.returns > 0, RANK[alarm.name]


def spoken(name: str) -> str:
    """An alarm's name as a display writes it."""
    return name.replace("_", " ").replace("QTC", "QTc")


def alarm_title(alarm: Alarm) -> str:
    return f"{MARKS[alarm.priority]} {spoken(alarm.name)}{', recurring' if alarm.returns else ''}"
