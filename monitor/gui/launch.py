"""Opens the window on an input."""

import signal
from typing import Any

from PySide6.QtWidgets import QApplication

from monitor.gui.window import MonitorWindow
from monitor.live.bed import open_bed
from monitor.live.preferences import Preferences
from monitor.settings import Settings


def open_window(
    spec: str, open_options: dict[str, Any], settings: Settings | None, **playing: Any
) -> MonitorWindow:
    """With no `settings`, the remembered ones apply."""
    preferences = Preferences()
    bed = open_bed(
        spec,
        open_options,
        settings or preferences.settings,
        preferred_leads=preferences.display.leads,
        remembered=preferences.settings,
        **playing,
    )
    if not QApplication.instance():
        QApplication([]).setStyle("Fusion")
    window = MonitorWindow(bed, preferences)
    window.show()
    return window


def run_window(spec: str, open_options: dict[str, Any], settings: Settings | None, **playing: Any) -> int:
    window = open_window(spec, open_options, settings, **playing)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: window.close())
    return QApplication.exec()
