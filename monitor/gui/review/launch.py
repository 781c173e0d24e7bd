"""Opens the review's window on a recording."""

import signal

from PySide6.QtWidgets import QApplication

from monitor.gui.review.window import ReviewWindow
from monitor.review.case import Case


def run_review(case: Case, start_s: float | None) -> int:
    if not QApplication.instance():
        QApplication([]).setStyle("Fusion")
    window = ReviewWindow(case, start_s)
    window.show()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: window.close())
    return QApplication.exec()
