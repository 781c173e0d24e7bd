"""When one bed's alarms call for a message: once unanswered for too long, and again when they are over.

A bed has two kinds of episode: high alarms, and technical alarms that leave it unwatched. An episode lasts
while any alarm of its kind holds, so VT that turns into VF is one. It gets a second message only for an alarm
that follows an acknowledgement, or that is its first lethal one. A pause is no answer.
"""

import math
from dataclasses import dataclass
from typing import Literal

from monitor.alarms.names import LETHAL
from monitor.events import Alarm
from monitor.live.board import Shown
from monitor.ward.notifier import UNDELIVERED
from monitor.ward.remote_bed import BROKER_LOST

LAPSE_S = 5.0  # a shorter break ends no episode


@dataclass(frozen=True, slots=True)
class Notice:
    state: Literal["unanswered", "ended"]
    entries: tuple[Shown, ...]  # the most urgent first


class Episode:
    def __init__(self, after_s: float) -> None:
        self._after_s = after_s
        self._waiting_since_s = math.inf
        self._held_s = -math.inf  # when an alarm's condition last held
        self._handled: set[Alarm] = set()
        self._told: tuple[Shown, ...] = ()  # in the episode that is open
        self._answered = False  # since the last message

    def look(self, entries: list[Shown], wall_s: float) -> Notice | None:
        self._handled &= {entry.alarm for entry in entries}
        holds = any(not entry.latched for entry in entries)
        if holds:
            self._held_s = wall_s
        elif self._told and wall_s - self._held_s > LAPSE_S:
            self._handled.update(entry.alarm for entry in entries)
            self._waiting_since_s = math.inf
            return self.end()
        waiting = tuple(e for e in entries if not (e.acknowledged or e.alarm in self._handled))
        if not waiting:
            answered = any(entry.acknowledged for entry in entries)
            self._answered |= answered
            if answered or wall_s - self._held_s > LAPSE_S:
                self._waiting_since_s = math.inf
            return None
        self._waiting_since_s = min(self._waiting_since_s, wall_s)
        if wall_s - self._waiting_since_s < self._after_s:
            return None
        self._handled.update(entry.alarm for entry in waiting)
        self._waiting_since_s = math.inf
        if self._told and not self._answered and (_lethal(self._told) or not _lethal(waiting)):
            return None
        self._told, self._answered = (*waiting, *self._told) if holds else self._told, False
        return Notice("unanswered", waiting)

    def end(self) -> Notice | None:
        told, self._told = self._told, ()
        return Notice("ended", told) if told else None


class Escalation:
    def __init__(self, after_s: float) -> None:
        self._high, self._unwatched = Episode(after_s), Episode(after_s)

    def look(self, shown: list[Shown], leads: int, wall_s: float) -> list[Notice]:
        """`leads` is how many the bed's analysis uses."""
        high = [entry for entry in shown if entry.alarm.priority == "high"]
        all_off = sum(entry.alarm.name == "LEAD_OFF" for entry in shown) >= leads
        blinding = [entry for entry in shown if _blinds(entry.alarm, all_off)]
        return list(filter(None, (self._high.look(high, wall_s), self._unwatched.look(blinding, wall_s))))

    def end(self) -> list[Notice]:
        return list(filter(None, (self._high.end(), self._unwatched.end())))


def _lethal(entries: tuple[Shown, ...]) -> bool:
    return any(entry.alarm.name in LETHAL for entry in entries)


def _blinds(alarm: Alarm, all_leads_off: bool) -> bool:
    if alarm.name == "LEAD_OFF":
        return all_leads_off
    if alarm.name == "MONITOR_FAULT":  # a message that failed must not breed more
        return not all(part.startswith(UNDELIVERED) for part in (alarm.reason or "").split("; "))
    if alarm.returns:  # it outlasts its lapses, and is raised anew once it holds unbroken
        return False
    return alarm.priority == "technical" and alarm.reason != BROKER_LOST  # the station tells of that, once
