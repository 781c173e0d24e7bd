"""Everything that is drawn for one bed. Its owner runs the feed, times the frames and sounds the alarms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QToolBar, QToolButton, QWidget

from monitor.events import Alarm, Event
from monitor.gui.background import BackgroundTasks, log_aside
from monitor.gui.banner import Banner
from monitor.gui.bed.dialogs import Dialogs
from monitor.gui.bed.lead_menu import LeadMenu
from monitor.gui.bed.lower_panel import PAGES, LowerPanel
from monitor.gui.bed.numbers import Numbers
from monitor.gui.bed.patient_menu import PatientMenu
from monitor.gui.bed.replay_bar import ReplayBar
from monitor.gui.bed.trace import TraceView
from monitor.gui.commands import Commands, ViewMenu
from monitor.gui.status import Footer, SourceLine
from monitor.gui.style import SHEET, TIGHT_BUTTONS
from monitor.live import Feed
from monitor.live.comparison import Comparison
from monitor.live.leads_in_use import spares_words
from monitor.live.preferences import Display
from monitor.live.readout import Readout
from monitor.live.watched import Watched
from monitor.review.past import open_past

USUAL_WIDTH_PX = 1024  # the layout's sizes are for this, and change with the view's
USUAL_HEIGHT_PX = 600
LEAST_SCALE = 0.7
MOST_BANNER_SCALE = 1.5  # beyond it, room is better spent on the trace
TRACE_STRETCH = 4
PANEL_STRETCH = 5
MAY_SLEEP = "The computer could not be kept awake: switch off its sleep."
SOURCE_ROW, BANNER_ROW, TRACE_ROW, PANEL_ROW, REPLAY_ROW, TOOL_ROW, FOOTER_ROW = range(7)


class BedView(QWidget):
    """Only a `Feed` has an engine here, so another kind of bed has no settings, replay, beat or detector."""

    silenced = Signal()  # the burst that is playing should stop
    patient_changing = Signal(object)  # a PatientChange, for the owner to carry out
    feed: Watched
    readout: Readout
    trace: TraceView
    lower_panel: LowerPanel

    def __init__(self, feed: Watched, readout: Readout, display: Display) -> None:
        super().__init__()
        self.setStyleSheet(SHEET)
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.display, self.tasks, self.commands = display, BackgroundTasks(self.say), Commands(self)
        self.banner, self.source_line, self.numbers = Banner(), SourceLine(), Numbers()
        self.footer, self.replay_bar = Footer(), ReplayBar(self.commands, self.say)
        self.dialogs = Dialogs(self, self)
        self._add_commands()
        self._lay_out()
        self.show_bed(feed, readout)

    def show_bed(self, feed: Watched, readout: Readout, comparison: Comparison | None = None) -> None:
        if hasattr(self, "trace"):
            self.dialogs.dismiss()
            for part in (self.trace, self.lower_panel):
                self._grid.removeWidget(part)
                part.hide()
                part.deleteLater()
        self.feed, self.readout, self._comparison, self._failed = feed, readout, comparison, False
        self.trace = TraceView(feed, readout, self.display, comparison)
        self.lower_panel = LowerPanel(feed, readout, self._remark)
        self._grid.addWidget(self.trace, TRACE_ROW, 0)
        self._grid.addWidget(self.lower_panel, PANEL_ROW, 0)
        self.toggle_page(None)
        self.patient_menu.attach(feed)
        self.replay_bar.attach(feed, readout, comparison)
        for name in (
            "Patient",
            "Relearn",
            "Settings",
            "Review",
            *(name for name in PAGES if PAGES[name].needs_engine),
        ):
            self.commands[name].setVisible(isinstance(feed, Feed))

    def draw(self, events: Sequence[Event], elapsed_s: float, wall_s: float, audible: bool = True) -> None:
        """One frame, with what `readout.catch_up` gave. A part that fails stops no other."""
        feed, readout, mm_per_s = self.feed, self.readout, self.display.mm_per_s
        silent_s = readout.board.audio_pause_left_s(wall_s)
        spares = spares_words(readout.leads, feed.info)
        steps: tuple[Callable[[], None], ...] = (
            lambda: self.banner.display(readout, feed.clock_s, wall_s, self._remark),
            lambda: self.numbers.display(readout.vitals, feed.settings.limits),
            lambda: self.trace.advance(events, elapsed_s),
            lambda: self.source_line.display(feed, mm_per_s, silent_s, audible, spares),
            lambda: self.commands["Audio pause"].setChecked(bool(silent_s)),
            lambda: self.lower_panel.display(mm_per_s, wall_s),
            self.replay_bar.display,
            self.tasks.collect,
            lambda: self.footer.expire(wall_s, self._standing_words(wall_s)),
        )
        for step in steps:
            try:
                step()
            except Exception as error:
                self.report_failure(error)

    def report_failure(self, error: BaseException) -> None:
        if not self._failed:
            self._failed = True
            log_aside("the display failed", error)
            self.feed.report_fault("display", f"the display failed ({error!r}): restart Bedside")

    def say(self, message: str) -> None:
        self.footer.say(message, monotonic())

    def change_display(self, **changes: Any) -> None:
        self.display = replace(self.display, **changes)
        self.trace.set_display(self.display)
        if isinstance(self.feed, Feed):
            self.feed.set_display_highpass(self.display.highpass_hz)

    def toggle_page(self, page: str | None) -> None:
        self.lower_panel.open(None if page == self.lower_panel.page else page)
        self._grid.setRowStretch(PANEL_ROW, PANEL_STRETCH if self.lower_panel.page else 0)
        for name in PAGES:
            self.commands[name].setChecked(name == self.lower_panel.page)

    def resizeEvent(self, event: QResizeEvent) -> None:
        fitting = min(self.width() / USUAL_WIDTH_PX, self.height() / USUAL_HEIGHT_PX)
        scale = max(LEAST_SCALE, int(10 * fitting) / 10)  # in steps, since restyling is slow
        self.numbers.set_scale(scale)
        for part in (self.banner, self.source_line):
            part.set_scale(min(scale, MOST_BANNER_SCALE))
        sheet = TIGHT_BUTTONS if self.width() < USUAL_WIDTH_PX else ""
        if sheet != self.toolbar.styleSheet():
            self.toolbar.setStyleSheet(sheet)

    def _add_commands(self) -> None:
        bar, add = QToolBar(), self.commands.add
        self.toolbar = bar
        self.view_menu = ViewMenu(self.commands, lambda: self.display, self.change_display)
        self.lead_menu = LeadMenu(self.commands, lambda: self.trace)
        self.view_menu.addMenu(self.lead_menu)
        bar.addAction(add("Acknowledge", "A", self._acknowledge))
        bar.addAction(add("Audio pause", "M", self._toggle_audio, checkable=True))
        for name, page in PAGES.items():
            place = self.view_menu if name == "Detector" else bar
            place.addAction(add(name, page.key, partial(self.toggle_page, name), checkable=True))
        self.view_menu.addAction(add("Review", "Ctrl+R", self._review))
        bar.addAction(add("Save strip", "Ctrl+S", lambda: self.dialogs.choose_strip_file()))
        self.patient_menu = PatientMenu(
            self, self.commands, lambda: self.dialogs, self.patient_changing.emit, self.say
        )
        self.patient_menu.addAction(add("Relearn", "R", self._relearn))
        for name, menu in (("Patient", self.patient_menu), ("View", self.view_menu)):
            button = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
            button.setText(f"{name} ▴")
            button.setMenu(menu)
            self.commands[name] = bar.addWidget(button)
        bar.addAction(add("Settings", "Ctrl+,", lambda: self.dialogs.choose_settings()))

    def _lay_out(self) -> None:
        grid = self._grid = QGridLayout(self)
        grid.setSizeConstraint(QGridLayout.SizeConstraint.SetNoConstraint)
        grid.setContentsMargins(6, 4, 6, 2)
        grid.setSpacing(3)
        whole_rows = {
            SOURCE_ROW: self.source_line,
            BANNER_ROW: self.banner,
            REPLAY_ROW: self.replay_bar,
            TOOL_ROW: self.toolbar,
            FOOTER_ROW: self.footer,
        }
        for row, part in whole_rows.items():
            grid.addWidget(part, row, 0, 1, 2)
        grid.addWidget(self.numbers, TRACE_ROW, 1, 2, 1)
        grid.setRowStretch(TRACE_ROW, TRACE_STRETCH)

    def _standing_words(self, wall_s: float) -> str:
        may_sleep = isinstance(self.feed, Feed) and self.feed.may_sleep
        return self.tasks.slow_words(wall_s) or (MAY_SLEEP if may_sleep else "")

    def _remark(self, alarm: Alarm) -> str:
        return self._comparison.delay(alarm) if self._comparison and self.display.reference else ""

    def _acknowledge(self) -> None:
        if self.readout.acknowledge():
            self.silenced.emit()

    def _toggle_audio(self) -> None:
        if self.readout.toggle_pause(monotonic()):
            self.silenced.emit()

    def _relearn(self) -> None:
        if isinstance(self.feed, Feed):
            self.feed.relearn()
            self.say("Relearning the patient's beats and baselines.")

    def _review(self) -> None:
        if isinstance(self.feed, Feed) and (path := self.feed.record_path):
            self.say("Opening the recording in a window of its own…")
            self.tasks.run("opening the review", partial(open_past, path), in_turn=True)
        else:
            self.say("Nothing is recorded: start with --record DIR to review the past.")
