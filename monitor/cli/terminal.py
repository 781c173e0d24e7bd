"""The monitor without a window: a live view on a terminal, and JSON lines in a pipe."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from typing import IO, cast

from rich.console import Console
from rich.live import Live
from rich.text import Text

from dsp.base import BedsideError
from monitor.cli.keyboard import keyboard, stop_signals
from monitor.cli.options import complain
from monitor.cli.queued_output import QueuedOutput
from monitor.cli.terminal_keys import Keys
from monitor.cli.terminal_view import alarm_text, render
from monitor.eventlog import event_line, start_line
from monitor.events import Alarm
from monitor.live import Feed
from monitor.live.board import Shown
from monitor.live.readout import Readout, clock

REFRESH_S = 0.1


class _Bed:
    """It outlives its patients' feeds."""

    def __init__(self, feed: Feed, on_feed: Callable[[Feed], None] | None) -> None:
        self.name, self.newest_feed, self._on_feed = feed.bed, feed, on_feed
        self._lock = threading.Lock()

    def start(self, feed: Feed) -> None:
        if self._on_feed:
            self._on_feed(feed)
        feed.wait_for_display()
        feed.start()
        self.newest_feed = feed

    def change_patient(self, change: Callable[[Feed], Feed]) -> None:
        with self._lock:
            replaced = self.newest_feed
            feed = change(replaced)
            replaced.retire()
            self.start(feed)
            replaced.stop()

    def stop(self) -> None:
        with self._lock:
            self.newest_feed.stop()


def watch(feed: Feed, *, on_feed: Callable[[Feed], None] | None = None) -> None:
    """Runs until the input ends, the user stops it, or nothing is left to take its events.

    `on_feed` is given each patient's feed before it starts, to publish it or send word of it.
    """
    output, bed = QueuedOutput(), _Bed(feed, on_feed)
    with stop_signals(), suppress(KeyboardInterrupt), closing(output):
        try:
            bed.start(feed)
            (_show if output.isatty() else _print)(bed, output)
            if output.error and feed.info.kind == "live" and (on_feed or bed.newest_feed.recording):
                _go_on_unseen(bed.newest_feed, output.error)
        finally:
            bed.stop()
    if error := bed.newest_feed.error:
        raise BedsideError(error)
    # A reader such as `head` may leave a replay when it likes.
    if output.error and (feed.info.kind == "live" or not isinstance(output.error, BrokenPipeError)):
        raise BedsideError(f"monitoring has stopped, since its output failed: {output.error.strerror}")


def console_on(output: QueuedOutput) -> Console:
    return Console(file=cast(IO[str], output), legacy_windows=False)


def _frames(bed: _Bed, output: QueuedOutput) -> Iterator[Feed]:
    """One for each refresh, and a last one once the input has ended and the output is free."""
    taker = "the terminal" if output.isatty() else "the reader of the event log"
    while not output.error:
        feed = bed.newest_feed
        last = feed.finished and not output.busy
        late = output.stalled and feed.speed is not None  # an unpaced replay has no alarm to be late with
        feed.report_fault("output", f"{taker} has stopped taking output" if late else None)
        yield feed
        if last:
            return
        time.sleep(REFRESH_S)


def _print(bed: _Bed, output: QueuedOutput) -> None:
    feed = bed.newest_feed
    output.write(start_line(feed.info) + "\n")
    try:
        for _ in _frames(bed, output):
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


def _show(bed: _Bed, output: QueuedOutput) -> None:
    console, shown = console_on(output), bed.newest_feed
    readout = Readout(shown)
    keys = Keys(lambda: [bed], lambda: readout.acknowledge(), lambda: readout.toggle_pause(time.monotonic()))
    with keyboard() as typed, Live(console=console, auto_refresh=False) as live:
        for feed in _frames(bed, output):
            behind, pressed = output.busy, typed()
            keys.take(
                "" if output.stalled else pressed, time.monotonic()
            )  # nobody answers what they cannot see
            if feed is not shown:
                shown, readout = feed, Readout(feed)
                console.clear()  # the last patient's alarms
            for event in readout.catch_up():
                if isinstance(event, Alarm) and event.state == "raised":
                    console.print(Text(f"{clock(event.at)}  ") + alarm_text(Shown(event)))
                    keys.give_way_to(event)
            if not behind:
                if readout.board.tone_due(time.monotonic()):
                    console.bell()
                live.update(render(feed, readout, console, keys.line), refresh=True)


def _go_on_unseen(feed: Feed, error: OSError) -> None:
    """The recording, a station or a receiver of messages still has the patient."""
    fault = f"the output failed: {error.strerror}"
    feed.report_fault("output", fault)
    with suppress(OSError):
        complain(f"{fault}. Monitoring goes on until Ctrl+C.")
    while not feed.finished:
        time.sleep(REFRESH_S)
