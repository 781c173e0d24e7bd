"""The ward: its beds, local and remote, and its alarms in the order in which they need a nurse."""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from dsp.base import BedsideError
from monitor.events import Alarm, Event
from monitor.live.board import AlarmBoard, Shown, urgency
from monitor.live.power import POWER
from monitor.live.watched import Watched
from monitor.ward.alarm_log import AlarmLog, Recalled
from monitor.ward.broker import Broker
from monitor.ward.local_bed import LocalBed
from monitor.ward.notifier import Notifying
from monitor.ward.overseer import Overseer
from monitor.ward.past import Past, PastAlarm
from monitor.ward.place import Place
from monitor.ward.plan import BedPlan, check_input_is_free, check_name_is_free
from monitor.ward.remote_bed import RemoteBed
from monitor.ward.station import Station

SHOWN_CHUNK_S = 0.1  # the trace is read this often where somebody sees it
FEW_BEDS = 16
CROWDED_CHUNK_S = 0.25  # with more beds than that, which saves a third of their cost
MANY_BEDS = 32
# With more still, or unseen. The engine decides on alarms no more often, so this delays none of a replay's.
LONGEST_CHUNK_S = 0.5
JUST_DONE_S = 0.05  # a display that is drawing its frames does the listening itself
STAGGER_S = 1.0  # an engine works hardest once a second, so the beds' starts are spread over one


@dataclass(frozen=True, slots=True)
class News:
    bed: Place | None  # None, here and below, stands for the station itself
    feed: Watched | None
    events: Sequence[Event]


@dataclass(frozen=True, slots=True)
class WardAlarm:
    bed: Place | None
    board: AlarmBoard
    entry: Shown

    @property
    def bed_name(self) -> str | None:
        return self.bed.name if self.bed else None

    @property
    def bygone(self) -> bool:
        return bool(self.bed and self.bed.bygone)

    @property
    def rank(self) -> tuple[object, ...]:
        """Unacknowledged first, then the gravest. A bed in touch goes before one that is not."""
        priority, *within_priority = urgency(self.entry)
        return (
            self.entry.acknowledged,
            self.bygone,
            priority,
            bool(self.bed and self.bed.lost),
            *within_priority,
        )


def bed_title(name: str | None) -> str:
    """How an alarm names its bed."""
    return "Station" if name is None else f"Bed {name}" if name[0].isdigit() else name


class Ward:
    """It belongs to the display's thread, which may stall: another can still `listen` and read `alarms`."""

    def __init__(
        self,
        plans: list[BedPlan],
        *,
        broker: Broker | None = None,
        publish_to: Broker | None = None,
        record_dir: Path | None = None,
        shown: bool = True,
        notifying: Notifying | None = None,
    ) -> None:
        self._publish_to, self._record_dir = publish_to, record_dir
        local = [plan for plan in plans if not plan.remote]
        expected = [plan.name for plan in plans if plan.remote]
        seen_chunk_s = SHOWN_CHUNK_S if len(local) <= FEW_BEDS else CROWDED_CHUNK_S
        self._chunk_s = seen_chunk_s if (shown or publish_to) and len(local) <= MANY_BEDS else LONGEST_CHUNK_S
        self._listed = list(plans)
        self.local: list[LocalBed] = []
        self.station: Station | None = None
        self._own_runs: set[str] = set()
        self._patients: dict[Place, tuple[str, Watched]] = {}  # each bed's name and feed, as last displayed
        self._ranked: tuple[object, list[WardAlarm]] = None, []  # asked for far more often than it changes
        self._caught_up_s = -math.inf
        self._closers: list[threading.Thread] = []
        self._lock = threading.Lock()
        log = AlarmLog(record_dir) if record_dir else None
        recalled = log.recalled if log else Recalled()
        self._past = Past(recalled.alarms)
        on_fault = partial(self.report_fault, None, "overseer")
        self._overseer = Overseer(log, notifying, on_fault) if log or notifying else None
        self._on_feed = self._overseer.follow if self._overseer else None
        if broker:
            self.station = Station(
                broker, record_dir, expected=expected, on_feed=self._on_feed, removed=recalled.removed
            )
            if self._overseer:
                self._overseer.follow_station(self.station)
        for number, plan in enumerate(local):
            self._start(plan, delay_s=STAGGER_S * number / len(local))

    @property
    def beds(self) -> list[Place]:
        """Those of the ward's list in its order, and then any others that are heard."""
        if not self.station:
            return list(self.local)
        places = {plan.name: place for place, plan in enumerate(self._listed)}
        return sorted([*self.local, *self.station.beds], key=lambda bed: places.get(bed.name, len(places)))

    @property
    def listed_count(self) -> int:
        return len(self._listed)

    @property
    def hears_a_bed(self) -> bool:
        """Until then, "no alarms" would be a guess."""
        return bool(self.local or (self.station and any(bed.contact.alive for bed in self.station.beds)))

    @property
    def past(self) -> list[PastAlarm]:
        """Oldest first."""
        return self._past.alarms

    @property
    def finished(self) -> bool:
        """Every input has ended, and no other can come."""
        return not self.station and all(bed.feed.finished for bed in self.local)

    @property
    def unpaced(self) -> bool:
        """Only replays at full speed, which wait for their reader and so cannot be late."""
        return not self.station and all(bed.plan.speed is None for bed in self.local)

    @property
    def plans(self) -> list[BedPlan]:
        """What a file would need to hold to bring these beds back."""
        return [plan for plan in self._listed if not plan.demonstration]

    @property
    def mark(self) -> str:
        demonstration = any(bed.plan.demonstration for bed in self.local)
        return "DEMONSTRATION: the Demo beds are not patients" if demonstration else ""

    @property
    def summary(self) -> str:
        count = len(self.beds)
        parts = [f"{count} bed{'s' * (count != 1)}"]
        if self.station:
            parts.append(f"broker {self.station.inbox.link.broker}")
            if ignored := self.station.inbox.ignored:
                parts.append(f"messages ignored: {ignored}")
        if POWER.may_sleep:
            parts.append("cannot keep this computer awake")
        return ", ".join(parts)

    def clock_s(self, bed: Place | None) -> float:
        """The time by which the bed's alarms are stamped."""
        return bed.feed.clock_s if bed else self.station.clock_s if self.station else 0.0

    def report_fault(self, bed: Place | None, part: str, fault: str | None) -> None:
        """A fault that concerns no one bed is the station's, or else every bed's."""
        if self.station and not bed:
            self.station.faults = self.station.faults | {part: fault}
        else:
            for each in [bed] if bed else self.beds:
                each.report_fault(part, fault)

    def add(self, plan: BedPlan) -> LocalBed:
        check_name_is_free(plan.name, (bed.name for bed in self.beds))
        check_input_is_free(plan, self._listed)
        self._listed = [*self._listed, plan]
        return self._start(plan, 0.0)

    def remove(self, bed: Place) -> None:
        if bed not in self.beds:
            return
        if isinstance(bed, LocalBed):
            self.local = [other for other in self.local if other is not bed]
        elif isinstance(bed, RemoteBed) and self.station:
            if not bed.lost:
                raise BedsideError(f"bed {bed.name} is still publishing: stop it at the bedside first")
            with self._lock:
                self.station.remove(bed)
        self._listed = [plan for plan in self._listed if plan.name != bed.name]
        self._let_go(bed)

    def take_messages(self) -> None:
        """Remote beds keep what they are sent only if this, `listen` or `catch_up` is called often."""
        if self.station:
            with self._lock:
                self.station.take_messages({bed.name for bed in self.local}, self._own_runs)
                while self.station.spent:
                    self._let_go(self.station.spent.pop())

    def listen(self) -> None:
        """Brings every board up to date, and leaves the events for `catch_up`."""
        if time.monotonic() - self._caught_up_s < JUST_DONE_S:
            return
        self.take_messages()
        for bed in self.beds:
            bed.listen()

    def catch_up(self) -> list[News]:
        self._caught_up_s = time.monotonic()
        self.take_messages()
        with self._lock:
            own = self.station.drain() if self.station else []
            news = [News(None, None, own)] if own else []
            news += [News(bed, feed, events) for bed in self.beds for feed, events in bed.catch_up()]
            self._follow_patients()
            for item in news:
                self._remember(item)
        return news

    def boards(self) -> dict[Place | None, AlarmBoard]:
        own: dict[Place | None, AlarmBoard] = {None: self.station.board} if self.station else {}
        return own | {bed: bed.board for bed in self.beds}

    def alarms(self) -> list[WardAlarm]:
        """In the order in which they need a nurse."""
        boards = self.boards().items()
        grounds = [
            (bed, board, shown, bed and (bed.lost, bed.bygone))
            for bed, board in boards
            if (shown := board.shown())
        ]
        known, ranked = self._ranked
        if grounds != known:
            alarms = (WardAlarm(bed, board, entry) for bed, board, shown, _ in grounds for entry in shown)
            ranked = sorted(alarms, key=lambda alarm: alarm.rank)
            self._ranked = grounds, ranked
        return ranked.copy()

    def acknowledge(self, bed: Place | None) -> None:
        if bed:
            bed.acknowledge()
        elif self.station:
            with self._lock:
                self.station.acknowledge()

    def close(self) -> str | None:
        """Says so if messages were left undelivered."""
        for bed in self.beds:
            self._close_later(bed)
        if self.station:
            self.station.close()
        for closer in self._closers:
            closer.join()
        return self._overseer.close() if self._overseer else None

    def _start(self, plan: BedPlan, delay_s: float) -> LocalBed:
        bed = LocalBed(plan, self._chunk_s, self._record_dir, self._publish_to, delay_s, self._on_feed)
        self.local = [*self.local, bed]
        if bed.publisher:
            self._own_runs.add(bed.publisher.run)
        return bed

    def _let_go(self, bed: Place) -> None:
        if self._overseer:
            self._overseer.forget(bed)
        self._close_later(bed)

    def _follow_patients(self) -> None:
        """A bed's earlier alarms go with its name, and leave with its patient."""
        before, self._patients = self._patients, {bed: (bed.name, bed.feed) for bed in self.beds}
        if before == self._patients:
            return
        changed = {
            bed: bed.feed.status.admission for bed, now in self._patients.items() if now != before.get(bed)
        }
        for bed, admission in changed.items():
            if admission:
                self._past.rename(admission, bed.name)
        for bed, admission in changed.items():
            # What the log recalls of a bed stays until that bed is known to have another patient.
            same_patient = bed in before and before[bed][1].status.admission == admission
            if admission and not same_patient and (bed in before or isinstance(bed, RemoteBed)):
                self._past.keep_only(admission, bed.name)

    def _remember(self, news: News) -> None:
        for event in news.events:
            if isinstance(event, Alarm) and event.state == "raised":
                if not (news.bed and news.feed):
                    self._past.add(PastAlarm(None, event, datetime.now()))
                elif (admission := news.feed.status.admission) == news.bed.feed.status.admission:
                    self._past.add(PastAlarm(news.bed.name, event, news.bed.time_of(event), admission))

    def _close_later(self, bed: Place) -> None:
        """A stuck device takes seconds to give up on, and the other beds must not wait for that."""
        self._closers.append(threading.Thread(target=bed.close, name=f"close {bed.name}"))
        self._closers[-1].start()
