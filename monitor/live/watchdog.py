"""The technical alarms that the engine cannot raise, because they concern its input or itself."""

import threading

from monitor.alarms.manager import AlarmManager, Condition
from monitor.events import Alarm
from monitor.settings import Limits

NAMES = ("MONITOR_FAULT", "NO_SIGNAL")


class Watchdog:
    """Holds what is wrong with each part. The alarm is raised anew when its reason changes."""

    def __init__(self) -> None:
        self._faults: dict[str, str] = {}
        self._lock = threading.Lock()
        self._alarms = AlarmManager(Limits())
        self._present: dict[str, Condition] = {}

    def report(self, part: str, fault: str | None) -> None:
        with self._lock:
            if fault:
                self._faults[part] = fault
            else:
                self._faults.pop(part, None)

    def forget_alarms(self) -> None:
        """The faults that remain are raised anew at the next check."""
        self._alarms, self._present = AlarmManager(Limits()), {}

    def check(self, now_s: float, silence: str | None) -> list[Alarm]:
        """`silence` is the reason for NO_SIGNAL, if there is one."""
        if not (silence or self._faults or self._present):
            return []
        with self._lock:
            reasons = dict(zip(NAMES, ("; ".join(self._faults.values()), silence), strict=True))
        kept = {name: old for name, old in self._present.items() if old.reason == reasons[name]}
        events = self._alarms.update(now_s, list(kept.values()))
        self._present = {name: Condition(name, now_s, why) for name, why in reasons.items() if why} | kept
        return events + self._alarms.update(now_s, list(self._present.values()))
