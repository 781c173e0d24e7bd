"""Opens the window on an input."""

import signal
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QApplication

from monitor.gui.window import MonitorWindow
from monitor.live import Feed
from monitor.settings import Settings
from replay.inputs import open_source


def run_window(
    spec: str,
    open_options: dict[str, Any],
    settings: Settings | None,
    *,
    speed: float | None,
    start_s: float,
    record_dir: Path | None,
) -> int:
    source = open_source(spec, **open_options)
    feed = Feed(source, settings or Settings(), speed=speed, start_s=start_s, record_dir=record_dir)
    app = QApplication.instance() or QApplication([])
    window = MonitorWindow(feed)
    signal.signal(signal.SIGINT, lambda *_: window.close())
    window.show()
    return app.exec()
