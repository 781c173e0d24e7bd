"""The window of one bed. It only draws: acquisition, analysis and sound each have their own threads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent

from monitor.gui.bed.bed_view import BedView
from monitor.gui.bed.patient_menu import PatientChange
from monitor.gui.bed.window_dialogs import WindowDialogs
from monitor.gui.speaker import Speaker
from monitor.live import Feed
from monitor.live.bed import Bed
from monitor.live.preferences import Preferences
from monitor.live.readout import Readout, bed_title
from monitor.live.ringer import Ringer

FRAME_MS = 16
LEAST_SIZE = QSize(900, 520)
FIRST_SIZE = QSize(1280, 720)
CLOSING_S = 5.0  # how long closing waits for files that are being saved
EXAMPLES = {"Real ECG": ("D", "demo:208"), "Simulated arrest": ("S", "sim:arrest")}


class MonitorWindow(BedView):
    feed: Feed
    dialogs: WindowDialogs

    def __init__(
        self, bed: Bed, preferences: Preferences, on_feed: Callable[[Feed], None] | None = None
    ) -> None:
        """`on_feed` is given each feed that the window shows, before it starts."""
        super().__init__(bed.feed, Readout(bed.feed), preferences.display)
        self.setAcceptDrops(True)
        self.setMinimumSize(LEAST_SIZE)
        self.resize(self.screen().availableSize().boundedTo(FIRST_SIZE))
        self.bed, self.preferences, self._on_feed = bed, preferences, on_feed
        self.dialogs, self.speaker = WindowDialogs(self, self), Speaker()
        self.silenced.connect(self.speaker.stop)
        self.patient_changing.connect(self._change_patient)
        self._add_window_commands()
        self.attach(bed)
        self.say(_remarks(bed, preferences.problem))
        self._ringer = Ringer(lambda wall_s: self.readout.tone_due(wall_s), self.speaker.play, monotonic)
        self._drawn_s = monotonic()
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        wall_s = monotonic()
        elapsed_s, self._drawn_s = wall_s - self._drawn_s, wall_s
        self.draw(self.readout.catch_up(), elapsed_s, wall_s, self.speaker.available and self._ringer.working)

    def attach(self, bed: Bed) -> None:
        """Starts the bed's feed, and stops the one before it."""
        if bed is not self.bed:
            self.bed.feed.retire()
            self.tasks.run(f"closing {self.bed.spec}", self.bed.feed.stop)
        self.bed, feed = bed, bed.feed
        self.show_bed(feed, Readout(feed), bed.comparison)
        self.setWindowTitle(f"{bed_title(feed.bed)} – Bedside" if feed.bed else "Bedside")
        for name in EXAMPLES:  # one stray key must not take a patient off the monitor
            self.commands[name].setEnabled(feed.info.kind != "live")
        feed.set_display_highpass(self.display.highpass_hz)
        if self._on_feed:
            self._on_feed(feed)
        feed.start()
        self.say(_remarks(bed))

    def change_display(self, **changes: Any) -> None:
        super().change_display(**changes)
        self.tasks.run("saving the view", partial(self.preferences.keep_display, self.display), in_turn=True)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.feed.info.kind != "live" and any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.dialogs.open(next(url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self._ringer.close()
        self.speaker.close()
        self.dialogs.dismiss()
        self.hide()  # a screen that has stopped must not pass for a monitor
        self.feed.stop()
        self.tasks.finish(CLOSING_S)
        event.accept()

    def _change_patient(self, change: PatientChange) -> None:
        bed = self.bed

        def changed(feed: Feed) -> None:
            if bed is not self.bed:  # another input was opened meanwhile
                self.tasks.run(f"closing {bed.spec}", feed.stop)
                return
            self.attach(replace(bed, feed=feed))
            self.say("Discharged." if feed.admission.empty else "Admitted, with the default limits.")
            self.tasks.run("saving the settings", self.preferences.forget_patient, in_turn=True)

        self.tasks.run("changing the patient", partial(change, bed.feed), changed)

    def _add_window_commands(self) -> None:
        add = self.commands.add
        self.toolbar.addAction(add("Open", "Ctrl+O", self.dialogs.choose_input))
        self.view_menu.addAction(add("Full screen", "F11", self._toggle_full_screen))
        add("Close panel", "Esc", partial(self.toggle_page, None))
        for name, (key, spec) in EXAMPLES.items():
            add(name, key, partial(self.dialogs.open, spec))

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)


def _remarks(bed: Bed, *more: str) -> str:
    """What was worked around in opening the bed."""
    return "  ".join(filter(None, (bed.problem, *bed.feed.info.warnings, *more)))
