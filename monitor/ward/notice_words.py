"""The words of a message. They leave this computer, so they name the bed and never the patient."""

from collections.abc import Mapping
from datetime import datetime

from monitor.events import Alarm
from monitor.live.board import Shown, spoken
from monitor.live.readout import MARKS, bed_title
from monitor.ward.escalation import Notice
from monitor.ward.journal import public
from monitor.ward.notifier import Message
from replay.source import SourceInfo

OVER = "It is over."


def message_for(
    notice: Notice,
    bed: str | None,
    info: SourceInfo | None,
    raised: Mapping[Alarm, datetime],
    why: str = OVER,
) -> Message:
    """With no `info` it is about the station itself. `why` says how an episode came to its end."""
    whose = bed_title(bed) or ("Bedside" if info else "Station")
    mark = f" ({MARKS[info.kind]})" if info and info.kind != "live" else ""
    names = ", ".join(dict.fromkeys(spoken(entry.alarm.name) for entry in notice.entries))
    now = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
    if notice.state == "ended":
        return Message(bed, f"{whose}: {names} ended{mark}", f"{whose}, {now}: {names}. {why}")
    lines = [_line(entry, raised.get(entry.alarm), info.name if info else "") for entry in notice.entries]
    body = "\n".join([f"{whose}, {now}: nobody has answered.", *lines])
    return Message(bed, f"{whose}: {names} unanswered{mark}", body, urgent=True)


def _line(entry: Shown, raised: datetime | None, source_name: str) -> str:
    alarm = public(entry.alarm, source_name)
    when = f" at {raised:%H:%M:%S}" if raised else ""
    state = (
        " (now over)" if entry.latched else " (acknowledged earlier, and going on)" if entry.reminder else ""
    )
    return f"{spoken(alarm.name)}{when}{state}: {alarm.reason}"
