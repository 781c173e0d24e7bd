"""Which of a ward's alarms sounds, and how it is answered.

Each bed's own board says when its tone is due. The ward has one speaker, which the gravest gets.
"""

import math

from monitor.events import Alarm, Priority
from monitor.live.board import REPEAT_S
from monitor.ward.beds import Ward, WardAlarm
from monitor.ward.place import Place

GRAVEST_FIRST: tuple[Priority, ...] = ("high", "medium", "technical")
SEEN_S = 0.7  # a bed must have been named for this long to be acknowledged, so no press hits one unseen


class WardSound:
    def __init__(self, ward: Ward) -> None:
        self._ward = ward
        self._heard: set[tuple[Place | None, Alarm]] = set()
        self._last_s = self._named_s = -math.inf
        self.named: WardAlarm | None = None

    def name_first(self, alarms: list[WardAlarm], wall_s: float) -> None:
        """Chooses the alarm that the display offers to acknowledge: the one that sounds, if any does."""
        waiting = (a for a in (*self.audible(alarms, wall_s), *alarms) if not a.entry.acknowledged)
        if (named := next(waiting, None)) != self.named:
            self.named, self._named_s = named, wall_s

    def acknowledge_named(self, wall_s: float) -> None:
        if self.named and wall_s - self._named_s >= SEEN_S and _seen(self.named):
            self._ward.acknowledge(self.named.bed)

    def audible(self, alarms: list[WardAlarm], wall_s: float) -> list[WardAlarm]:
        return [a for a in alarms if a.board.is_audible(a.entry, wall_s)]

    def tone_due(self, wall_s: float) -> Priority | None:
        """A new alarm sounds at once, but ten old ones sound no more often than one. It needs no display."""
        self._ward.listen()
        alarms = self._ward.alarms()
        if reminding := [
            a.board for a in alarms if a.entry.acknowledged and a.entry.alarm.priority == "high"
        ]:
            for board in reminding:
                board.remind(wall_s)
            alarms = self._ward.alarms()
        gravest = _gravest(self.audible(alarms, wall_s))
        present = {(alarm.bed, alarm.entry.alarm) for alarm in gravest}
        fresh, self._heard = present - self._heard, present
        if not gravest or not (fresh or wall_s - self._last_s >= REPEAT_S[gravest[0].entry.alarm.priority]):
            return None
        due = {alarm.board.tone_due(wall_s) for alarm in gravest}
        if tone := next((priority for priority in GRAVEST_FIRST if priority in due), None):
            self._last_s = wall_s
        return tone

    def toggle_pause(self, wall_s: float) -> None:
        """Pauses the alarms that are sounding now, and no later one. With none, it ends every pause."""
        if audible := self.audible(self._ward.alarms(), wall_s):
            for alarm in filter(_seen, audible):
                alarm.board.pause_audio(wall_s, only=[alarm.entry.alarm])
        else:
            for board in self._ward.boards().values():
                board.resume_audio()


def _seen(alarm: WardAlarm) -> bool:
    """A key that waited while the display was stuck must not hush what came meanwhile."""
    return not (alarm.bed and alarm.bed.has_unseen_high_alarm())


def _gravest(alarms: list[WardAlarm]) -> list[WardAlarm]:
    """Those of the first priority. A recurring alarm is mostly quiet, so it keeps no lesser one waiting."""
    if any(not (alarm.bygone or alarm.entry.alarm.returns) for alarm in alarms):
        alarms = [alarm for alarm in alarms if not alarm.bygone]
    steady = next((a.entry.alarm.priority for a in alarms if not a.entry.alarm.returns), GRAVEST_FIRST[-1])
    return [a for a in alarms if GRAVEST_FIRST.index(a.entry.alarm.priority) <= GRAVEST_FIRST.index(steady)]
