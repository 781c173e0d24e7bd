"""A ward's event log: every bed's lines, each with the name of its bed."""

import json
from collections.abc import Iterator
from weakref import WeakKeyDictionary

from monitor.eventlog import event_line, start_line
from monitor.live.patient import BedStatus
from monitor.live.watched import Watched
from monitor.ward.alarm_changes import changes
from monitor.ward.beds import Ward
from monitor.ward.place import Place


class WardLines:
    def __init__(self, ward: Ward) -> None:
        self._ward = ward
        self._names: WeakKeyDictionary[Watched, str] = (
            WeakKeyDictionary()
        )  # under which each feed's log began
        self._statuses: WeakKeyDictionary[Place, dict[str, str | bool]] = WeakKeyDictionary()

    def news(self) -> Iterator[str]:
        for item in self._ward.catch_up():
            lines = list(map(event_line, item.events))
            if item.bed and item.feed and item.feed not in self._names:
                self._names[item.feed] = item.bed.name
                lines.insert(0, start_line(item.feed.info))
            name = self._names[item.feed] if item.feed else None
            yield from (with_bed(name, line) for line in lines)
        for bed in self._ward.beds:
            yield from (with_bed(bed.name, line) for line in (*self._renamed(bed), *self._status(bed)))

    def _renamed(self, bed: Place) -> list[str]:
        """Its log begins afresh under the new name, with the alarms that hold."""
        if self._names.get(bed.feed, bed.name) == bed.name:
            return []
        self._names[bed.feed] = bed.name
        return [start_line(bed.feed.info), *map(event_line, changes([], bed.board.entries(), bed.feed.now_s))]

    def _status(self, bed: Place) -> list[str]:
        before, now = self._statuses.get(bed, USUAL_STATUS), _status_of(bed.feed.status)
        self._statuses[bed] = now
        return [json.dumps(now, separators=(",", ":"))] if now != before else []


def _status_of(status: BedStatus) -> dict[str, str | bool]:
    told = {"occupancy": status.occupancy, "warning": status.warning}
    return {"type": "status", **told, "audio_paused": status.paused_at_bedside}


USUAL_STATUS = _status_of(BedStatus(""))  # which needs no line


def with_bed(bed: str | None, line: str) -> str:
    """A line of an event log, as a line of the ward's."""
    return f'{{"bed":{json.dumps(bed)},{line.removeprefix("{")}\n'
