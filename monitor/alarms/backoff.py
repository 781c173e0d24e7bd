"""Quiets a medium condition, or NOISE, that keeps returning, without taking it off the screen.

The first time, an alarm ends with its condition. If the condition comes back within half an hour, the alarm
recurs: it is raised once more, and then outlasts the lapses, the longer the rarer the returns. It is raised
again if the condition worsens or settles in, and otherwise only as a reminder, ever less often.
"""

import math
from dataclasses import dataclass

from monitor.alarms.names import ATRIAL, ECTOPY

MEMORY_S = 1800.0  # a condition that has been away this long is news again
SHORTEST_HOLD_S = 300.0
SHORTEST_ECTOPY_HOLD_S = 600.0  # ectopy comes in clusters that lie minutes apart
LONGEST_HOLD_S = 900.0
HOLD_PER_LAPSE = 3.0  # returns come at random, so the next lapse may be well over the longest so far
TIMED = (*ATRIAL, "AV_BLOCK")  # the time spent in these rhythms is read from their alarms
TIMED_HOLD_S = 90.0  # so it is short, and begins only after two lapses that it would have bridged
FIRST_REMINDER_S = 1800.0  # doubles each time
LONGEST_REMINDER_S = 14400.0
WORSE = 1.0  # in the units of Condition.severity
# A condition that stays this long no longer comes and goes. The patient is not watched during NOISE.
SETTLED_S = {"BRADY": 300.0, "TACHY": 300.0, "SVT": 300.0, "NOISE": 60.0}


@dataclass(slots=True)
class Course:
    """How one condition has come and gone."""

    name: str
    since_s: float  # when it last appeared
    seen_s: float  # when it was last present
    returns: int = 0
    quick_returns: int = 0  # in a row, each within TIMED_HOLD_S
    longest_lapse_s: float = 0.0
    raised_s: float = -math.inf
    severity: float = -math.inf  # the worst that has been announced
    reminder_s: float = FIRST_REMINDER_S

    def forgotten(self, now_s: float) -> bool:
        return now_s - self.seen_s > MEMORY_S

    def come_back(self, now_s: float) -> None:
        lapse_s = now_s - self.seen_s
        self.quick_returns = self.quick_returns + 1 if lapse_s < TIMED_HOLD_S else 0
        self.longest_lapse_s = max(self.longest_lapse_s, lapse_s)
        self.since_s = now_s
        if self.name == "NOISE":  # a grave cause of it is told each time
            self.severity = min(self.severity, 0.0)
        if self._announced() or self.name in ECTOPY:  # what hid the ectopy was ectopy too
            self.returns += 1

    def announce(self, now_s: float, severity: float) -> None:
        if self._announced() and self._reminder_due(now_s):
            self.reminder_s = min(2 * self.reminder_s, LONGEST_REMINDER_S)
        if self._settled(now_s):
            self.returns = 0
        self.raised_s, self.severity = now_s, max(self.severity, severity)

    def worse(self, severity: float) -> bool:
        return severity >= self.severity + WORSE

    def worth_repeating(self, now_s: float, severity: float) -> bool:
        """Whether a recurring alarm, whose condition is present, is to be raised again."""
        return self.worse(severity) or self._settled(now_s) or self._reminder_due(now_s)

    @property
    def hold_s(self) -> float:
        """How long a recurring alarm outlasts its condition."""
        if self.name in TIMED:
            return TIMED_HOLD_S if self.quick_returns > 1 else 0.0
        shortest_s = SHORTEST_ECTOPY_HOLD_S if self.name in ECTOPY else SHORTEST_HOLD_S
        return min(LONGEST_HOLD_S, max(shortest_s, HOLD_PER_LAPSE * self.longest_lapse_s))

    def turning_point_s(self, ectopy_rest_s: float) -> float:
        """When the condition, if it stays as it is, may yet call for an alarm."""
        if self.name in ECTOPY:
            return self.raised_s + ectopy_rest_s
        return self.since_s + SETTLED_S.get(self.name, math.inf)

    def _announced(self) -> bool:
        return self.raised_s > -math.inf

    def _settled(self, now_s: float) -> bool:
        return now_s - self.since_s >= SETTLED_S.get(self.name, math.inf)

    def _reminder_due(self, now_s: float) -> bool:
        """Only a return is a reason to remind: a condition that lasts is one episode."""
        return self.since_s == now_s and now_s - self.raised_s >= self.reminder_s
