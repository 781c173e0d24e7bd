"""The monitor's window. It only draws: the feed acquires and analyses on its own threads."""

import logging
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QToolBar, QToolButton, QWidget

from dsp.base import BedsideError
from monitor.events import Alarm
from monitor.gui.banner import Banner
from monitor.gui.commands import Commands, ViewMenu
from monitor.gui.dialogs import Dialogs
from monitor.gui.lower_panel import LowerPanel
from monitor.gui.numbers import Numbers
from monitor.gui.replay_bar import ReplayBar
from monitor.gui.status import Footer, SourceLine
from monitor.gui.style import SHEET
from monitor.gui.tones import Speaker
from monitor.gui.trace import TraceView
from monitor.live import Feed
from monitor.live.bed import Bed
from monitor.live.preferences import Preferences
from monitor.live.readout import Readout

FRAME_MS = 16
SMALLEST = (1024, 600)  # the layout's sizes are for this, and grow with the window
PAGES = {"Freeze": "F", "History": "H", "Trends": "T", "Detector": "Q"}


class MonitorWindow(QWidget):
    bed: Bed
    feed: Feed
    readout: Readout
    trace: TraceView
    _failed: bool

    def __init__(self, bed: Bed, preferences: Preferences) -> None:
        super().__init__()
        self.setWindowTitle("Bedside")
        self.setStyleSheet(SHEET)
        self.setAcceptDrops(True)
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.preferences = preferences
        self.commands, self.speaker = Commands(self), Speaker()
        self.banner, self.source_line, self.numbers = Banner(), SourceLine(), Numbers()
        self.lower_panel, self.footer = LowerPanel(self._remark), Footer()
        self.replay_bar = ReplayBar(self.commands, self.say)
        self.dialogs = Dialogs(self, self)
        self._lay_out()
        self.attach(bed)
        self.say(self.bed.problem or self.preferences.problem)
        self.resize(self.screen().availableSize().boundedTo(QSize(1280, 720)))
        self._drawn_s = monotonic()
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def say(self, message: str) -> None:
        self.footer.say(message, monotonic())

    def refresh(self) -> None:
        """Alarms come first, so that a fault in any other part cannot keep them off the screen."""
        wall_s, feed = monotonic(), self.feed
        elapsed_s, self._drawn_s = wall_s - self._drawn_s, wall_s
        events, board = self.readout.catch_up(), self.readout.board
        self.banner.display(self.readout, feed.clock_s, wall_s, self._remark)
        try:
            if priority := board.tone_due(wall_s):
                self.speaker.play(priority)
            mm_per_s, silent_s = self.preferences.display.mm_per_s, board.audio_pause_left_s(wall_s)
            self.numbers.display(self.readout.vitals, feed.settings.limits)
            self.trace.advance(events, elapsed_s)
            self.source_line.display(feed, mm_per_s, silent_s, self.speaker.available)
            self.commands["Audio pause"].setChecked(bool(silent_s))
            self.lower_panel.display(feed, self.readout, mm_per_s, wall_s)
            self.replay_bar.display()
            self.footer.expire(wall_s)
            self.dialogs.finish_opening()
        except Exception as error:
            if not self._failed:
                logging.getLogger(__name__).exception("the display failed")
                feed.report_fault("display", f"the display failed ({error!r}): restart Bedside")
            self._failed = True

    def change_display(self, **changes: Any) -> None:
        display = replace(self.preferences.display, **changes)
        self.trace.set_display(display)
        self.feed.set_display_highpass(display.highpass_hz)
        try:
            self.preferences.keep_display(display)
        except BedsideError as error:
            self.say(str(error))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.feed.info.kind != "live" and any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.dialogs.open(next(url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        scale = round(max(0.8, min(self.width() / SMALLEST[0], self.height() / SMALLEST[1])), 1)
        self.numbers.set_scale(scale)
        for part in (self.banner, self.source_line):
            part.set_scale(min(scale, 1.5))

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.speaker.stop()
        self.feed.stop()
        self.dialogs.close()
        event.accept()

    def _lay_out(self) -> None:
        grid = self._grid = QGridLayout(self)
        grid.setSizeConstraint(QGridLayout.SizeConstraint.SetNoConstraint)
        self.setMinimumSize(900, 520)
        grid.setContentsMargins(6, 6, 6, 2)
        grid.setSpacing(3)
        rows = {0: self.source_line, 1: self.banner, 4: self.replay_bar, 5: self._toolbar(), 6: self.footer}
        for row, part in rows.items():
            grid.addWidget(part, row, 0, 1, 2)
        grid.addWidget(self.lower_panel, 3, 0)
        grid.addWidget(self.numbers, 2, 1, 2, 1)
        grid.setRowStretch(2, 4)

    def _toolbar(self) -> QToolBar:
        bar, add = QToolBar(), self.commands.add
        bar.addAction(add("Acknowledge", "A", self._acknowledge))
        bar.addAction(add("Audio pause", "M", self._toggle_audio, checkable=True))
        for page, key in PAGES.items():
            add(page, key, partial(self._toggle_page, page), checkable=True)
        bar.addActions([self.commands[page] for page in ("Freeze", "History", "Trends")])
        bar.addAction(add("Save strip", "Ctrl+S", self.dialogs.choose_strip_file))
        bar.addAction(add("Relearn", "R", self._relearn))
        self._view_menu = ViewMenu(self.commands, lambda: self.preferences.display, self.change_display)
        self._view_menu.setStyleSheet(SHEET)
        self._view_menu.addAction(self.commands["Detector"])
        self._view_menu.addAction(add("Full screen", "F11", self._toggle_full_screen))
        view = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        view.setText("View ▴")
        view.setMenu(self._view_menu)
        bar.addWidget(view)
        bar.addAction(add("Settings", "Ctrl+,", self.dialogs.choose_settings))
        bar.addAction(add("Open", "Ctrl+O", self.dialogs.choose_input))
        add("Real ECG", "D", lambda: self.dialogs.open("demo:208"))
        add("Simulated arrest", "S", lambda: self.dialogs.open("sim:arrest"))
        add("Close panel", "Esc", lambda: self._toggle_page(self.lower_panel.page))
        return bar

    def attach(self, bed: Bed) -> None:
        if hasattr(self, "feed"):
            self.dialogs.dismiss()
            self.feed.stop()
            self._grid.removeWidget(self.trace)
            self.trace.deleteLater()
        self._failed = False
        self.bed, self.feed, self.readout = bed, bed.feed, Readout(bed.feed)
        self.trace = TraceView(self.feed, self.readout, self.preferences.display, bed.comparison)
        self._grid.addWidget(self.trace, 2, 0)
        self.replay_bar.attach(self.feed, self.readout, bed.comparison)
        self._toggle_page(self.lower_panel.page)
        for name in ("Real ECG", "Simulated arrest"):  # one stray key must not take a patient off the monitor
            self.commands[name].setEnabled(self.feed.info.kind != "live")
        self.feed.set_display_highpass(self.preferences.display.highpass_hz)
        self.feed.start()
        self.say(bed.problem)

    def _remark(self, alarm: Alarm) -> str:
        comparison = self.bed.comparison
        return comparison.delay(alarm) if comparison and self.preferences.display.reference else ""

    def _acknowledge(self) -> None:
        self.feed.acknowledge()
        self.speaker.stop()

    def _relearn(self) -> None:
        self.feed.relearn()
        self.say("Relearning the patient's beats and ST baseline.")

    def _toggle_audio(self) -> None:
        board, wall_s = self.readout.board, monotonic()
        if board.audio_pause_left_s(wall_s):
            board.resume_audio()
        else:
            board.pause_audio(wall_s)
            self.speaker.stop()

    def _toggle_page(self, page: str | None) -> None:
        self.lower_panel.open(None if page == self.lower_panel.page else page)
        self._grid.setRowStretch(3, 5 if self.lower_panel.page else 0)
        for name in PAGES:
            self.commands[name].setChecked(name == self.lower_panel.page)

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
