"""Opens a bed's dialogs, and carries out what is chosen in them. Whatever may wait is a background task."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from PySide6.QtWidgets import QWidget

from monitor.gui.background import BackgroundTasks
from monitor.gui.bed.lower_panel import LowerPanel
from monitor.gui.bed.settings_dialog import Choice, SettingsDialog
from monitor.gui.bed.strip_dialog import StripDialog
from monitor.gui.bed.trace import TraceView
from monitor.gui.form_dialog import FormDialog
from monitor.gui.strip_file import save_strip
from monitor.live import Feed
from monitor.live.analysis import same_analysis
from monitor.live.history import Strip
from monitor.live.preferences import Display
from monitor.live.watched import Watched


class View(Protocol):
    """What the dialogs need of the view that owns them."""

    display: Display
    tasks: BackgroundTasks
    lower_panel: LowerPanel
    trace: TraceView

    @property
    def feed(self) -> Watched: ...
    def change_display(self, **changes: Any) -> None: ...
    def say(self, message: str) -> None: ...


class Dialogs:
    def __init__(self, view: View, parent: QWidget) -> None:
        self._view, self._parent = view, parent
        self.shown: FormDialog | None = None
        self._strip_folder = Path()
        with suppress(OSError):  # the working folder may be gone
            self._strip_folder = Path.cwd()
        self._newest_choice: Choice | None = None

    def choose_strip_file(self) -> None:
        view, feed = self._view, self._view.feed
        strip = view.lower_panel.strip or feed.history.cut(feed.now_s)
        offered = self._strip_folder / _file_name(strip, feed.bed)
        self.show(StripDialog(self._parent, view.tasks, offered, partial(self.save_strip, strip)))

    def save_strip(self, strip: Strip, typed: str, overwrite: bool = False) -> None:
        view, dialog, bed = self._view, self.shown, self._view.feed.bed
        label = view.feed.status.label

        def save() -> Path:
            path = Path(os.path.abspath(os.path.expanduser(typed)))
            path = path if path.suffix else Path(f"{path}.pdf")
            save_strip(strip, path, bed, overwrite=overwrite, patient=label)
            return path

        def saved(path: Path) -> None:
            self._strip_folder = path.parent
            view.say(f"Saved {path}")
            self._succeed(dialog)

        view.tasks.run(f"saving {typed}", save, saved, self._start(dialog, "Saving…"), in_turn=True)

    def choose_settings(self) -> None:
        if isinstance(feed := self._view.feed, Feed):
            present = Choice(feed.settings, self._view.display.highpass_hz, feed.info.analysed)
            self.show(
                SettingsDialog(self._parent, present, self._offered_leads(), partial(self._apply, feed))
            )

    def dismiss(self) -> None:
        if self.shown:
            self.shown.close()
            self.shown.deleteLater()
            self.shown = None

    def _offered_leads(self) -> Sequence[str]:
        return ()

    def _apply(self, feed: Feed, choice: Choice) -> None:
        """New limits hold at once. New models are first read from a disk and tried."""
        dialog, self._newest_choice = self.shown, choice

        def applied(_: object = None) -> None:
            if feed is not self._view.feed:
                return
            if self._newest_choice is choice:
                self._keep(choice)
                self._succeed(dialog)
            elif self._newest_choice:  # chosen while this one was waiting, and so it must have the last word
                self._apply(feed, self._newest_choice)

        if same_analysis(choice.settings, feed.settings):
            feed.apply(choice.settings)
            applied()
        else:
            job, failed = partial(feed.apply, choice.settings), self._start(dialog, "Applying…")
            self._view.tasks.run("applying the settings", job, applied, failed, in_turn=True)

    def _keep(self, choice: Choice) -> None:
        if choice.highpass_hz != self._view.display.highpass_hz:
            self._view.change_display(highpass_hz=choice.highpass_hz)

    def _start(self, dialog: FormDialog | None, words: str) -> Callable[[str], None]:
        """Shows that the dialog's task has begun, and returns what reports its failure."""

        def failed(problem: str) -> None:
            self._view.say(problem)
            if dialog and dialog is self.shown:
                dialog.problem.setText(problem)

        if dialog:
            dialog.problem.setText(words)
        return failed

    def _succeed(self, dialog: FormDialog | None) -> None:
        if dialog is self.shown:
            self.dismiss()

    def show(self, dialog: FormDialog) -> None:
        self.dismiss()
        self.shown = dialog
        dialog.show()
        dialog.move(self._parent.mapToGlobal(self._view.trace.geometry().topLeft()))  # clear of the alarms


def _file_name(strip: Strip, bed: str | None) -> str:
    live = strip.info.kind == "live"
    when = f"{strip.taken:%Y%m%d-%H%M%S}" if live else f"{max(0.0, strip.start_s):.0f}s"
    name = re.sub(r"[^\w-]+", "_", bed or strip.info.name)
    return f"{name}-{when}.pdf"
