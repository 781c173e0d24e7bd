"""Opens the ward's window."""

from pathlib import Path

from monitor.gui.bed.launch import application, run_until_closed
from monitor.gui.ward.window import Save, WardWindow
from monitor.live.preferences import Preferences
from monitor.ward.beds import Ward


def open_ward_window(ward: Ward, save: Save, path: Path | None = None) -> WardWindow:
    application()
    window = WardWindow(ward, Preferences().display, save, path)
    window.show()
    return window


def run_ward_window(ward: Ward, save: Save, path: Path | None) -> int:
    window = open_ward_window(ward, save, path)
    return run_until_closed(window, window.report_failure)
