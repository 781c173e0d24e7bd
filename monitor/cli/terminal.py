"""The monitor without a window: a live view on a terminal, and JSON lines in a pipe."""

import time
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import IO, cast

from rich.console import Console
from rich.live import Live
from rich.text import Text

from dsp.base import BedsideError
from monitor.cli.keyboard import keyboard, stop_signals
from monitor.cli.options import complain
from monitor.cli.queued_output import QueuedOutput
from monitor.cli.terminal_view import alarm_text, render
from monitor.eventlog import event_line, start_line
from monitor.events import Alarm
from monitor.live import Feed
from monitor.live.board import Shown
from monitor.live.readout import Readout, clock

REFRESH_S = 0.1


def watch(feed: Feed, *, published: bool = False) -> None:
    """Runs until the input ends, the user stops it, or nothing is left to take its events."""
    output = QueuedOutput()
    with stop_signals(), suppress(KeyboardInterrupt), closing(output):
        try:
            feed.wait_for_display()
            feed.start()
            (_show if output.isatty() else _print)(feed, output)
            if output.error and feed.info.kind == "live" and (published or feed.recording):
                _go_on_unseen(feed, output.error)
        finally:
            feed.stop()
    if feed.error:
        raise BedsideError(feed.error)
    # A reader such as `head` may leave a replay when it likes.
    if output.error and (feed.info.kind == "live" or not isinstance(output.error, BrokenPipeError)):
        raise BedsideError(f"monitoring has stopped, since its output failed: {output.error.strerror}")


def console_on(output: QueuedOutput) -> Console:
    return Console(file=cast(IO[str], output), legacy_windows=False)


def _frames(feed: Feed, output: QueuedOutput) -> Iterator[None]:
    """One for each refresh, and a last one once the input has ended and the output is free."""
    taker = "the terminal" if output.isatty() else "the reader of the event log"
    while not output.error:
        last = feed.finished and not output.busy
        late = output.stalled and feed.speed is not None  # an unpaced replay has no alarm to be late with
        feed.report_fault("output", f"{taker} has stopped taking output" if late else None)
        yield
        if last:
            return
        time.sleep(REFRESH_S)


def _print(feed: Feed, output: QueuedOutput) -> None:
    output.write(start_line(feed.info) + "\n")
    try:
        for _ in _frames(feed, output):
            if not output.busy:  # else the events wait in the feed, which keeps the alarms among them
                _print_events(feed, output)
        while output.busy:
            time.sleep(REFRESH_S)
    except KeyboardInterrupt:
        _print_events(feed, output)
        raise


def _print_events(feed: Feed, output: QueuedOutput) -> None:
    events = feed.drain()
    feed.wait_for_recording()  # so that a killed program has recorded what it printed
    output.write("".join(f"{event_line(event)}\n" for event in events))


def _show(feed: Feed, output: QueuedOutput) -> None:
    console, readout = console_on(output), Readout(feed)
    with keyboard() as enter_pressed, Live(console=console, auto_refresh=False) as live:
        for _ in _frames(feed, output):
            behind = output.busy
            if enter_pressed() and not output.stalled:  # nobody acknowledges what they cannot see
                feed.acknowledge()
            for event in readout.catch_up():
                if isinstance(event, Alarm) and event.state == "raised":
                    console.print(Text(f"{clock(event.at)}  ") + alarm_text(Shown(event)))
            if not behind:
                if readout.board.tone_due(time.monotonic()):
                    console.bell()
                live.update(render(feed, readout, console), refresh=True)


def _go_on_unseen(feed: Feed, error: OSError) -> None:
    """The recording or a station still has the patient."""
    fault = f"the output failed: {error.strerror}"
    feed.report_fault("output", fault)
    with suppress(OSError):
        complain(f"{fault}. Monitoring goes on until Ctrl+C.")
    while not feed.finished:
        time.sleep(REFRESH_S)
