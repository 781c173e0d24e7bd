"""The alarms that a ward has raised so far, less those of patients who have left."""

from bisect import insort
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from monitor.events import Alarm

PAST_KEPT = 300


@dataclass(frozen=True, slots=True)
class PastAlarm:
    bed: str | None  # None for the station's own
    alarm: Alarm
    when: datetime
    admission: str = ""


class Past:
    """`alarms` is oldest first. It is replaced and never changed, so a display can tell at a glance."""

    def __init__(self, earlier: Iterable[PastAlarm] = ()) -> None:
        """`earlier` are from before a restart. A remote bed will tell of some of them again."""
        self.alarms = sorted(earlier, key=lambda past: past.when)[-PAST_KEPT:]
        self._earlier = {(past.admission, past.alarm) for past in self.alarms}

    def add(self, raised: PastAlarm) -> None:
        if (raised.admission, raised.alarm) not in self._earlier:
            alarms = self.alarms.copy()
            insort(alarms, raised, key=lambda past: past.when)
            self.alarms = alarms[-PAST_KEPT:]

    def rename(self, admission: str, bed: str) -> None:
        self.alarms = [
            replace(past, bed=bed) if past.admission == admission else past for past in self.alarms
        ]

    def keep_only(self, admission: str, bed: str) -> None:
        """Forgets the bed's other patients."""
        self.alarms = [past for past in self.alarms if past.bed != bed or past.admission == admission]
