"""A bed on another computer: follows its messages, and raises an alarm when they fail.

The bed's alarms stay on show while it is out of touch, since nothing says that they have ended.
An admission, a discharge or a restart there leaves nothing of the last patient here.
"""

import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from monitor.alarms import PRIORITY, Key
from monitor.events import Alarm, Event, Vitals
from monitor.live.board import Shown, key_of
from monitor.live.watched import Watched
from monitor.ward.alarm_changes import active, changed, changes
from monitor.ward.bed_clock import BedClock
from monitor.ward.contact import Contact
from monitor.ward.link import SILENT_S
from monitor.ward.messages import Gone, Live, Message, State
from monitor.ward.mirror import UNHEARD, Mirror, admission_of
from monitor.ward.own_alarms import OwnAlarms
from monitor.ward.place import FeedListener, Place
from monitor.ward.remote_recording import RemoteRecording

GAP_SHOWN_S = 30.0  # long enough to be read and heard
JUST_STOPPED_S = 60.0  # until then a stopped bed's arrest still outranks the lesser alarms of others
BROKER_LOST = "the broker is out of reach"
STOPPED = "the bed's monitor was stopped"
NEVER_HEARD = "this bed has not been heard: check its computer, and its login and this station's"
SUSPENDED = "the monitor was suspended"  # in a bed's own alarm


class RemoteBed(Place):
    def __init__(
        self,
        name: str,
        published_as: str,
        state: State | None,
        record_dir: Path | None,
        on_feed: FeedListener | None = None,
    ) -> None:
        """`name` is the published one, unless another bed has it. With no `state`, it is only expected."""
        self.published_as, state = published_as, state or UNHEARD
        self._mirror = Mirror(name, state)
        super().__init__(name, self._mirror, on_feed)
        self._announce(self._mirror)
        self._recording = RemoteRecording(record_dir, name) if record_dir else None
        self._own = OwnAlarms()
        self._told: dict[Key, Shown] = {}  # the alarms present, by the bed's word
        self._times: dict[Alarm, datetime] = {}
        self._unsettled = True
        self._gap, self._gap_s = "", 0.0
        self._begin_run(state)

    @property
    def lost(self) -> bool:
        return bool(self.contact.lost(time.monotonic()))

    @property
    def stopped(self) -> bool:
        return self.contact.farewell == STOPPED

    @property
    def bygone(self) -> bool:
        if not self.contact.alive:
            return self.lost
        return self.stopped and time.monotonic() - self.contact.heard_s > JUST_STOPPED_S

    @property
    def empty(self) -> bool:
        return self._mirror.status.occupancy == "empty"

    @property
    def waiting(self) -> list[Alarm]:
        """The alarms that nobody has acknowledged."""
        return [entry.alarm for entry in self._mirror.board.shown() if not entry.acknowledged]

    def rename(self, name: str) -> None:
        self.name = self._mirror.bed = name

    def adopt(self, state: State) -> None:
        """The bed's monitor has been started, perhaps for another patient."""
        self._begin_run(state)
        self._begin_admission(state)

    def receive(
        self, message: Message, wall_s: float, *, age_s: float | None = 0.0, lag_s: float = 0.0
    ) -> None:
        """The broker has kept it for `age_s`, if that is known. `lag_s` is of the station's own link."""
        if isinstance(message, Gone):
            self.contact.farewell = self.contact.farewell or "the bed's computer has lost its connection"
        elif isinstance(message, State) and self.contact.accepts(message, wall_s):
            self._take_state(message, wall_s, age_s)
        elif isinstance(message, Live) and self.contact.accepts(message, wall_s):
            self.contact.hear(message, wall_s, lag_s)
            self._take_live(message, wall_s)

    def check(self, wall_s: float, *, broker_lost: bool, doubled: bool) -> None:
        """Raises and ends the station's own alarms about this bed."""
        silence = self.contact.lost(wall_s)
        if silence and broker_lost and not self.contact.farewell:
            silence = BROKER_LOST
        elif silence and not self.run:
            silence = NEVER_HEARD
        self._mirror.last_heard_s = self._news_s if silence and self.run else None
        behind = not silence and self.contact.heard_s - self._in_step_s > SILENT_S
        faults = [
            f"two beds are named {self.published_as}: rename one" if doubled else None,
            "the bed's alarms are not getting through" if behind else None,
            self._gap if wall_s - self._gap_s < GAP_SHOWN_S else None,
            self._recording.fault if self._recording else None,
            *self._mirror.faults.values(),
        ]
        reasons = {
            "NO_SIGNAL": silence or ("the bed's input has ended" if self._mirror.finished else None),
            "MONITOR_FAULT": "; ".join(filter(None, faults)) or None,
        }
        if reasons["MONITOR_FAULT"] and (its_own := self._told.get(("MONITOR_FAULT", None))):
            reasons["MONITOR_FAULT"] = f"{its_own.alarm.reason}; {reasons['MONITOR_FAULT']}"
        before = self._own.present
        self._own.update(reasons, self._mirror.clock_s)
        if self._unsettled or self._own.present != before:
            self._settle()

    def acknowledge_lost_broker(self) -> None:
        if (entry := self._own.present.get("NO_SIGNAL")) and entry.alarm.reason == BROKER_LOST:
            self._own.present["NO_SIGNAL"] = replace(entry, acknowledged=True)
            self._settle()

    def catch_up(self) -> list[tuple[Watched, list[Event]]]:
        news = super().catch_up()
        if not news:
            self._times.clear()
        elif self._recording:
            for feed, events in news:
                self._recording.log(feed, events)
        return news

    def time_of(self, alarm: Alarm) -> datetime:
        return self._times.pop(alarm, None) or datetime.now()

    def close(self) -> None:
        if self._recording:
            self._recording.close()

    def _begin_run(self, state: State) -> None:
        self.run, self._stream = state.run, state.stream
        self._last_alarm: int | None = None
        self._in_step_s = self._news_s = time.monotonic()
        self.contact, self._clock = Contact(self._in_step_s), BedClock()

    def _begin_admission(self, state: State) -> None:
        self._told, self._own, self._last_alarm, self._gap = {}, OwnAlarms(), None, ""
        self._settle()
        self._begin_stream(state, None)

    def _begin_stream(self, state: State, earlier: Mirror | None) -> None:
        self._stream, self._mirror = state.stream, Mirror(self.name, state, earlier)
        self._announce(self._mirror)
        self._go_on_with(self._mirror, keep_alarms=earlier is not None)

    def _take_state(self, state: State, wall_s: float, age_s: float | None) -> None:
        in_touch = self.contact.alive and not self.contact.lost(wall_s)
        if admission_of(state) != self._mirror.status.admission:
            self._begin_admission(state)
        elif (state.stream, state.leads) != (self._stream, self._mirror.info.leads):
            self._begin_stream(state, self._mirror)
        if state.status == "stopped":
            self.contact.farewell = STOPPED
        missed = [entry for entry in state.history if entry.number > (self._last_alarm or 0)]
        self._news_s = wall_s - (age_s or 0.0)
        if state.time is not None and age_s is not None:
            self._clock.compare(state.time, self._news_s)
        elif (
            missed and in_touch and age_s == 0
        ):  # an older bed does not give its time, but sends an alarm at once
            self._clock.compare(missed[-1].time, wall_s)
        if state.time is None and any(SUSPENDED in (entry.event.reason or "") for entry in missed):
            self.contact.forget_clock()  # an older bed's uptime stands still while its computer sleeps
        self._mirror.describe(state, self._clock.warning)
        newest = state.history[-1].number if state.history else 0
        if self._last_alarm is not None and (lost := newest - self._last_alarm - len(missed)) > 0:
            self._gap, self._gap_s = f"{lost} alarm events were lost: see the bed's own history", wall_s
        self._last_alarm = newest
        for entry in missed:
            self._pass_on(self._known(entry.event), self._clock.station_time(entry.time))
        told = (Shown(self._known(each.event), acknowledged=each.acknowledged) for each in state.alarms)
        self._told, self._unsettled = active(told), True

    def _pass_on(self, alarm: Alarm, when: datetime) -> None:
        if alarm.name in self._own.present:  # the station's own gives way, and `check` raises it again
            gone = self._own.present.pop(alarm.name).alarm
            self._mirror.tell([changed(gone, "ended", self._mirror.now_s)])
        if alarm.state == "raised":
            self._times[alarm] = when
        on_board = {key_of(entry.alarm): entry for entry in self._mirror.board.entries()}.get(key_of(alarm))
        if alarm.state != "acknowledged" or (on_board and on_board.takes_an_answer):
            self._mirror.tell([alarm], when)

    def _take_live(self, live: Live, wall_s: float) -> None:
        leads, self._news_s = self._mirror.info.leads, wall_s
        if (live.stream, len(live.uv)) != (self._stream, len(leads)):
            return
        if live.last_alarm <= (self._last_alarm or 0):
            self._in_step_s = wall_s
        samples = live.samples_mv()
        self._mirror.write(live.first, samples)
        if self._recording and not self._mirror.status.unwatched_words:
            self._recording.write(self._mirror, live.first, samples)
        self._mirror.tell(
            [e for e in live.events if not isinstance(e, Vitals) or tuple(e.st) == tuple(e.quality) == leads]
        )

    def _settle(self) -> None:
        wanted = self._told | active(self._own.present.values())
        self._mirror.tell(changes(self._mirror.board.entries(), wanted.values(), self._mirror.now_s))
        self._unsettled = False

    def _known(self, alarm: Alarm) -> Alarm:
        """In this version's terms. An alarm that only a newer one knows still shows and sounds."""
        if alarm.name not in PRIORITY:
            reason = alarm.reason and f"{alarm.name}: {alarm.reason} (update Bedside here)"
            return replace(alarm, name="MONITOR_FAULT", reason=reason, lead=None)
        priority = PRIORITY[alarm.name]
        by_lead = priority != "high" and alarm.lead in self._mirror.info.leads
        return replace(alarm, priority=priority, lead=alarm.lead if by_lead else None)
