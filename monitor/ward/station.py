"""The beds that a broker carries. A station only listens: it changes nothing on another computer."""

import re
import time
from collections import Counter, deque
from collections.abc import Collection
from itertools import count
from pathlib import Path

from monitor.events import Alarm, Event
from monitor.live.bed_name import MAX_BED_NAME_CHARS
from monitor.live.board import AlarmBoard
from monitor.live.power import POWER
from monitor.live.subscription import Subscription
from monitor.ward.alarm_changes import changed, changes
from monitor.ward.broker import Broker
from monitor.ward.inbox import MAX_BEDS, MAX_NAMESAKES, Arrival, Inbox
from monitor.ward.link import PROBE_S, SILENT_S
from monitor.ward.messages import State
from monitor.ward.own_alarms import OwnAlarms
from monitor.ward.remote_bed import RemoteBed

RESTARTED_S = 1.0  # a new run takes the place of a namesake that has been silent for this long
RUNS_REMEMBERED = 4 * MAX_BEDS


class Station:
    def __init__(self, broker: Broker, record_dir: Path | None = None) -> None:
        self.inbox, self._record_dir = Inbox(broker), record_dir
        self.beds: list[RemoteBed] = []
        self.board = AlarmBoard()  # the alarms that concern no one bed
        self.faults: dict[str, str | None] = {}  # of the station's own parts
        self._own = OwnAlarms()
        self._events = Subscription()
        self._past_runs: deque[str] = deque(maxlen=RUNS_REMEMBERED)
        self._began_s = time.monotonic()
        POWER.hold(self)

    @property
    def clock_s(self) -> float:
        return time.monotonic() - self._began_s

    def take_messages(self, local_names: Collection[str], own_runs: Collection[str]) -> None:
        """Hands each bed its messages, and raises the alarms that their absence calls for."""
        wall_s = time.monotonic()
        by_run = {(bed.published_as, bed.run): bed for bed in self.beds}
        for name, arrivals in self.inbox.take().items():
            for arrival in arrivals:
                run = arrival.message.run
                bed = by_run.get((name, run))
                if (not bed or bed.run != run) and run not in own_runs:
                    bed = self._admit(name, arrival, local_names)
                if bed:
                    by_run[name, run] = bed
                    _hand_over(bed, arrival)
        self._check(wall_s, local_names)

    def drain(self) -> list[Event]:
        """The changes in the station's own alarms."""
        return self._events.drain()

    def _names_in_touch(self) -> Counter[str]:
        return Counter(bed.published_as for bed in self.beds if bed.contact.alive and not bed.lost)

    def acknowledge(self) -> None:
        """A lost broker is one fault, so this also silences what it raised at each bed."""
        waiting = [entry.alarm for entry in self.board.entries() if not entry.acknowledged]
        self._tell([changed(alarm, "acknowledged", self.clock_s) for alarm in waiting])
        for bed in self.beds:
            bed.acknowledge_lost_broker()

    def remove(self, bed: RemoteBed) -> None:
        """It comes back if it is heard again."""
        self.beds = [other for other in self.beds if other is not bed]
        self._past_runs.append(bed.run)
        if all(other.published_as != bed.published_as for other in self.beds):
            self.inbox.forget(bed.published_as)

    def close(self) -> None:
        self.inbox.close()
        POWER.release(self)

    def _admit(self, name: str, arrival: Arrival, local_names: Collection[str]) -> RemoteBed | None:
        state = arrival.message
        if not isinstance(state, State):
            return None
        if arrival.retained and (state.run in self._past_runs or name in local_names):
            return None
        namesakes = [bed for bed in self.beds if bed.published_as == name]
        for bed in namesakes:
            contact = bed.contact
            if contact.farewell or not contact.alive or arrival.wall_s - contact.heard_s > RESTARTED_S:
                self._past_runs.append(bed.run)
                bed.adopt(state)
                return bed
        if len(self.beds) >= MAX_BEDS or len(namesakes) >= MAX_NAMESAKES:
            self.inbox.refuse(f"a bed {name} is not shown: the station is full, or too many have that name")
            return None
        taken = {*local_names, *(bed.name for bed in self.beds)}
        labels = (name if n == 1 else f"{name} ({n})" for n in count(1))
        bed = RemoteBed(next(label for label in labels if label not in taken), name, state, self._record_dir)
        self.beds = sorted([*self.beds, bed], key=lambda bed: _natural(bed.name))
        return bed

    def _check(self, wall_s: float, local_names: Collection[str]) -> None:
        link = self.inbox.link
        trouble, in_touch = link.trouble, self._names_in_touch()
        just_back = wall_s - (link.connected_s or 0.0) < SILENT_S  # the beds need as long to come back
        broker_lost = bool(trouble) or just_back or link.quiet_s > 2 * PROBE_S
        for bed in self.beds:
            others = in_touch[bed.published_as] + (bed.published_as in local_names) - 1
            bed.check(wall_s, broker_lost=broker_lost, doubled=others > 0 and not bed.lost)
        faults = (self.inbox.refusal, POWER.battery_warning, *self.faults.values())
        reasons = {"NO_SIGNAL": trouble, "MONITOR_FAULT": "; ".join(filter(None, faults))}
        self._own.update(reasons, self.clock_s)
        self._tell(changes(self.board.entries(), self._own.present.values(), self.clock_s))

    def _tell(self, alarms: list[Alarm]) -> None:
        self.board.update(alarms)
        self._events.put(alarms)


def _hand_over(bed: RemoteBed, arrival: Arrival) -> None:
    """Whatever a message breaks, it is that bed's fault alone."""
    try:
        bed.receive(arrival.message, arrival.wall_s)
    except Exception as error:
        bed.report_fault("message", f"this station failed on one of its messages ({type(error).__name__})")


def _natural(name: str) -> str:
    """Sorts bed 2 before bed 10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(MAX_BED_NAME_CHARS), name.casefold())
