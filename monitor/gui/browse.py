"""A button that opens the system's file dialog in another process, where no disk can hold up the monitor."""

import json
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Literal

from PySide6.QtCore import Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QPushButton

from dsp.base import BedsideError
from monitor.gui import file_chooser
from monitor.gui.background import BackgroundTasks

CHOOSER = (sys.executable, "-P", file_chooser.__file__)  # -P: its neighbours must not shadow any module
LOOK_S = 0.1


class BrowseButton(QPushButton):
    chosen = Signal(str)

    def __init__(
        self,
        tasks: BackgroundTasks,
        purpose: Literal["open", "save"],
        title: str,
        kinds: str,
        start: Callable[[], str],
    ) -> None:
        super().__init__("Browse…", autoDefault=False)
        self._tasks = tasks
        self._unwanted = threading.Event()
        self.clicked.connect(lambda: self._browse([*CHOOSER, purpose, title, start(), kinds]))

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # its dialog has closed
            self._unwanted.set()

    def _browse(self, command: list[str]) -> None:
        """A second click replaces a file dialog that is stuck or lost."""
        self._unwanted.set()
        unwanted = self._unwanted = threading.Event()

        def done(path: str) -> None:
            if path and not unwanted.is_set():
                self.chosen.emit(path)

        self._tasks.run("waiting for the file dialog", lambda: _ask(command, unwanted), done)


def _ask(command: list[str], unwanted: threading.Event) -> str:
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **pipes) as chooser:  # type: ignore[call-overload]
        while not unwanted.is_set():
            try:
                printed = chooser.communicate(timeout=LOOK_S)[0]
            except subprocess.TimeoutExpired:
                continue
            if chooser.returncode or not printed.strip():
                raise BedsideError("the file dialog failed: type the path instead")
            return json.loads(printed.splitlines()[-1])
        chooser.kill()
    return ""
