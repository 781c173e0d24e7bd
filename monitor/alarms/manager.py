"""Turns the conditions present into alarm events.

One episode is one alarm. A lesser alarm is not raised while a graver one of its chain is active, but one
that is already active stays until its condition ends. Medium ectopy alarms rest for a while once raised.
A condition whose alarm is switched off counts as absent, so it hides nothing.
A medium condition or NOISE that keeps returning backs off (`backoff`); the others never do.
AF and flutter take each other's place, and what was acknowledged of the one holds for the other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from monitor.alarms.backoff import MEMORY_S, Course
from monitor.alarms.names import ATRIAL, ECTOPY, GRAVER, PRIORITY, RANK, SAID_BY
from monitor.events import Alarm

Key = tuple[str, str | None]  # name and lead
ROUNDING_S = 0.001  # more than a sum of times can be off


class Limits(Protocol):
    """What is read of the user's limits. `monitor.settings` has them, and needs the alarms' names itself."""

    @property
    def alarms_off(self) -> tuple[str, ...]: ...

    @property
    def ectopy_timeout_s(self) -> float: ...


@dataclass(frozen=True, slots=True)
class Condition:
    """Something that is true of the patient now, since `t`."""

    name: str
    t: float
    reason: str
    lead: str | None = None
    severity: float = 0.0  # in steps that a clinician would want to hear of: one more is "worse"


def _acknowledged(alarm: Alarm, now_s: float) -> Alarm:
    return replace(alarm, state="acknowledged", at=now_s, reason=None)


class AlarmManager:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._present: dict[Key, Condition] = {}
        self._active: dict[Key, Alarm] = {}
        self._unacknowledged: dict[Key, Alarm] = {}  # includes high alarms that have ended
        self._courses: dict[Key, Course] = {}  # of the conditions that back off
        self._given: tuple[tuple[Condition, ...], Limits] = (), limits  # at the last update
        self._updated_s = self._calm_until_s = 0.0

    def update(self, now_s: float, conditions: Sequence[Condition]) -> list[Alarm]:
        """Takes every condition present now. Returns the alarms that end, then those raised."""
        given = tuple(conditions), self.limits
        if now_s < self._calm_until_s and given == self._given:  # as at nearly every segment
            self._updated_s = now_s
            return []
        events = self._reconsider(now_s, conditions)
        self._given, self._updated_s = given, now_s
        self._calm_until_s = now_s if events else self._next_deadline_s(now_s)
        return events

    def acknowledge(self, now_s: float) -> list[Alarm]:
        alarms, self._unacknowledged = self._unacknowledged.values(), {}
        return [_acknowledged(alarm, now_s) for alarm in alarms]

    def _reconsider(self, now_s: float, conditions: Sequence[Condition]) -> list[Alarm]:
        off, before = self.limits.alarms_off, self._present
        for key in before.keys() & self._courses:  # they lasted through the updates that were passed over
            self._courses[key].seen_s = self._updated_s
        self._present = present = {
            (each.name, each.lead): each for each in conditions if each.name not in off
        }
        over = [key for key in self._active if key not in present and not self._held(key, now_s)]
        answered = any(key[0] in ATRIAL and key not in self._unacknowledged for key in over)
        events = [self._end(key, now_s) for key in over]
        due = [key for key, each in present.items() if self._follow(key, each, key not in before, now_s)]
        for key in sorted(due, key=lambda key: RANK[key[0]]):
            if not self._kept_back(key, now_s):
                if key in self._active:
                    events.append(self._end(key, now_s))
                events.append(self._raise(present[key], now_s))
                if answered and key[0] in ATRIAL:
                    events.append(_acknowledged(self._unacknowledged.pop(key), now_s))
        return events

    def _next_deadline_s(self, now_s: float) -> float:
        """Until then, the same conditions and limits can neither raise nor end an alarm."""
        soonest_s = math.inf
        for key, course in self._courses.items():
            if key in self._present:
                deadline_s = course.turning_point_s(self.limits.ectopy_timeout_s)
            elif key in self._active:
                deadline_s = course.seen_s + course.hold_s
            else:
                continue
            if now_s - ROUNDING_S <= deadline_s < soonest_s:
                soonest_s = deadline_s
        return soonest_s - ROUNDING_S

    def _held(self, key: Key, now_s: float) -> bool:
        """Whether an alarm whose condition is absent is to stay."""
        alarm = self._active[key]
        replaced = alarm.name in ATRIAL and any(name in ATRIAL for name, _ in self._present)
        if not alarm.returns or alarm.name in self.limits.alarms_off or replaced:
            return False
        return now_s - self._courses[key].seen_s < self._courses[key].hold_s

    def _follow(self, key: Key, condition: Condition, appeared: bool, now_s: float) -> bool:
        """Notes a condition that is present. Returns whether it calls for a `raised` event."""
        alarm, course = self._active.get(key), self._courses.get(key)
        if PRIORITY[condition.name] != "medium" and condition.name != "NOISE":
            return alarm is None
        if course is None or (appeared and alarm is None and course.forgotten(now_s)):
            course = self._courses[key] = Course(condition.name, now_s, now_s)
            course.returns = int(self._is_ectopy_again(condition.name, now_s))
        elif appeared:
            course.come_back(now_s)
        course.seen_s = now_s
        if alarm is None:
            return True
        if alarm.returns:
            return course.worth_repeating(now_s, condition.severity)
        if condition.name == "NOISE":  # a graver cause of it is news
            return course.worse(condition.severity)
        if condition.severity > course.severity:  # one episode is one alarm
            course.severity = condition.severity
        return False

    def _is_ectopy_again(self, name: str, now_s: float) -> bool:
        """Ectopy changes its pattern all the time. One that is milder than has been announced is no news."""
        return name in ECTOPY and any(
            course.name in GRAVER[name] and now_s - course.raised_s < MEMORY_S
            for course in self._courses.values()
        )

    def _kept_back(self, key: Key, now_s: float) -> bool:
        name = key[0]
        resting = name in ECTOPY and now_s - self._courses[key].raised_s < self.limits.ectopy_timeout_s
        if resting and not self._courses[key].worse(self._present[key].severity):
            return True
        graver, saying_it = GRAVER[name], SAID_BY.get(name, ())
        return any(other[0] in (graver if other in self._present else saying_it) for other in self._active)

    def _raise(self, condition: Condition, now_s: float) -> Alarm:
        name, lead, returns = condition.name, condition.lead, 0
        if course := self._courses.get((name, lead)):
            course.announce(now_s, condition.severity)
            returns = course.returns
        onset_s = round(condition.t, 3)
        alarm = Alarm(name, "raised", PRIORITY[name], onset_s, now_s, condition.reason, lead, returns)
        self._active[name, lead] = self._unacknowledged[name, lead] = alarm
        return alarm

    def _end(self, key: Key, now_s: float) -> Alarm:
        alarm = self._active.pop(key)
        if alarm.priority != "high":
            self._unacknowledged.pop(key, None)
        if alarm.name in self.limits.alarms_off:
            self._courses.pop(key, None)  # switched on again, it starts afresh
        return replace(alarm, state="ended", at=now_s, reason=None)
