"""Prints a page of plain HTML on A4. It needs Qt, but no display."""

from PySide6.QtCore import QBuffer, QIODevice
from PySide6.QtGui import QPageSize, QPdfWriter, QTextDocument

from monitor.gui.review.report_file import start_qt

TEXT_POINTS = 9


def as_pdf(html: str) -> bytes:
    start_qt()
    content, document = QBuffer(), QTextDocument()
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    pages = QPdfWriter(content)
    pages.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    font = document.defaultFont()
    font.setPointSize(TEXT_POINTS)
    document.setDefaultFont(font)
    document.setHtml(html)
    document.print_(pages)
    return bytes(content.data().data())
