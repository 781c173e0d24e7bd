"""A bed on another computer: follows its messages, and raises an alarm when they fail.

The bed's alarms stay on show while it is out of touch, since nothing says that they have ended.
"""

import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from monitor.alarms import PRIORITY, Key
from monitor.events import Alarm, Event, Vitals
from monitor.live.board import Shown
from monitor.live.watched import Watched
from monitor.ward.alarm_changes import active, changed, changes, key_of
from monitor.ward.contact import Contact
from monitor.ward.link import SILENT_S
from monitor.ward.messages import Gone, Live, Message, State
from monitor.ward.mirror import Mirror
from monitor.ward.own_alarms import OwnAlarms
from monitor.ward.place import Place
from monitor.ward.remote_recording import RemoteRecording

GAP_SHOWN_S = 30.0  # long enough to be read and heard
BROKER_LOST = "the broker is out of reach"


class RemoteBed(Place):
    def __init__(self, name: str, published_as: str, state: State, record_dir: Path | None) -> None:
        """`name` is the published one, unless another bed has it already."""
        self.published_as = published_as
        self._mirror = Mirror(name, state)
        super().__init__(name, self._mirror)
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

    def adopt(self, state: State) -> None:
        """The bed's monitor has been started again."""
        self._told = {}
        self._settle()
        self._begin_run(state)
        self._begin_stream(state)

    def receive(self, message: Message, wall_s: float) -> None:
        if isinstance(message, Gone):
            self.contact.farewell = self.contact.farewell or "the bed's computer has lost its connection"
        elif isinstance(message, State) and self.contact.accepts(message, wall_s):
            self._take_state(message, wall_s)
        elif isinstance(message, Live) and self.contact.accepts(message, wall_s):
            self._take_live(message, wall_s)

    def check(self, wall_s: float, *, broker_lost: bool, doubled: bool) -> None:
        """Raises and ends the station's own alarms about this bed."""
        silence = self.contact.lost(wall_s)
        if silence and broker_lost and not self.contact.farewell:
            silence = BROKER_LOST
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
        self._in_step_s = time.monotonic()
        self.contact = Contact(self._in_step_s)

    def _begin_stream(self, state: State) -> None:
        self._stream, self._mirror = state.stream, Mirror(self.name, state, self._mirror)
        self._go_on_with(self._mirror, keep_alarms=True)  # a latched alarm outlives the restart

    def _take_state(self, state: State, wall_s: float) -> None:
        if (state.stream, state.leads) != (self._stream, self._mirror.info.leads):
            self._begin_stream(state)
        self._mirror.describe(state)
        if state.status == "stopped":
            self.contact.farewell = "the bed's monitor was stopped"
        missed = [entry for entry in state.history if entry.number > (self._last_alarm or 0)]
        newest = state.history[-1].number if state.history else 0
        if self._last_alarm is not None and (lost := newest - self._last_alarm - len(missed)) > 0:
            self._gap, self._gap_s = f"{lost} alarm events were lost: see the bed's own history", wall_s
        self._last_alarm = newest
        for entry in missed:
            self._pass_on(self._known(entry.event), entry.time)
        told = (Shown(self._known(each.event), acknowledged=each.acknowledged) for each in state.alarms)
        self._told, self._unsettled = active(told), True

    def _pass_on(self, alarm: Alarm, unix_s: float) -> None:
        if alarm.name in self._own.present:  # the station's own gives way, and `check` raises it again
            gone = self._own.present.pop(alarm.name).alarm
            self._mirror.tell([changed(gone, "ended", self._mirror.now_s)])
        when = datetime.fromtimestamp(min(unix_s, time.time()))
        if alarm.state == "raised":
            self._times[alarm] = when
        on_board = {key_of(entry.alarm): entry for entry in self._mirror.board.entries()}.get(key_of(alarm))
        if alarm.state != "acknowledged" or (on_board and not on_board.acknowledged):
            self._mirror.tell([alarm], when)

    def _take_live(self, live: Live, wall_s: float) -> None:
        self.contact.hear(live, wall_s)
        leads = self._mirror.info.leads
        if (live.stream, len(live.uv)) != (self._stream, len(leads)):
            return
        if live.last_alarm <= (self._last_alarm or 0):
            self._in_step_s = wall_s
        samples = live.samples_mv()
        self._mirror.write(live.first, samples)
        if self._recording:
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
