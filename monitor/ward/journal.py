"""A published bed's alarms: those present, and the numbered history from which a station catches up."""

import re
import time
from collections.abc import Iterable
from dataclasses import replace

from monitor.events import Alarm
from monitor.live.board import AlarmBoard
from monitor.ward.alarm_changes import active, changes
from monitor.ward.messages import MAX_HISTORY, MAX_TEXT_CHARS, Logged, Present

NEWEST_KEPT = MAX_HISTORY // 4  # events that never make way for an older high alarm
FROM_OUTSIDE = ("MONITOR_FAULT", "NO_SIGNAL")  # their reasons may quote an error, and so a file's name
WITHHELD = "trouble with a port or a file: see the bed's own screen"
_PATH = re.compile(
    r"""(^|[\s'"(])[~.]*/ | \w/\S*[./] | \\  # a path's slashes, but not those of a unit
    | [^\W\d]\.[^\W\d]                       # a file's extension
    | record(ing)?\sin\s                     # the folder of a recording""",
    re.VERBOSE,
)


def one_line(text: str) -> str:
    """As a station will accept it. It is cut by bytes, so that a full history fits one message."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return printable.encode()[:MAX_TEXT_CHARS].decode(errors="ignore")


def without_names(reason: str, source_name: str) -> str:
    """Files and folders are often named after the patient, so a reason that may name one stays here."""
    words = re.findall(r"[^\W\d_]{2,}", source_name)
    named = any(re.search(rf"(?<![a-z]){word}(?![a-z])", reason, re.IGNORECASE) for word in words)
    return WITHHELD if named or source_name in reason.split() or _PATH.search(reason) else reason


def public(alarm: Alarm, source_name: str) -> Alarm:
    """As it may be told outside this computer."""
    reason = alarm.reason
    if reason and alarm.name in FROM_OUTSIDE:
        reason = "; ".join(dict.fromkeys(without_names(part, source_name) for part in reason.split("; ")))
    return replace(alarm, reason=reason and one_line(reason), lead=alarm.lead and one_line(alarm.lead))


class Journal:
    """Of one admission."""

    def __init__(self) -> None:
        self.source_name = ""
        self.history: list[Logged] = []
        self.last_number = 0
        self._board = AlarmBoard()

    @property
    def present(self) -> list[Present]:
        entries = active(self._board.entries()).values()
        return [Present(event=entry.alarm, acknowledged=entry.acknowledged) for entry in entries]

    def add(self, alarms: Iterable[Alarm]) -> None:
        for alarm in alarms:
            self._log(public(alarm, self.source_name))

    def end_all(self, at: float) -> None:
        """The bed has gone over to another input."""
        for alarm in changes(self._board.entries(), [], at):
            self._log(alarm)

    def _log(self, alarm: Alarm) -> None:
        self._board.update([alarm])
        self.last_number += 1
        self.history.append(Logged(number=self.last_number, time=round(time.time(), 3), event=alarm))
        if len(self.history) > MAX_HISTORY:
            lesser = (old for old in self.history[:-NEWEST_KEPT] if old.event.priority != "high")
            self.history.remove(next(lesser, self.history[0]))
