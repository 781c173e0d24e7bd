"""Opens the window's dialogs, and carries out what is chosen in them. None of them stops the monitor."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from PySide6.QtWidgets import QDialog, QFileDialog, QWidget

from dsp.base import BedsideError
from monitor.gui.lower_panel import LowerPanel
from monitor.gui.open_dialog import OpenDialog
from monitor.gui.replay_bar import WARM_UP_S
from monitor.gui.settings_dialog import SettingsDialog
from monitor.gui.strip_file import save_strip
from monitor.gui.trace import TraceView
from monitor.live import Feed
from monitor.live.bed import Bed, open_bed
from monitor.live.history import Strip
from monitor.live.preferences import Preferences
from monitor.settings import Settings


class Host(Protocol):
    """What the dialogs need of the window that owns them."""

    bed: Bed
    feed: Feed
    preferences: Preferences
    lower_panel: LowerPanel
    trace: TraceView

    def attach(self, bed: Bed) -> None: ...
    def change_display(self, **changes: Any) -> None: ...
    def say(self, message: str) -> None: ...


class Dialogs:
    def __init__(self, window: Host, parent: QWidget) -> None:
        self._window, self._parent = window, parent
        self.shown: QDialog | None = None
        self._opener = ThreadPoolExecutor(1)  # a port or a long file takes seconds to open
        self._opening: tuple[str, Future[Bed]] | None = None

    def choose_input(self, spec: str = "", problem: str = "") -> None:
        if self._window.feed.info.kind == "live":
            problem = problem or "Opening another input takes this patient off the monitor."
        self._show(OpenDialog(self._parent, self.open, spec, problem))

    def open(self, spec: str, **options: Any) -> None:
        """The present input goes on until the new one is ready, and if that one is bad."""
        window = self._window
        if window.feed.recording:
            window.say("Recording: close the window to end it before opening another input.")
        elif not self._opening:
            settings, leads = window.feed.settings, window.preferences.display.leads
            job = partial(open_bed, spec, options, settings, preferred_leads=leads, remembered=settings)
            self._opening = spec, self._opener.submit(job)
            window.say(f"Opening {spec}…")

    def finish_opening(self) -> None:
        if not self._opening or not self._opening[1].done():
            return
        (spec, opened), self._opening = self._opening, None
        if error := opened.exception():
            self._window.say(str(error))
            self.choose_input(spec, str(error))
        else:
            self._window.attach(opened.result())

    def choose_strip_file(self) -> None:
        feed = self._window.feed
        strip = self._window.lower_panel.strip or feed.history.cut(feed.now_s)
        name = f"{strip.info.name}-{max(0.0, strip.start_s):.0f}s"
        dialog = QFileDialog(self._parent, "Save the strip", name, "PDF (*.pdf);;PNG (*.png)")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("pdf")
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kind[:3].lower()))
        dialog.fileSelected.connect(partial(self.save_strip, strip))
        self._show(dialog)

    def save_strip(self, strip: Strip, path: str) -> None:
        try:
            save_strip(strip, Path(path))
            self._window.say(f"Saved {path}")
        except BedsideError as error:
            self._window.say(str(error))

    def choose_settings(self) -> None:
        window, feed = self._window, self._window.feed
        offered = () if feed.recording else feed.info.offered
        display = window.preferences.display
        self._show(
            SettingsDialog(self._parent, feed.settings, display, feed.info.leads, offered, self._apply)
        )

    def close(self) -> None:
        self._opener.shutdown()
        if self._opening and not self._opening[1].exception():
            self._opening[1].result().feed.stop()
        self.dismiss()

    def dismiss(self) -> None:
        if self.shown:
            self.shown.close()
            self.shown.deleteLater()
            self.shown = None

    def _apply(self, settings: Settings, highpass_hz: float, leads: tuple[str, ...]) -> None:
        window, feed = self._window, self._window.feed
        if leads == feed.info.leads:
            feed.apply(settings)
        else:
            options, start_s = window.bed.options | {"leads": leads}, max(0.0, feed.now_s - WARM_UP_S)
            bed = open_bed(window.bed.spec, options, settings, speed=feed.speed, start_s=start_s)
            bed.feed.set_paused(feed.paused)
            bed.feed.hurry(feed.now_s)
            window.attach(bed)
            window.change_display(leads=leads)
        window.change_display(highpass_hz=highpass_hz)
        try:
            window.preferences.keep_settings(settings)
        except BedsideError as error:
            window.say(f"In force, but not remembered: {error}")

    def _show(self, dialog: QDialog) -> None:
        self.dismiss()
        self.shown = dialog
        dialog.show()
        dialog.move(self._parent.mapToGlobal(self._window.trace.geometry().topLeft()))  # clear of the alarms
