"""What a display shows and sounds, folded from alarm events.

High alarms stay until they have both ended and been acknowledged. A graver alarm hides the lesser ones of
its chain only while its condition lasts. A recurring medium alarm may not hold at this moment, so it hides
nothing, and it sounds ever less often. Sound runs on the caller's wall clock, whatever the replay speed.
"""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace

from monitor.alarms import GRAVER, RANK, Key
from monitor.events import Alarm, Event, Priority
from monitor.settings import Limits

MARKS: dict[Priority, str] = {"high": "***", "medium": "**", "technical": "*"}
REPEAT_S: dict[Priority, float] = {"high": 8.0, "medium": 25.0, "technical": 30.0}  # from burst to burst
LONGEST_REPEAT_S = 600.0  # a recurring alarm is still heard now and then
BETWEEN_BURSTS_S = 2.0  # so that a medium and a technical burst do not cut each other short


@dataclass(frozen=True, slots=True)
class Shown:
    alarm: Alarm  # the event that raised it
    latched: bool = False  # the condition is gone, and nobody has acknowledged it
    acknowledged: bool = False


@dataclass(frozen=True, slots=True)
class _Reminder:
    """When a recurring alarm next sounds, and how long it then waits."""

    due_s: float = -math.inf
    wait_s: float = REPEAT_S["medium"]


class AlarmBoard:
    """Any thread may use it."""

    def __init__(self, limits: Limits | None = None) -> None:
        self.limits = limits or Limits()
        self._lock = threading.RLock()
        self._entries: dict[Key, Shown] = {}
        self._reminders: dict[Key, _Reminder] = {}
        self._paused_until_s = self._last_tone_s = self._last_reminder_s = -math.inf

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

    def entries(self) -> list[Shown]:
        """Every alarm that is active or latched, hidden or not."""
        with self._lock:
            return list(self._entries.values())

    def shown(self) -> list[Shown]:
        """The alarms to display, the most urgent first."""
        entries = self.entries()
        holding = {entry.alarm.name for entry in entries if not (entry.latched or entry.alarm.returns)}
        return sorted((entry for entry in entries if not GRAVER[entry.alarm.name] & holding), key=urgency)

    def pause_audio(self, wall_s: float) -> None:
        self._paused_until_s = wall_s + self.limits.audio_pause_s

    def resume_audio(self) -> None:
        with self._lock:
            self._paused_until_s = self._last_tone_s = -math.inf

    def audio_pause_left_s(self, wall_s: float) -> float:
        return max(0.0, self._paused_until_s - wall_s)

    def tone_due(self, wall_s: float) -> Priority | None:
        """The burst to play now, if any. Each burst is returned once."""
        with self._lock:
            if self.audio_pause_left_s(wall_s):
                return None
            priority = self._loudest()
            if priority in ("high", "medium"):
                return self._repeat(priority, wall_s)
            if wall_s - max(self._last_tone_s, self._last_reminder_s) < BETWEEN_BURSTS_S:
                return None
            return self._remind(wall_s) or (priority and self._repeat(priority, wall_s))

    def _unanswered(self) -> list[Alarm]:
        return [entry.alarm for entry in self.shown() if not entry.acknowledged]

    def _loudest(self) -> Priority | None:
        """Of the alarms that sound at their full rate."""
        return next((alarm.priority for alarm in self._unanswered() if not alarm.returns), None)

    def _repeat(self, priority: Priority, wall_s: float) -> Priority | None:
        if wall_s - self._last_tone_s < REPEAT_S[priority]:
            return None
        self._last_tone_s = wall_s
        return priority

    def _remind(self, wall_s: float) -> Priority | None:
        """One burst serves every recurring alarm that is due, and doubles the wait of each."""
        recurring = ((alarm.name, alarm.lead) for alarm in self._unanswered() if alarm.returns)
        due = [key for key in recurring if self._reminders[key].due_s <= wall_s]
        for key in due:
            wait_s = self._reminders[key].wait_s
            self._reminders[key] = _Reminder(wall_s + wait_s, min(2 * wait_s, LONGEST_REPEAT_S))
            self._last_reminder_s = wall_s
        return "medium" if due else None

    def _fold(self, alarm: Alarm) -> None:
        key = (alarm.name, alarm.lead)
        if alarm.state == "raised":
            before = self._loudest()
            self._entries[key], self._reminders[key] = Shown(alarm), _Reminder()
            if self._loudest() != before:
                self._last_tone_s = -math.inf  # a more urgent sound does not wait its turn
        elif entry := self._entries.pop(key, None):
            if alarm.state == "acknowledged" and not entry.latched:
                self._entries[key] = replace(entry, acknowledged=True)
            elif alarm.state == "ended" and alarm.priority == "high" and not entry.acknowledged:
                self._entries[key] = replace(entry, latched=True)


def urgency(entry: Shown) -> tuple[int, bool, bool, bool, int]:
    """Sorts the most urgent first."""
    alarm = entry.alarm
    return -len(MARKS[alarm.priority]), entry.latched, entry.acknowledged, alarm.returns > 0, RANK[alarm.name]


def spoken(name: str) -> str:
    """An alarm's name as a display writes it."""
    return name.replace("_", " ").replace("QTC", "QTc")


def alarm_title(alarm: Alarm) -> str:
    return f"{MARKS[alarm.priority]} {spoken(alarm.name)}{', recurring' if alarm.returns else ''}"
