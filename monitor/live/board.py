"""What a display shows and sounds, folded from alarm events.

High alarms stay until they have both ended and been acknowledged. A graver alarm hides the lesser ones of
its chain only while its condition lasts. Sound runs on the caller's wall clock, whatever the replay speed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from monitor.alarms import GRAVER, RANK, Key
from monitor.events import Alarm, Event, Priority
from monitor.settings import Limits

MARKS: dict[Priority, str] = {"high": "***", "medium": "**", "technical": "*"}
REPEAT_S: dict[Priority, float] = {"high": 8.0, "medium": 25.0, "technical": 30.0}  # from burst to burst


@dataclass(frozen=True, slots=True)
class Shown:
    alarm: Alarm  # the event that raised it
    latched: bool = False  # the condition is gone, and nobody has acknowledged it
    acknowledged: bool = False


class AlarmBoard:
    def __init__(self, limits: Limits | None = None) -> None:
        self.limits = limits or Limits()
        self._entries: dict[Key, Shown] = {}
        self._paused_until_s = self._last_tone_s = float("-inf")

    def update(self, events: Iterable[Event]) -> None:
        """Takes any events, and heeds the alarms among them."""
        for event in events:
            if isinstance(event, Alarm):
                self._fold(event)

    def clear(self) -> None:
        """Forgets every alarm, as after a seek."""
        self._entries.clear()

    def entries(self) -> list[Shown]:
        """Every alarm that is active or latched, hidden or not."""
        return list(self._entries.values())

    def shown(self) -> list[Shown]:
        """The alarms to display, the most urgent first."""
        active = {entry.alarm.name for entry in self._entries.values() if not entry.latched}
        visible = [entry for entry in self._entries.values() if not GRAVER[entry.alarm.name] & active]
        return sorted(visible, key=_urgency)

    def pause_audio(self, wall_s: float) -> None:
        self._paused_until_s = wall_s + self.limits.audio_pause_s

    def resume_audio(self) -> None:
        self._paused_until_s = self._last_tone_s = float("-inf")

    def audio_pause_left_s(self, wall_s: float) -> float:
        return max(0.0, self._paused_until_s - wall_s)

    def tone_due(self, wall_s: float) -> Priority | None:
        """The burst to play now, if any. Each burst is returned once."""
        priority = self._loudest()
        if not priority or self.audio_pause_left_s(wall_s) or wall_s - self._last_tone_s < REPEAT_S[priority]:
            return None
        self._last_tone_s = wall_s
        return priority

    def _loudest(self) -> Priority | None:
        return next((entry.alarm.priority for entry in self.shown() if not entry.acknowledged), None)

    def _fold(self, alarm: Alarm) -> None:
        key = (alarm.name, alarm.lead)
        if alarm.state == "raised":
            before = self._loudest()
            self._entries[key] = Shown(alarm)
            if self._loudest() != before:
                self._last_tone_s = float("-inf")  # a more urgent sound does not wait its turn
        elif entry := self._entries.pop(key, None):
            if alarm.state == "acknowledged" and not entry.latched:
                self._entries[key] = replace(entry, acknowledged=True)
            elif alarm.state == "ended" and alarm.priority == "high" and not entry.acknowledged:
                self._entries[key] = replace(entry, latched=True)


def _urgency(entry: Shown) -> tuple[int, bool, bool, int]:
    return -len(MARKS[entry.alarm.priority]), entry.latched, entry.acknowledged, RANK[entry.alarm.name]
