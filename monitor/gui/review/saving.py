"""Asks where a report or a strip is to go, and saves it."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QWidget

from dsp.base import BedsideError
from monitor.review.case import Case
from monitor.review.reading import Reading
from monitor.review.report.details import details_of
from monitor.review.summary import summarise


def write_report(case: Case, reading: Reading, path: Path) -> None:
    # These bring Matplotlib, which the window's opening should not wait for.
    from monitor.gui.review.report_file import save_report
    from monitor.review.report.document import compose

    save_report(compose(case, reading, summarise(reading), details_of(case, reading)), path)


def ask_and_save(
    parent: QWidget,
    name: str,
    endings: tuple[str, ...],
    save: Callable[[Path], None],
    say: Callable[[str], None],
) -> None:
    def chosen(path: str) -> None:
        try:
            save(Path(path))
            say(f"Saved {path}")
        except BedsideError as error:
            say(str(error))

    kinds = {f"{ending.upper()} (*.{ending})": ending for ending in endings}
    dialog = QFileDialog(parent, "Save", name, ";;".join(kinds))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(endings[0])
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kinds[kind]))
    dialog.fileSelected.connect(chosen)
    dialog.open()
