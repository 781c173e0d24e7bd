"""The alarm events that bring a board into line with the alarms that are known to be present."""

from collections.abc import Iterable
from dataclasses import replace

from monitor.alarms.manager import Key
from monitor.events import Alarm, AlarmState
from monitor.live.board import Shown, key_of


def active(entries: Iterable[Shown]) -> dict[Key, Shown]:
    return {key_of(entry.alarm): entry for entry in entries if not entry.latched}


def changed(alarm: Alarm, state: AlarmState, at: float) -> Alarm:
    """Never before it was raised, though a silent bed's clock is only guessed."""
    return replace(alarm, state=state, at=max(alarm.at, round(at, 3)), reason=None)


def changes(before: Iterable[Shown], after: Iterable[Shown], at: float) -> list[Alarm]:
    """An acknowledgement is never taken back, and a latched alarm is left as it is."""
    old, new = active(before), active(after)
    kept = {key for key, entry in old.items() if key in new and new[key].alarm == entry.alarm}
    events = [changed(entry.alarm, "ended", at) for key, entry in old.items() if key not in kept]
    for key, entry in new.items():
        if key not in kept:
            events.append(entry.alarm)
        if entry.acknowledged and not (key in kept and old[key].acknowledged):
            events.append(changed(entry.alarm, "acknowledged", at))
    return events
