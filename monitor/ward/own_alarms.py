"""The technical alarms that a station raises itself."""

from collections.abc import Mapping

from monitor.alarms import PRIORITY
from monitor.events import Alarm
from monitor.live.board import Shown


class OwnAlarms:
    """Each lasts for as long as its reason stays the same."""

    def __init__(self) -> None:
        self.present: dict[str, Shown] = {}

    def update(self, reasons: Mapping[str, str | None], now_s: float) -> None:
        at, before, self.present = round(now_s, 3), self.present, {}
        for name, reason in reasons.items():
            if name in before and before[name].alarm.reason == reason:
                self.present[name] = before[name]
            elif reason:
                self.present[name] = Shown(Alarm(name, "raised", PRIORITY[name], at, at, reason))
