"""The ward without a window: a table of beds on a terminal, and every bed's event log in a pipe."""

import json
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from weakref import WeakSet

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from dsp.base import BedsideError
from monitor.cli.keyboard import keyboard, stop_signals
from monitor.cli.options import complain
from monitor.cli.queued_output import QueuedOutput
from monitor.cli.terminal import console_on
from monitor.cli.terminal_view import alarm_text
from monitor.eventlog import event_line, start_line
from monitor.events import Alarm
from monitor.live.board import Shown
from monitor.live.readout import figure
from monitor.live.watched import Watched
from monitor.ward.beds import News, Ward, bed_title
from monitor.ward.sound import WardSound

REFRESH_S = 0.1
REDRAW_S = 0.5  # a table of many beds is slow to draw, so it waits this long unless an alarm changes
OTHER_LINES = 5  # of the terminal, around the table's rows


def watch_ward(ward: Ward, *, kept_elsewhere: bool) -> None:
    """Runs until every input has ended, the user stops it, or nothing is left to take its events.

    A ward that is `kept_elsewhere`, by a recording or a station, outlives its output.
    """
    output = QueuedOutput()
    with stop_signals(), suppress(KeyboardInterrupt), closing(output):
        (_show if output.isatty() else _print)(ward, output)
        if output.error and kept_elsewhere and not ward.finished:
            _go_on_unseen(ward, output.error)
    if failed := [f"bed {bed.name}: {bed.feed.error}" for bed in ward.local if bed.feed.error]:
        raise BedsideError("; ".join(failed))
    patients = any(bed.feed.info.kind == "live" for bed in ward.beds)
    if output.error and (patients or not isinstance(output.error, BrokenPipeError)):
        raise output_failed(output.error)


def _frames(ward: Ward, output: QueuedOutput) -> Iterator[None]:
    was_stalled = False
    while not output.error:
        last = ward.finished and not output.busy
        if (stalled := output.stalled and not ward.unpaced) != was_stalled:
            was_stalled = stalled
            ward.report_fault(None, "output", "the ward's output is not being read" if stalled else None)
        yield
        if last:
            return
        link = ward.station.inbox.link if ward.station else None
        if link and link.refused and link.connected_s is None and not ward.local:
            raise BedsideError(link.trouble or "the broker refused this station")
        time.sleep(REFRESH_S)


def _print(ward: Ward, output: QueuedOutput) -> None:
    begun: WeakSet[Watched] = WeakSet()
    if ward.mark:
        complain(ward.mark)
    try:
        for _ in _frames(ward, output):
            if output.busy:  # the events wait in their feeds, which keep the alarms among them
                ward.take_messages()
            else:
                output.write("".join(_lines(ward.catch_up(), begun)))
        while output.busy:
            time.sleep(REFRESH_S)
    except KeyboardInterrupt:
        output.write("".join(_lines(ward.catch_up(), begun)))
        raise


def _lines(news: list[News], begun: WeakSet[Watched]) -> Iterator[str]:
    for item in news:
        lines = list(map(event_line, item.events))
        if item.feed and item.feed not in begun:
            begun.add(item.feed)
            lines.insert(0, start_line(item.feed.info))
        yield from (with_bed(item.bed.name if item.bed else None, line) for line in lines)


def with_bed(bed: str | None, line: str) -> str:
    """A line of an event log, as a line of the ward's."""
    return f'{{"bed":{json.dumps(bed)},{line.removeprefix("{")}\n'


def output_failed(error: OSError) -> BedsideError:
    return BedsideError(f"monitoring has stopped, since its output failed: {error.strerror}")


def _show(ward: Ward, output: QueuedOutput) -> None:
    console, sound, drawn_s = console_on(output), WardSound(ward), 0.0
    with keyboard() as enter_pressed, Live(console=console, auto_refresh=False) as live:
        for _ in _frames(ward, output):
            behind, wall_s = output.busy, time.monotonic()
            alarms = [(item.bed, e) for item in ward.catch_up() for e in item.events if isinstance(e, Alarm)]
            for bed, alarm in alarms:
                if alarm.state == "raised":
                    whose = Text(f"{datetime.now():%H:%M:%S}  {bed_title(bed.name if bed else None)} ")
                    console.print(whose + alarm_text(Shown(alarm)))
            sound.name_first(ward.alarms(), wall_s)
            if enter_pressed() and not output.stalled:  # nobody acknowledges what they cannot see
                sound.acknowledge_named(wall_s)
            if not behind:
                if sound.tone_due(wall_s):
                    console.bell()
                if alarms or wall_s - drawn_s >= REDRAW_S:
                    drawn_s = wall_s
                    live.update(_render(ward, sound, console), refresh=True)


def _render(ward: Ward, sound: WardSound, console: Console) -> Group:
    """Beds with alarms come first, since a terminal may not hold them all."""
    table = Table("Bed", "HR", "", "", box=None, pad_edge=False)
    for column in table.columns:
        column.no_wrap = True
    order = list(dict.fromkeys([*(alarm.bed for alarm in ward.alarms()), *ward.beds]))
    boards, room = ward.boards(), max(1, console.height - OTHER_LINES)
    for bed in order[:room]:
        alarms = Text(" ").join(map(alarm_text, boards[bed].shown()))
        if bed:
            vitals, kind = bed.readout.vitals, bed.feed.info.kind.upper()
            calm = Text("Ended" if bed.feed.finished else vitals.rhythm or bed.readout.calm_words, "dim")
            table.add_row(Text(bed.name), Text(figure(vitals.hr), "bold green"), kind, alarms or calm)
        else:
            table.add_row(bed_title(None), "", "", alarms)
    named = f"Enter acknowledges {bed_title(sound.named.bed_name)}. " if sound.named else ""
    more = f"{len(order) - room} more do not fit. " if len(order) > room else ""
    foot = f"{more}{named}Ctrl+C stops. Not a certified medical device."
    return Group(Text("  ".join(filter(None, (ward.mark, ward.summary))), "bold"), table, Text(foot, "dim"))


def _go_on_unseen(ward: Ward, error: OSError) -> None:
    """The recordings or a station still have the patients."""
    fault = f"the output failed: {error.strerror}"
    ward.report_fault(None, "output", fault)
    with suppress(OSError):
        complain(f"{fault}. Monitoring goes on until Ctrl+C.")
    while not ward.finished:
        ward.catch_up()
        time.sleep(REFRESH_S)
