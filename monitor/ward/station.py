"""The beds that a broker carries. A station only listens: it changes nothing on another computer."""

import math
import time
from collections import Counter, defaultdict, deque
from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from monitor.events import Alarm, Event
from monitor.live.bed_name import as_read, natural_order
from monitor.live.board import AlarmBoard, AudioPause, spoken
from monitor.live.power import POWER
from monitor.live.readout import bed_title
from monitor.live.subscription import Subscription
from monitor.live.watched import AlarmListener
from monitor.ward.alarm_changes import changed, changes
from monitor.ward.broker import Broker
from monitor.ward.inbox import MAX_BEDS, MAX_NAMESAKES, Arrival, Inbox
from monitor.ward.link import PROBE_S, SILENT_S
from monitor.ward.messages import State
from monitor.ward.mirror import admission_of
from monitor.ward.namesakes import is_superseded, labels_for, share_name
from monitor.ward.own_alarms import OwnAlarms
from monitor.ward.place import FeedListener
from monitor.ward.remote_bed import RemoteBed

RESTARTED_S = 1.0  # a new run takes the place of a namesake that has been silent for this long
RUNS_REMEMBERED = 4 * MAX_BEDS
HEARING_S = 3.0  # from connecting to hearing a bed, if there is one to hear
NO_BED = "no bed is heard: check that the beds publish, and that the broker lets this station read them"
RESTARTS_NAMED = 8  # in one alarm


class Station:
    def __init__(
        self,
        broker: Broker,
        record_dir: Path | None = None,
        *,
        expected: Collection[str] = (),
        on_feed: FeedListener | None = None,
        removed: Collection[str] = (),
    ) -> None:
        """`removed` are admissions that were taken off this station's screen before it was restarted."""
        self.inbox, self._record_dir, self._on_feed = Inbox(broker, expected), record_dir, on_feed
        self._expected, self._removed = set(expected), removed
        self.beds = [RemoteBed(name, name, None, record_dir, on_feed) for name in expected]
        self.spent: list[RemoteBed] = []  # they have left the screen by themselves, and are yet to be closed
        self.audio_pause = AudioPause()
        self.board = AlarmBoard(pause=self.audio_pause)  # the alarms that concern no one bed
        self.faults: dict[str, str | None] = {}  # of the station's own parts
        self._own = OwnAlarms()
        self._events = Subscription()
        self._listeners: list[AlarmListener] = []
        self._past_runs: deque[str] = deque(maxlen=RUNS_REMEMBERED)
        self._restarts: deque[str] = deque(maxlen=RESTARTS_NAMED)  # that cut an unanswered high alarm short
        self._began_s, self._own_bed_heard_s = time.monotonic(), -math.inf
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
                if run in own_runs:
                    self._own_bed_heard_s = wall_s
                elif not bed or bed.run != run:
                    bed = self._place(name, arrival, local_names)
                if bed:
                    by_run[name, run] = bed
                    _hand_over(bed, arrival)
        self._check(wall_s, local_names)
        self._sort_out_names(wall_s, local_names)

    def drain(self) -> list[Event]:
        """The changes in the station's own alarms."""
        return self._events.drain()

    def on_alarm(self, listener: AlarmListener) -> None:
        self._listeners.append(listener)

    def acknowledge(self) -> None:
        """A lost broker is one fault, so this also silences what it raised at each bed."""
        waiting = [entry.alarm for entry in self.board.entries() if not entry.acknowledged]
        self._tell([changed(alarm, "acknowledged", self.clock_s) for alarm in waiting])
        self._restarts.clear()
        for bed in self.beds:
            bed.acknowledge_lost_broker()

    def remove(self, bed: RemoteBed) -> None:
        """It comes back if it is heard again."""
        self.beds = [other for other in self.beds if other is not bed]
        self._past_runs.append(bed.run)
        if all(other.published_as != bed.published_as for other in self.beds):
            self._expected.discard(bed.published_as)
            self.inbox.forget(bed.published_as)

    def close(self) -> None:
        self.inbox.close()
        POWER.release(self)

    def _place(self, name: str, arrival: Arrival, local_names: Collection[str]) -> RemoteBed | None:
        """Finds a run that is new to this station its bed."""
        state = arrival.message
        if not isinstance(state, State) or self._is_over(name, state, arrival.retained, local_names):
            return None
        namesakes = [bed for bed in self.beds if bed.published_as == name]
        for bed in namesakes:
            contact = bed.contact
            if contact.farewell or not contact.alive or arrival.wall_s - contact.heard_s > RESTARTED_S:
                self._note_restart(bed)
                bed.adopt(state)
                return bed
        unlisted = len(self.beds) - len(self._expected)
        if unlisted >= MAX_BEDS or len(namesakes) >= MAX_NAMESAKES:
            self.inbox.refuse(f"a bed {name} is not shown: the station is full, or too many have that name")
            return None
        taken = {*local_names, *(bed.name for bed in self.beds)}
        label = next(label for label in labels_for(name) if label not in taken)
        bed = RemoteBed(label, name, state, self._record_dir, self._on_feed)
        self.beds = sorted([*self.beds, bed], key=lambda bed: natural_order(bed.name))
        return bed

    def _is_over(self, name: str, state: State, retained: bool, local_names: Collection[str]) -> bool:
        stopped = state.status == "stopped"
        if state.run in self._past_runs and (retained or stopped):
            return True
        was_removed = stopped and name not in self._expected and admission_of(state) in self._removed
        return retained and (name in local_names or was_removed)

    def _note_restart(self, bed: RemoteBed) -> None:
        """The next patient must not inherit a high alarm, but one that nobody answered must not vanish."""
        self._past_runs.append(bed.run)
        names = [spoken(alarm.name) for alarm in bed.waiting if alarm.priority == "high"]
        if names and bed.contact.alive:
            self._restarts.append(
                f"{bed_title(bed.name)} was restarted with {' and '.join(names)} unanswered"
            )

    def _sort_out_names(self, wall_s: float, local_names: Collection[str]) -> None:
        groups = defaultdict(list)
        for bed in self.beds:
            groups[bed.published_as].append(bed)
        for name, beds in groups.items():
            first = beds[0]
            if len(beds) == 1 and first.name == name and not (first.stopped and first.empty):
                continue
            for bed in beds.copy():
                switched_off = bed.stopped and bed.empty and name not in self._expected
                if switched_off or is_superseded(bed, beds, wall_s):
                    beds.remove(bed)
                    self.remove(bed)
                    self.spent.append(bed)
            share_name(name, beds, {*local_names, *groups.keys() - {name}}, wall_s)
            self.beds = sorted(self.beds, key=lambda bed: natural_order(bed.name))

    def _check(self, wall_s: float, local_names: Collection[str]) -> None:
        link = self.inbox.link
        trouble, connected_for_s = link.trouble, wall_s - (link.connected_s or math.inf)
        just_back = 0 <= connected_for_s < SILENT_S  # the beds need as long to come back
        broker_lost = bool(trouble) or just_back or link.quiet_s > 2 * PROBE_S
        in_touch = {bed: as_read(bed.published_as) for bed in self.beds if bed.contact.alive and not bed.lost}
        bearers = Counter([*in_touch.values(), *map(as_read, local_names)])
        for bed in self.beds:
            bed.check(wall_s, broker_lost=broker_lost, doubled=bed in in_touch and bearers[in_touch[bed]] > 1)
        hears_none = not self.beds and min(connected_for_s, wall_s - self._own_bed_heard_s) > HEARING_S
        faults = (*self._restarts, self.inbox.refusal, POWER.battery_warning, *self.faults.values())
        reasons = {
            "NO_SIGNAL": trouble or (NO_BED if hears_none else None),
            "MONITOR_FAULT": "; ".join(filter(None, faults)),
        }
        self._own.update(reasons, self.clock_s)
        self._tell(changes(self.board.entries(), self._own.present.values(), self.clock_s))

    def _tell(self, alarms: list[Alarm]) -> None:
        self.board.update(alarms)
        self._events.put(alarms)
        for alarm in alarms:
            for listener in self._listeners:
                listener(alarm, datetime.now())


def _hand_over(bed: RemoteBed, arrival: Arrival) -> None:
    """Whatever a message breaks, it is that bed's fault alone."""
    try:
        bed.receive(arrival.message, arrival.wall_s, age_s=arrival.age_s, lag_s=arrival.lag_s)
    except Exception as error:
        bed.report_fault("message", f"this station failed on one of its messages ({type(error).__name__})")
