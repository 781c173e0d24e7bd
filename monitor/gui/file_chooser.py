"""The system's file dialog, as a program of its own. It prints the chosen path as JSON.

A file dialog reads folders on the window's thread, so one dead network share would freeze the monitor.
"""

import json
import sys

from PySide6.QtWidgets import QApplication, QFileDialog


def choose(purpose: str, title: str, start: str, kinds: str) -> str:
    dialog = QFileDialog(None, title, start, kinds)
    if purpose == "save":
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(_first_suffix(kind)))
        dialog.setDefaultSuffix(_first_suffix(kinds))
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return dialog.selectedFiles()[0] if dialog.exec() else ""


def _first_suffix(kinds: str) -> str:
    """`pdf` from `PDF (*.pdf);;PNG (*.png)`."""
    return kinds.partition("*.")[2].partition(")")[0]


if __name__ == "__main__":
    QApplication([])
    print(json.dumps(choose(*sys.argv[1:])))
