"""The monitor's window. It only draws: the feed acquires and analyses on its own threads."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction, QCloseEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QGridLayout,
    QMainWindow,
    QPushButton,
    QSizePolicy,
    QToolBar,
    QWidget,
)

from dsp.base import BedsideError
from monitor.board import AlarmBoard
from monitor.events import Beat, Vitals
from monitor.gui.model_menu import ModelMenu
from monitor.gui.panels import Banner, Numbers
from monitor.gui.style import GREY, ORANGE, SHEET, clock, plain_label
from monitor.gui.tones import Speaker
from monitor.gui.trace import SPAN_S, TraceView
from monitor.live import Feed
from replay.inputs import open_source

FRAME_MS = 25
SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 50.0, 100.0, None)
MARKS = {"replay": "REPLAY, not a live patient", "simulated": "SIMULATED, not a patient", "live": "LIVE"}
BLINDING = {"MONITOR_FAULT", "NO_SIGNAL"}  # the last numbers are stale while these show


class MonitorWindow(QMainWindow):
    trace: TraceView
    _vitals: Vitals | None

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self.setWindowTitle("Bedside")
        self.setStyleSheet(SHEET)
        self.resize(1280, 680)
        self.banner, self.numbers, self._speaker = Banner(), Numbers(), Speaker()
        self.source_line, self.notice = plain_label(18, ORANGE, bold=True), plain_label(14, GREY)
        self.setCentralWidget(QWidget())
        self._grid = QGridLayout(self.centralWidget())
        for row, widget in ((0, self.banner), (1, self.source_line), (3, self.notice)):
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self._grid.addWidget(widget, row, 0, 1, 2)
        self._grid.addWidget(self.numbers, 2, 1)
        self.commands: dict[str, QAction] = {}
        self._speed = QComboBox()
        self._build_toolbar()
        self._attach(feed)
        self._timer = QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def open(self, spec: str) -> None:
        """A bad input is named, and the present one goes on."""
        if self.feed.recording:
            self._problem = "Recording: close the window to end it before opening another input."
            return
        try:
            feed = Feed(open_source(spec), self.feed.settings)
        except BedsideError as error:
            self._problem = str(error)
            return
        self.feed.stop()
        self._grid.removeWidget(self.trace)
        self.trace.deleteLater()
        self._attach(feed)

    def refresh(self) -> None:
        feed, wall_s = self.feed, time.monotonic()
        events = feed.drain()
        self._board.update(events)
        for event in events:
            if isinstance(event, Beat):
                self.trace.add_beat(event)
            elif isinstance(event, Vitals):
                self._vitals = event
        now_s, shown = feed.now_s, self._board.shown()
        stale = any(entry.alarm.name in BLINDING for entry in shown)
        self.trace.draw(feed.trace(now_s - SPAN_S, now_s), now_s)
        self.banner.display(shown, now_s, wall_s)
        self.numbers.display(None if stale else self._vitals, feed.settings.limits)
        if priority := self._board.tone_due(wall_s):
            self._speaker.play(priority)
        state = "   ENDED" if feed.finished else "   PAUSED" if feed.paused else ""
        left_s = self._board.audio_pause_left_s(wall_s)
        audio = f"   AUDIO PAUSED {clock(left_s)}" if left_s else ""
        self.source_line.setText(f"{MARKS[feed.info.kind]}   {clock(now_s)}{state}{audio}   {feed.info.name}")
        mute = "" if self._speaker.available else "No audio device: alarms are silent. "
        self.notice.setText(f"Not a certified medical device. {mute}{self._problem}")

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self._speaker.stop()
        self.feed.stop()
        event.accept()

    def _attach(self, feed: Feed) -> None:
        self.feed, self._board, self._problem = feed, AlarmBoard(feed.settings.limits), ""
        self._vitals = None
        self.trace = TraceView(feed.info.leads, feed.info.calibrated)
        self._grid.addWidget(self.trace, 2, 0)
        self._speed.clear()
        for speed in dict.fromkeys((*SPEEDS, feed.speed)):
            self._speed.addItem(f"{speed:g}×" if speed else "max", speed)
            if speed == feed.speed:
                self._speed.setCurrentIndex(self._speed.count() - 1)
        # One stray key must not take a patient off the monitor.
        self._speed.setEnabled(feed.info.kind != "live")
        for name in ("Pause", "Open", "Real ECG", "Simulated arrest"):
            self.commands[name].setEnabled(feed.info.kind != "live")
        feed.start()

    def _build_toolbar(self) -> None:
        toolbar = QToolBar(movable=False)
        toolbar.toggleViewAction().setVisible(False)
        self.addToolBar(toolbar)
        commands: list[tuple[str, str, Callable[[], object]]] = [
            ("Acknowledge", "A", self._acknowledge),
            ("Audio pause", "M", self._toggle_audio),
            ("Relearn", "R", lambda: self.feed.relearn()),
            ("Real ECG", "D", lambda: self.open("demo:208")),
            ("Simulated arrest", "S", lambda: self.open("sim:arrest")),
            ("Open", "Ctrl+O", self._choose_file),
            (
                "Full screen",
                "F11",
                lambda: self.showNormal() if self.isFullScreen() else self.showFullScreen(),
            ),
            ("Pause", "Space", lambda: self.feed.set_paused(not self.feed.paused)),
        ]
        for name, key, run in commands:
            action = self.commands[name] = toolbar.addAction(name)
            action.setShortcut(key)
            action.setToolTip(f"{name} ({key})")
            action.triggered.connect(run)
        toolbar.addWidget(self._speed)
        self.model_menu = ModelMenu(lambda: self.feed.settings, self._choose_model)
        button = QPushButton("Models")
        button.setMenu(self.model_menu)
        toolbar.addWidget(button)
        self._speed.activated.connect(lambda _: self.feed.set_speed(self._speed.currentData()))

    def _acknowledge(self) -> None:
        self.feed.acknowledge()
        self._speaker.stop()

    def _toggle_audio(self) -> None:
        if self._board.audio_pause_left_s(time.monotonic()):
            self._board.resume_audio()
        else:
            self._board.pause_audio(time.monotonic())
            self._speaker.stop()

    def _choose_model(self, setting: str, name: str) -> None:
        change: dict[str, Any] = {setting: name}
        try:
            self.feed.apply(replace(self.feed.settings, **change))
            self._problem = ""
        except BedsideError as error:
            self._problem = str(error)

    def _choose_file(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "Open a recording")
        if path:
            self.open(path)
