"""The monitor without a window: a live view on a terminal, and JSON lines in a pipe."""

import select
import signal
import sys
import time
from collections import deque
from collections.abc import Iterator

import numpy as np
from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from dsp.base import BedsideError, Floats
from monitor.board import MARKS, AlarmBoard, Shown
from monitor.eventlog import event_line, start_line
from monitor.events import Alarm, Beat, Event, Vitals
from monitor.live import Feed

REFRESH_S = 0.1
SHOWN_S = 6.0
TRACE_ROWS = 6
STALE_S = 5.0  # older vitals show as dashes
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


def _batches(feed: Feed) -> Iterator[list[Event]]:
    while not feed.finished:
        yield feed.drain()
        time.sleep(REFRESH_S)
    yield feed.drain()


def _print(feed: Feed) -> None:
    print(start_line(feed.info), flush=True)
    for events in _batches(feed):
        if events:
            print("\n".join(map(event_line, events)), flush=True)


def _show(feed: Feed) -> None:
    console, view = Console(), View(feed)
    with Live(console=console, auto_refresh=False) as live:
        for events in _batches(feed):
            view.update(events)
            for event in events:
                if isinstance(event, Alarm) and event.state == "raised":
                    console.print(Text(f"{_clock(event.at)}  ") + _alarm_text(Shown(event)))
            if _enter_pressed():
                feed.acknowledge()
            if view.board.tone_due(time.monotonic()):
                console.bell()
            live.update(view.render(console.width), refresh=True)


def _enter_pressed() -> bool:
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.kbhit() and msvcrt.getwch() == "\r"
    return sys.stdin.isatty() and bool(select.select([sys.stdin], [], [], 0)[0] and sys.stdin.readline())


class View:
    def __init__(self, feed: Feed) -> None:
        self._feed, self.board = feed, AlarmBoard(feed.settings.limits)
        self._beats: deque[Beat] = deque(maxlen=64)
        self._vitals: Vitals | None = None

    def update(self, events: list[Event]) -> None:
        self.board.update(events)
        for event in events:
            if isinstance(event, Beat):
                self._beats.append(event)
            elif isinstance(event, Vitals):
                self._vitals = event

    def render(self, width: int) -> Panel:
        info, now_s, columns = self._feed.info, self._feed.now_s, max(10, width - 4)
        labels = [" "] * columns
        for beat in self._beats:
            if 0 <= (column := int((beat.t - now_s + SHOWN_S) / SHOWN_S * columns)) < columns:
                labels[column] = beat.label
        leads = self._feed.trace(now_s - SHOWN_S, now_s).T
        lead = int(np.isnan(leads[0, -1]) and not np.isnan(leads[-1, -1]))
        alarms = [_alarm_text(entry) for entry in self.board.shown()] or [Text("No alarm", "dim")]
        trace = Text(_plot(leads[lead], columns), "green")
        return Panel(
            Group(self._numbers(now_s), Text("".join(labels)), trace, *alarms),
            title=Text(f"{info.kind.upper()}  {info.name}  {info.leads[lead]}  {_clock(now_s)}"),
            subtitle="Enter acknowledges, Ctrl+C stops. Not a certified medical device.",
        )

    def _numbers(self, now_s: float) -> Text:
        vitals = self._vitals
        silent = any(entry.alarm.name == "NO_SIGNAL" for entry in self.board.shown())
        stale_s = STALE_S * max(1, self._feed.speed or np.inf)
        if not vitals or silent or now_s - vitals.at > stale_s:
            vitals = Vitals(now_s, None, None, dict.fromkeys(self._feed.info.leads), {}, None)
        st = "  ".join(f"{lead} {_value(mv, '+.2f')}" for lead, mv in vitals.st.items())
        rest = f"   PVC/min {_value(vitals.pvc_per_min)}   ST mV {st}   {vitals.rhythm or ''}"
        return Text.assemble((f"HR {_value(vitals.hr)}", "bold green"), rest)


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


def _value(number: float | None, form: str = "") -> str:
    return "--" if number is None else format(number, form)


def _clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
