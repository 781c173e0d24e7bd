"""The ward: its beds, local and remote, and its alarms in the order in which they need a nurse."""

import threading
from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from dsp.base import BedsideError
from monitor.events import Alarm, Event
from monitor.live.board import AlarmBoard, Shown, urgency
from monitor.live.power import POWER
from monitor.live.watched import Watched
from monitor.ward.broker import Broker
from monitor.ward.local_bed import LocalBed
from monitor.ward.place import Place
from monitor.ward.plan import BedPlan
from monitor.ward.remote_bed import RemoteBed
from monitor.ward.station import Station

SHOWN_CHUNK_S = 0.1  # the trace is read this often where somebody sees it
FEW_BEDS = 16
CROWDED_CHUNK_S = 0.25  # with more beds than that, which saves a third of their cost
UNSEEN_CHUNK_S = 0.5  # the engine decides on alarms no more often, so this delays none of a replay's
STAGGER_S = 1.0  # an engine works hardest once a second, so the beds' starts are spread over one
PAST_KEPT = 300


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


@dataclass(frozen=True, slots=True)
class PastAlarm:
    bed: str | None
    alarm: Alarm
    when: datetime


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
    ) -> None:
        self._publish_to, self._record_dir = publish_to, record_dir
        seen_chunk_s = SHOWN_CHUNK_S if len(plans) <= FEW_BEDS else CROWDED_CHUNK_S
        self._chunk_s = seen_chunk_s if shown or publish_to else UNSEEN_CHUNK_S
        self.local: list[LocalBed] = []
        self.past: list[PastAlarm] = []  # oldest first
        self._own_runs: set[str] = set()
        self._closers: list[threading.Thread] = []
        self._lock = threading.Lock()
        self.station = Station(broker, record_dir) if broker else None
        for number, plan in enumerate(plans):
            self.add(plan, delay_s=STAGGER_S * number / len(plans))

    @property
    def beds(self) -> list[Place]:
        return [*self.local, *(self.station.beds if self.station else ())]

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
        return [bed.plan for bed in self.local if not bed.plan.demonstration]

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

    def check_free(self, name: str) -> None:
        if any(bed.name == name for bed in self.beds):
            raise BedsideError(f"there is a bed named {name} already: choose another name")

    def add(self, plan: BedPlan, delay_s: float = 0.0) -> LocalBed:
        self.check_free(plan.name)
        bed = LocalBed(plan, self._chunk_s, self._record_dir, self._publish_to, delay_s)
        self.local.append(bed)
        if bed.publisher:
            self._own_runs.add(bed.publisher.run)
        return bed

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
        self._close_later(bed)

    def take_messages(self) -> None:
        """Remote beds keep what they are sent only if this, `listen` or `catch_up` is called often."""
        if self.station:
            with self._lock:
                self.station.take_messages({bed.name for bed in self.local}, self._own_runs)

    def listen(self) -> None:
        """Brings every board up to date, and leaves the events for `catch_up`."""
        self.take_messages()
        for bed in self.beds:
            bed.listen()

    def catch_up(self) -> list[News]:
        self.take_messages()
        with self._lock:
            own = self.station.drain() if self.station else []
            news = [News(None, None, own)] if own else []
            news += [News(bed, feed, events) for bed in self.beds for feed, events in bed.catch_up()]
            for item in news:
                self._remember(item)
        return news

    def boards(self) -> dict[Place | None, AlarmBoard]:
        own: dict[Place | None, AlarmBoard] = {None: self.station.board} if self.station else {}
        return own | {bed: bed.board for bed in self.beds}

    def alarms(self) -> list[WardAlarm]:
        """Those that nobody has acknowledged come first, and the gravest first among them."""
        boards = self.boards().items()
        alarms = [WardAlarm(bed, board, entry) for bed, board in boards for entry in board.shown()]
        return sorted(alarms, key=lambda alarm: (alarm.entry.acknowledged, urgency(alarm.entry)))

    def acknowledge(self, bed: Place | None) -> None:
        if bed:
            bed.acknowledge()
        elif self.station:
            with self._lock:
                self.station.acknowledge()

    def close(self) -> None:
        for bed in self.beds:
            self._close_later(bed)
        if self.station:
            self.station.close()
        for closer in self._closers:
            closer.join()

    def _remember(self, news: News) -> None:
        for event in news.events:
            if isinstance(event, Alarm) and event.state == "raised":
                when = news.bed.time_of(event) if news.bed else datetime.now()
                raised = PastAlarm(news.bed.name if news.bed else None, event, when)
                insort(self.past, raised, key=lambda past: past.when)
        del self.past[:-PAST_KEPT]

    def _close_later(self, bed: Place) -> None:
        """A stuck device takes seconds to give up on, and the other beds must not wait for that."""
        self._closers.append(threading.Thread(target=bed.close, name=f"close {bed.name}"))
        self._closers[-1].start()
