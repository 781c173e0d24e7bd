"""One bed, drawn in characters."""

import time
from datetime import datetime
from math import floor

import numpy as np
from rich.console import Console, Group
from rich.panel import Panel
from rich.text import Text

from dsp.base import Floats
from monitor.cli.terminal_keys import HELP
from monitor.events import Vitals
from monitor.live import Feed
from monitor.live.board import MARKS, Shown
from monitor.live.leads_in_use import columns_of, spares_words
from monitor.live.patient import BedStatus
from monitor.live.readout import Readout, alarms_off_words, clock, figure, intervals_ms, pause_words

SHOWN_S = 6.0
TRACE_ROWS = 6
FRAME_COLUMNS = 4  # the panel's border and padding
LEAST_SPAN_MV = (-0.5, 1.0)  # so that a flat line's noise is not drawn large
STYLES = {"high": "bold white on red", "medium": "black on yellow", "technical": "black on cyan"}
PACER_MARK = "^"
BLANK_BRAILLE = 0x2800
BRAILLE_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])  # the bit of each dot, by row and column


def render(feed: Feed, readout: Readout, console: Console, keys_line: str = "") -> Panel:
    info, now_s, columns = feed.info, feed.clock_s, max(10, console.width - FRAME_COLUMNS)
    leads, in_use = feed.trace(now_s - SHOWN_S, now_s).T, columns_of(readout.leads, info)
    lead = next((column for column in in_use if not np.isnan(leads[column, -1])), in_use[0])
    trace = Text(_plot(leads[lead], columns, console.options.ascii_only), "green")
    alarms = [alarm_text(entry) for entry in readout.board.shown()]
    if feed.status.unwatched_words or not alarms:
        alarms.insert(0, calm_text(readout.calm_words, feed.status))
    when = f"{datetime.now():%H:%M:%S}" if info.kind == "live" else clock(now_s)
    title = (
        feed.bed and f"Bed {feed.bed}",
        feed.status.label,
        info.kind.upper(),
        info.name,
        info.leads[lead],
        when,
    )
    return Panel(
        Group(
            _numbers(readout.vitals),
            _labels(readout, now_s, columns),
            trace,
            *alarms,
            *_notes(feed, spares_words(readout.leads, info)),
            keys_text(keys_line),
        ),
        title=Text("  ".join(filter(None, title))),
        subtitle="Enter acknowledges, Ctrl+C stops. Not a certified medical device.",
    )


def keys_text(line: str) -> Text:
    return Text(line, "bold reverse") if line else Text(HELP, "dim")


def calm_text(words: str, status: BedStatus) -> Text:
    return Text(f" {words} ", "bold reverse") if status.unwatched_words else Text(words, "dim")


def alarm_text(entry: Shown, age: str = "", *, brief: bool = False) -> Text:
    """`age` is for a bed that is out of touch."""
    alarm = entry.alarm
    state = " (ended)" if entry.latched else " (acknowledged)" if entry.acknowledged else ""
    state += " (recurring)" if alarm.returns else " (reminder)" if entry.reminder else ""
    reason = "" if brief else f" {alarm.reason}"
    since = f" ({age})" if age and alarm.priority != "technical" else ""
    return Text.assemble(
        (f" {MARKS[alarm.priority]} {alarm.name} ", STYLES[alarm.priority]), f"{since}{reason}{state}"
    )


def _notes(feed: Feed, spares: str) -> list[Text]:
    notes = [spares, alarms_off_words(feed.settings.limits), "Pacemaker" if feed.settings.paced else ""]
    notes.append(pause_words(feed.audio_pause.left_s(time.monotonic())))
    if feed.may_sleep:
        notes.append("Bedside cannot keep this computer awake: see that it does not sleep.")
    return [Text(note, "yellow") for note in notes if note]


def _numbers(vitals: Vitals) -> Text:
    st = "  ".join(f"{lead} {figure(mv, '+.2f')}" for lead, mv in vitals.st.items())
    rest = f"   PVC/min {figure(vitals.pvc_per_min)}   ST mV {st}   {vitals.rhythm or ''}"
    intervals = "   ".join(f"{name} {figure(ms)}" for name, ms in intervals_ms(vitals).items())
    return Text.assemble((f"HR {figure(vitals.hr)}", "bold green"), rest, (f"\n{intervals} ms", "dim"))


def _labels(readout: Readout, now_s: float, columns: int) -> Text:
    labels = [" "] * columns
    spikes = [(t, PACER_MARK) for t in readout.pacer_spikes]
    for t, label in spikes + [(beat.t, beat.label) for beat in readout.beats]:
        if 0 <= (column := floor((t - now_s + SHOWN_S) / SHOWN_S * columns)) < columns:
            labels[column] = label
    return Text("".join(labels))


def _plot(samples: Floats, columns: int, ascii_only: bool) -> str:
    """Dots, each column spanning its samples' range so that no QRS is lost."""
    down, across = BRAILLE_DOTS.shape
    height = down * TRACE_ROWS
    low = np.fmin.reduce(samples, initial=min(LEAST_SPAN_MV))
    high = np.fmax.reduce(samples, initial=max(LEAST_SPAN_MV))
    rows = np.round((high - samples) / (high - low) * (height - 1))
    edges = np.linspace(0, len(rows), across * columns, endpoint=False).astype(int)
    level = np.arange(height)[:, None]
    lit = (np.fmin.reduceat(rows, edges) <= level) & (level <= np.fmax.reduceat(rows, edges))
    cells = lit.reshape(TRACE_ROWS, down, columns, across)
    if ascii_only:
        drawn = [[_likeness(dots) for dots in row] for row in np.einsum("rycx->rcy", cells).tolist()]
    else:
        drawn = [
            [chr(BLANK_BRAILLE + bits) for bits in row]
            for row in np.einsum("rycx,yx->rc", cells, BRAILLE_DOTS)
        ]
    return "\n".join(map("".join, drawn))


def _likeness(dots: list[bool]) -> str:
    """The plain character nearest to a column of four dots, given from the top."""
    if sum(dots) > 2:
        return "|"
    return "'-._"[dots.index(True)] if any(dots) else " "
