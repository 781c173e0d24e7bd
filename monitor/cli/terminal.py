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
from monitor.cli.outlet import Outlet
from monitor.cli.terminal_view import alarm_text, render
from monitor.eventlog import event_line, start_line
from monitor.events import Alarm
from monitor.live import Feed
from monitor.live.board import Shown
from monitor.live.readout import Readout, clock

REFRESH_S = 0.1


def watch(feed: Feed, *, published: bool = False) -> None:
    """Runs until the input ends, the user stops it, or nothing is left to take its events."""
    outlet = Outlet()
    with stop_signals(), suppress(KeyboardInterrupt), closing(outlet):
        try:
            feed.wait_for_display()
            feed.start()
            (_show if outlet.isatty() else _print)(feed, outlet)
            if outlet.error and feed.info.kind == "live" and (published or feed.recording):
                _go_on_unseen(feed, outlet.error)
        finally:
            feed.stop()
    if feed.error:
        raise BedsideError(feed.error)
    # A reader such as `head` may leave a replay when it likes.
    if outlet.error and (feed.info.kind == "live" or not isinstance(outlet.error, BrokenPipeError)):
        raise BedsideError(f"monitoring has stopped, since its output failed: {outlet.error.strerror}")


def console_on(outlet: Outlet) -> Console:
    return Console(file=cast(IO[str], outlet), legacy_windows=False)


def _frames(feed: Feed, outlet: Outlet) -> Iterator[None]:
    """One for each refresh, and a last one once the input has ended and the output is free."""
    taker = "the terminal" if outlet.isatty() else "the reader of the event log"
    while not outlet.error:
        last = feed.finished and not outlet.busy
        late = outlet.stalled and feed.speed is not None  # an unpaced replay has no alarm to be late with
        feed.report_fault("output", f"{taker} has stopped taking output" if late else None)
        yield
        if last:
            return
        time.sleep(REFRESH_S)


def _print(feed: Feed, outlet: Outlet) -> None:
    outlet.write(start_line(feed.info) + "\n")
    try:
        for _ in _frames(feed, outlet):
            if not outlet.busy:  # else the events wait in the feed, which keeps the alarms among them
                _print_events(feed, outlet)
        while outlet.busy:
            time.sleep(REFRESH_S)
    except KeyboardInterrupt:
        _print_events(feed, outlet)
        raise


def _print_events(feed: Feed, outlet: Outlet) -> None:
    events = feed.drain()
    feed.wait_for_recording()  # so that a killed program has recorded what it printed
    outlet.write("".join(f"{event_line(event)}\n" for event in events))


def _show(feed: Feed, outlet: Outlet) -> None:
    console, readout = console_on(outlet), Readout(feed)
    with keyboard() as enter_pressed, Live(console=console, auto_refresh=False) as live:
        for _ in _frames(feed, outlet):
            behind = outlet.busy
            if enter_pressed() and not outlet.stalled:  # nobody acknowledges what they cannot see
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
