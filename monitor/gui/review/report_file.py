"""Writes a report as HTML or PDF. The strips are the window's own drawing, which needs Qt but no display."""

from pathlib import Path

from matplotlib import get_data_path
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication

from monitor.gui.review.html_page import html_page
from monitor.gui.review.pdf_pages import pdf_pages
from monitor.review.outputs import check_report_name, write_output
from monitor.review.report.document import Document


def save_report(document: Document, path: Path) -> None:
    check_report_name(path)
    start_qt()
    write_output(path, pdf_pages(document) if path.suffix.lower() == ".pdf" else html_page(document))


def start_qt() -> None:
    """With no display, unless a window has started it."""
    if QApplication.instance():
        return
    QApplication(["bedside", "-platform", "offscreen"])
    for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):  # Matplotlib's, since a server may have no font
        QFontDatabase.addApplicationFont(str(Path(get_data_path(), "fonts", "ttf", name)))
    QApplication.setFont("DejaVu Sans")
