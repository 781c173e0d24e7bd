"""The ward without a window: a table of beds on a terminal, and every bed's event log in a pipe."""

import time
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from dsp.base import BedsideError
from monitor.cli.keyboard import keyboard, stop_signals
from monitor.cli.options import complain
from monitor.cli.queued_output import QueuedOutput
from monitor.cli.terminal import console_on
from monitor.cli.terminal_keys import Keys
from monitor.cli.terminal_view import alarm_text, calm_text, keys_text
from monitor.cli.ward_lines import WardLines
from monitor.events import Alarm
from monitor.live.board import Shown
from monitor.live.readout import age_words, alarms_off_words, figure, pause_words, remote_notes
from monitor.ward.beds import Ward, bed_title
from monitor.ward.place import Place
from monitor.ward.sound import WardSound

REFRESH_S = 0.1
REDRAW_S = 0.5  # a table of many beds is slow to draw, so it waits this long unless an alarm changes
LABEL_CHARS = 16
OTHER_LINES = 6  # of the terminal, around the table's rows


def watch_ward(ward: Ward, *, kept_elsewhere: bool) -> None:
    """Runs until every input has ended, the user stops it, or nothing is left to take its events.

    A ward that is `kept_elsewhere`, by a recording, a station or a receiver of messages, outlives its output.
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
    lines = WardLines(ward)
    if ward.mark:
        complain(ward.mark)
    try:
        for _ in _frames(ward, output):
            if output.busy:  # the events wait in their feeds, which keep the alarms among them
                ward.take_messages()
            else:
                output.write("".join(lines.news()))
        while output.busy:
            time.sleep(REFRESH_S)
    except KeyboardInterrupt:
        output.write("".join(lines.news()))
        raise


def output_failed(error: OSError) -> BedsideError:
    return BedsideError(f"monitoring has stopped, since its output failed: {error.strerror}")


def _show(ward: Ward, output: QueuedOutput) -> None:
    console, sound, drawn_s, drawn_line = console_on(output), WardSound(ward), 0.0, ""
    keys = Keys(
        lambda: ward.local,
        lambda: sound.acknowledge_named(time.monotonic()),
        lambda: sound.toggle_pause(time.monotonic()),
    )
    with keyboard() as typed, Live(console=console, auto_refresh=False) as live:
        for _ in _frames(ward, output):
            behind, wall_s, pressed = output.busy, time.monotonic(), typed()
            keys.take("" if output.stalled else pressed, wall_s)  # nobody answers what they cannot see
            alarms = [(item.bed, e) for item in ward.catch_up() for e in item.events if isinstance(e, Alarm)]
            for bed, alarm in alarms:
                if alarm.state == "raised":
                    when = next((p.when for p in reversed(ward.past) if p.alarm is alarm), datetime.now())
                    whose = Text(f"{when:%H:%M:%S}  {bed_title(bed.name if bed else None)} ")
                    console.print(whose + alarm_text(Shown(alarm)))
                    keys.give_way_to(alarm)
            sound.name_first(ward.alarms(), wall_s)
            if not behind:
                if sound.tone_due(wall_s):
                    console.bell()
                if alarms or keys.line != drawn_line or wall_s - drawn_s >= REDRAW_S:
                    drawn_s, drawn_line = wall_s, keys.line
                    live.update(_render(ward, sound, console, drawn_line), refresh=True)


def _render(ward: Ward, sound: WardSound, console: Console, keys_line: str) -> Group:
    """Each bed keeps its row. Where the terminal cannot hold them all, those with alarms come first."""
    table = Table("Bed", "HR", "", "", box=None, pad_edge=False, expand=True)
    for column in table.columns:
        column.no_wrap = True
    table.columns[-1].ratio = 1  # a long reason must not squeeze out the bed's name
    alarming, room = [alarm.bed for alarm in ward.alarms()], max(1, console.height - OTHER_LINES)
    order = [*ward.beds, *[None] * (None in alarming)]
    if len(order) > room:
        order = list(dict.fromkeys([*alarming, *order]))
    for bed in order[:room]:
        if bed:
            name = Text("  ".join(filter(None, (bed.name, bed.feed.status.label[:LABEL_CHARS]))))
            table.add_row(
                name,
                Text(figure(bed.readout.vitals.hr), "bold green"),
                bed.feed.info.kind.upper(),
                _state(bed),
            )
        else:
            table.add_row(
                bed_title(None), "", "", Text(" ").join(map(alarm_text, ward.boards()[None].shown()))
            )
    named = f"Enter acknowledges {bed_title(sound.named.bed_name)}. " if sound.named else ""
    more = f"{len(order) - room} more do not fit. " if len(order) > room else ""
    foot = Text(f"{more}{named}Ctrl+C stops. Not a certified medical device.", "dim")
    return Group(
        Text("  ".join(filter(None, (ward.mark, ward.summary))), "bold"), table, keys_text(keys_line), foot
    )


def _state(bed: Place) -> Text:
    """The alarms' names come first and a reason last, since a narrow terminal cuts the row's end."""
    status, shown, readout = bed.feed.status, bed.readout.board.shown(), bed.readout
    notes = (
        pause_words(bed.feed.audio_pause.left_s(time.monotonic())),
        *remote_notes(status),
        alarms_off_words(readout.board.limits),
    )
    parts = []
    if status.unwatched_words or not shown:
        parts.append(
            calm_text("Ended" if bed.feed.finished else readout.vitals.rhythm or readout.calm_words, status)
        )
    parts += [alarm_text(entry, age_words(status), brief=True) for entry in shown]
    parts += [Text(note, "yellow") for note in notes if note]
    parts += [Text(entry.alarm.reason or "") for entry in shown[:1]]
    return Text(" ").join(parts)


def _go_on_unseen(ward: Ward, error: OSError) -> None:
    """The recordings or a station still have the patients."""
    fault = f"the output failed: {error.strerror}"
    ward.report_fault(None, "output", fault)
    with suppress(OSError):
        complain(f"{fault}. Monitoring goes on until Ctrl+C.")
    while not ward.finished:
        ward.catch_up()
        time.sleep(REFRESH_S)
