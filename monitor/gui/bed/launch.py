"""Opens the window on an input."""

import signal
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QWidget

from dsp.base import BedsideError
from monitor.gui.bed.window import MonitorWindow
from monitor.live import Feed
from monitor.live.bed import open_bed
from monitor.live.preferences import Preferences, for_another_patient
from monitor.settings import Limits, Settings

NOT_CARRIED_OVER = "The last patient's switched-off alarms and pacemaker were not carried over."


def application() -> None:
    """Qt needs one before its first widget."""
    if not QApplication.instance():
        QApplication([]).setStyle("Fusion")


def run_until_closed(window: QWidget, on_failure: Callable[[BaseException], None]) -> int:
    """`on_failure` gets what goes wrong in painting, where Qt would carry on with a part that has stopped."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: QTimer.singleShot(0, window.close))  # not in the midst of painting
    usual_hook, sys.excepthook = sys.excepthook, lambda _, error, __: on_failure(error)
    try:
        return QApplication.exec()
    finally:
        sys.excepthook = usual_hook


def open_window(
    spec: str,
    open_options: dict[str, Any],
    settings: Settings | None,
    *,
    flags: dict[str, Any] | None = None,
    on_feed: Callable[[Feed], None] | None = None,
    **playing: Any,
) -> MonitorWindow:
    """With no `settings`, the remembered ones apply, with `flags` on top. `playing` goes to the feed."""
    preferences = Preferences()
    remembered = for_another_patient(preferences.settings)
    bed = open_bed(
        spec,
        open_options,
        settings or replace(remembered, **flags or {}),
        default_limits=settings.limits if settings else Limits(),
        preferred_leads=preferences.display.leads,
        remembered=preferences.settings,
        **playing,
    )
    if not settings and remembered != preferences.settings:
        bed.problem = f"{bed.problem}  {NOT_CARRIED_OVER}".strip()
    application()
    window = MonitorWindow(bed, preferences, on_feed)
    window.show()
    return window


def run_window(spec: str, open_options: dict[str, Any], settings: Settings | None, **options: Any) -> int:
    """Takes what `open_window` does, and returns when the window has closed."""
    window = open_window(spec, open_options, settings, **options)
    status = run_until_closed(window, window.report_failure)
    if window.feed.error:
        raise BedsideError(window.feed.error)
    return status
