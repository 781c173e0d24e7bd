"""Turns the conditions present into alarm events.

One episode is one alarm. A lesser alarm is not raised while a graver one of its chain is active, but one
that is already active stays until its condition ends. Medium ectopy alarms rest for a while once raised.
A condition whose alarm is switched off counts as absent, so it hides nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.alarm_names import CHAINS, ECTOPY, GRAVER, PRIORITY, RANK, SWITCHABLE
from monitor.events import Alarm
from monitor.settings import Limits

__all__ = ["CHAINS", "GRAVER", "PRIORITY", "RANK", "SWITCHABLE", "AlarmManager", "Condition", "Key"]

Key = tuple[str, str | None]  # name and lead


@dataclass(frozen=True, slots=True)
class Condition:
    """Something that is true of the patient now, since `t`."""

    name: str
    t: float
    reason: str
    lead: str | None = None
    severity: float = 0.0  # in steps that a clinician would want to hear of: one more is "worse"


class AlarmManager:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._active: dict[Key, Alarm] = {}
        self._unacknowledged: dict[Key, Alarm] = {}  # includes high alarms that have ended
        self._last_raised_s: dict[str, float] = {}

    def update(self, now_s: float, conditions: Sequence[Condition]) -> list[Alarm]:
        """Takes every condition present now. Returns the alarms that end, then those raised."""
        if not conditions and not self._active:
            return []
        off = self.limits.alarms_off
        present = {(each.name, each.lead): each for each in conditions if each.name not in off}
        if present.keys() == self._active.keys():
            return []
        events = [self._end(key, now_s) for key in list(self._active) if key not in present]
        new = [condition for key, condition in present.items() if key not in self._active]
        for condition in sorted(new, key=lambda condition: RANK[condition.name]):
            if self._may_raise(condition.name, now_s):
                events.append(self._raise(condition, now_s))
        return events

    def acknowledge(self, now_s: float) -> list[Alarm]:
        alarms, self._unacknowledged = self._unacknowledged.values(), {}
        return [replace(alarm, state="acknowledged", at=now_s, reason=None) for alarm in alarms]

    def _may_raise(self, name: str, now_s: float) -> bool:
        last_s = self._last_raised_s.get(name)
        if name in ECTOPY and last_s is not None and now_s - last_s < self.limits.ectopy_timeout_s:
            return False
        return not any(active in GRAVER[name] for active, _ in self._active)

    def _raise(self, condition: Condition, now_s: float) -> Alarm:
        name, lead = condition.name, condition.lead
        alarm = Alarm(name, "raised", PRIORITY[name], round(condition.t, 3), now_s, condition.reason, lead)
        self._active[name, lead] = self._unacknowledged[name, lead] = alarm
        self._last_raised_s[name] = now_s
        return alarm

    def _end(self, key: Key, now_s: float) -> Alarm:
        alarm = self._active.pop(key)
        if alarm.priority != "high":
            self._unacknowledged.pop(key, None)
        return replace(alarm, state="ended", at=now_s, reason=None)
