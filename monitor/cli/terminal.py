"""The monitor without a window: a live view on a terminal, and JSON lines in a pipe."""

import select
import signal
import sys
import time
from collections.abc import Callable, Iterator
from math import floor

import numpy as np
from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from dsp.base import BedsideError, Floats
from monitor.eventlog import event_line, start_line
from monitor.events import Alarm, Event, Vitals
from monitor.live import Feed
from monitor.live.board import MARKS, Shown
from monitor.live.readout import Readout, clock, figure

REFRESH_S = 0.1
SHOWN_S = 6.0
TRACE_ROWS = 6
STYLES = {"high": "bold white on red", "medium": "black on yellow", "technical": "black on cyan"}
BRAILLE_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


def watch(feed: Feed) -> None:
    """Runs until the input ends or the user stops it."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        feed.start()
        (_show if sys.stdout.isatty() else _print)(feed)
    except KeyboardInterrupt:
        pass
    finally:
        feed.stop()
        signal.signal(signal.SIGTERM, previous)
    if feed.error:
        raise BedsideError(feed.error)


def _batches(feed: Feed, drain: Callable[[], list[Event]]) -> Iterator[list[Event]]:
    while not feed.finished:
        yield drain()
        time.sleep(REFRESH_S)
    yield drain()


def _print(feed: Feed) -> None:
    print(start_line(feed.info), flush=True)
    for events in _batches(feed, feed.drain):
        if events:
            print("\n".join(map(event_line, events)), flush=True)


def _show(feed: Feed) -> None:
    console, readout = Console(), Readout(feed)
    with Live(console=console, auto_refresh=False) as live:
        for events in _batches(feed, readout.catch_up):
            for event in events:
                if isinstance(event, Alarm) and event.state == "raised":
                    console.print(Text(f"{clock(event.at)}  ") + _alarm_text(Shown(event)))
            if _enter_pressed():
                feed.acknowledge()
            if readout.board.tone_due(time.monotonic()):
                console.bell()
            live.update(render(feed, readout, console.width), refresh=True)


def _enter_pressed() -> bool:
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.kbhit() and msvcrt.getwch() == "\r"
    return sys.stdin.isatty() and bool(select.select([sys.stdin], [], [], 0)[0] and sys.stdin.readline())


def render(feed: Feed, readout: Readout, width: int) -> Panel:
    info, now_s, columns = feed.info, feed.clock_s, max(10, width - 4)
    labels = [" "] * columns
    for beat in readout.beats:
        if 0 <= (column := floor((beat.t - now_s + SHOWN_S) / SHOWN_S * columns)) < columns:
            labels[column] = beat.label
    leads = feed.trace(now_s - SHOWN_S, now_s).T
    lead = int(np.isnan(leads[0, -1]) and not np.isnan(leads[-1, -1]))
    alarms = [_alarm_text(entry) for entry in readout.board.shown()] or [Text(readout.calm_words, "dim")]
    trace = Text(_plot(leads[lead], columns), "green")
    return Panel(
        Group(_numbers(readout.vitals), Text("".join(labels)), trace, *alarms),
        title=Text(f"{info.kind.upper()}  {info.name}  {info.leads[lead]}  {clock(now_s)}"),
        subtitle="Enter acknowledges, Ctrl+C stops. Not a certified medical device.",
    )


def _numbers(vitals: Vitals) -> Text:
    st = "  ".join(f"{lead} {figure(mv, '+.2f')}" for lead, mv in vitals.st.items())
    rest = f"   PVC/min {figure(vitals.pvc_per_min)}   ST mV {st}   {vitals.rhythm or ''}"
    return Text.assemble((f"HR {figure(vitals.hr)}", "bold green"), rest)


def _plot(samples: Floats, columns: int) -> str:
    """Braille dots, each column spanning its samples' range so that no QRS is lost."""
    height = 4 * TRACE_ROWS
    low, high = np.fmin.reduce(samples, initial=-0.5), np.fmax.reduce(samples, initial=1.0)
    rows = np.round((high - samples) / (high - low) * (height - 1))
    edges = np.linspace(0, len(rows), 2 * columns, endpoint=False).astype(int)
    level = np.arange(height)[:, None]
    lit = (np.fmin.reduceat(rows, edges) <= level) & (level <= np.fmax.reduceat(rows, edges))
    cells = np.einsum("rycx,yx->rc", lit.reshape(TRACE_ROWS, 4, columns, 2), BRAILLE_DOTS)
    return "\n".join("".join(chr(0x2800 + cell) for cell in row) for row in cells)


def _alarm_text(entry: Shown) -> Text:
    alarm = entry.alarm
    state = " (ended)" if entry.latched else " (acknowledged)" if entry.acknowledged else ""
    return Text.assemble(
        (f" {MARKS[alarm.priority]} {alarm.name} ", STYLES[alarm.priority]), f" {alarm.reason}{state}"
    )
