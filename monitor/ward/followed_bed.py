"""What the overseer keeps of one bed, and the lines that the bed's changes put in the log."""

import uuid
from dataclasses import asdict
from datetime import datetime

from pydantic import JsonValue

from monitor.events import Alarm
from monitor.live.board import AlarmBoard, AudioPause
from monitor.live.patient import BedStatus
from monitor.live.readout import is_current
from monitor.live.watched import Watched
from monitor.settings import Settings
from monitor.ward.alarm_log import AlarmLog, Kind
from monitor.ward.escalation import Escalation, Notice
from monitor.ward.notice_words import OVER, message_for
from monitor.ward.notifier import Message

WITHIN_A_STAY = {"standby": "standby", "admitted": "returned", "unadmitted": "unadmitted"}  # by occupancy
ENDINGS = {
    "admitted": "Another patient was admitted.",
    "discharged": "The patient was discharged.",
    "restarted": "The bed was restarted.",
    "standby": "The bed was put on standby.",
    "removed": "The bed was removed from the station.",
}


class FollowedBed:
    """With no feed, it stands for the station itself. Only the overseer's thread uses it."""

    def __init__(self, log: AlarmLog | None, notify_after_s: float | None, pause: AudioPause) -> None:
        self.feed: Watched | None = None
        self.messages: list[Message] = []  # to be sent
        self._log, self._after_s, self._pause = log, notify_after_s, pause
        self._status, self._settings = BedStatus(""), Settings()
        self._own_id = uuid.uuid4().hex[
            :12
        ]  # in place of an admission's, for the station or a bed not yet heard
        self._begin_stay()

    def _begin_stay(self) -> None:
        self._board = AlarmBoard(is_current=lambda: not self.feed or is_current(self.feed))
        self._raised: dict[Alarm, datetime] = {}
        self._paused_until_s: float | None = None
        self._escalation = None if self._after_s is None else Escalation(self._after_s)

    @property
    def name(self) -> str | None:
        return self.feed.bed if self.feed else None

    @property
    def _admission(self) -> str:
        return self._status.admission or self._own_id

    @property
    def occupied(self) -> bool:
        """A patient is being watched."""
        status = self._status
        return bool(self.feed and status.admission and not status.unwatched_words and not status.last_heard_s)

    def go_on_with(self, feed: Watched, status: BedStatus, settings: Settings) -> None:
        """`status` and `settings` are as the feed began."""
        if status.admission != self._status.admission:
            change = _change_of_patient(self._status, status)
            self.end_episodes(ENDINGS.get(change, OVER))
            self._begin_stay()
            self.feed, self._status, self._settings = feed, status, settings
            self._write("patient", state=change, occupancy=status.occupancy, kind=feed.info.kind)
        self.feed, self._pause = feed, feed.audio_pause

    def hear_from(self, feed: Watched | None, alarm: Alarm, when: datetime) -> None:
        if feed is not self.feed:  # a last word from one that has been replaced
            return
        self._board.update([alarm])
        if alarm.state == "raised":
            present = (entry.alarm for entry in self._board.entries())
            self._raised = {each: self._raised.get(each, when) for each in present}
        if self._log:
            self._log.write_alarm(self.name, self._admission, alarm, when)

    def look(self, wall_s: float) -> None:
        if (until_s := self._pause.until_s if self._pause.left_s(wall_s) else None) != self._paused_until_s:
            self._paused_until_s = until_s
            self._write("pause", state="began" if until_s else "ended", where="here")
        if feed := self.feed:
            self._note_status(feed.status)
            self._note_settings(feed.settings)
        if self._escalation:
            self._board.remind(wall_s)
            leads = len(self.feed.info.analysed) if self.feed else 1
            self._send(self._escalation.look(self._board.shown(), leads, wall_s), OVER)

    def remove(self) -> None:
        self._write("patient", state="removed")
        self.end_episodes(ENDINGS["removed"])

    def end_episodes(self, why: str) -> None:
        if self._escalation:
            self._send(self._escalation.end(), why)

    def _note_status(self, status: BedStatus) -> None:
        before, self._status = self._status, status
        if status.occupancy != before.occupancy:
            self._write("patient", state=WITHIN_A_STAY.get(status.occupancy, "discharged"))
            if status.occupancy == "standby":
                self.end_episodes(ENDINGS["standby"])
        if status.paused_at_bedside != before.paused_at_bedside:
            self._write("pause", state="began" if status.paused_at_bedside else "ended", where="bedside")

    def _note_settings(self, settings: Settings) -> None:
        before, self._settings = self._settings, settings
        if settings is not before and settings != before:
            old, new = (asdict(each.limits) | {"paced": each.paced} for each in (before, settings))
            if changes := {
                name: {"from": old[name], "to": new[name]} for name in new if old[name] != new[name]
            }:
                self._write("limits", changes=dict(changes))

    def _send(self, notices: list[Notice], why: str) -> None:
        info = self.feed.info if self.feed else None
        self.messages += [message_for(notice, self.name, info, self._raised, why) for notice in notices]

    def _write(self, kind: Kind, /, **details: JsonValue) -> None:
        if self._log:
            self._log.write(kind, None, bed=self.name, admission=self._admission, **details)


def _change_of_patient(before: BedStatus, after: BedStatus) -> str:
    if not before.admission:
        return "found"
    if before.run != after.run:
        return "restarted"
    return "discharged" if after.occupancy == "empty" else "admitted"
