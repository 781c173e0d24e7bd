"""Times the review's window on a long recording, for `bedside bench --review`. Costs are CPU time."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import psutil
from PySide6.QtWidgets import QApplication

from dsp.base import BedsideError
from monitor.gui.review.window import ReviewWindow
from monitor.lab.bench.looped import looped
from monitor.lab.table import Table
from monitor.review.case import Case, Request
from replay.recorder import Recorder

SIZE = (1920, 1080)
JUMPS = 50
EDITS = 5
BLOCK_SAMPLES = 1 << 18
POLL_S = 0.05


def measure_review(spec: str, hours: int, *, on_screen: bool = False) -> Table:
    """The input is looped into a record of `hours` on the disk, which is then opened as a user would."""
    application = QApplication.instance() or QApplication(
        ["bedside", *["-platform", "offscreen"] * (not on_screen)]
    )
    with TemporaryDirectory() as folder, patch.dict(os.environ, BEDSIDE_CONFIG=folder):
        record = _written(spec, hours, Path(folder))
        began_s = time.process_time()
        window = ReviewWindow(Case(Request(str(record))))
        window.resize(*SIZE)
        window.show()
        while window.loader.stage:
            application.processEvents()
            time.sleep(POLL_S)
        if window.loader.error:
            raise BedsideError(window.loader.error)
        window.refresh()
        rows = [["Analysing and grouping, in the background", f"{time.process_time() - began_s:.0f} s"]]
        for title, tab in (("page", window.overviews.page), ("shapes", window.overviews.shapes)):
            window.overviews.tabs.setCurrentWidget(tab)
            moments = np.random.default_rng(0).uniform(0, window.case.duration_s, JUMPS)
            rows.append(
                [f"Showing any moment, with the {title}", _costs([partial(window.go_to, t) for t in moments])]
            )
        labellings = [window.commands[f"Beat: {words}"].trigger for words in ("Fusion", "Normal")] * EDITS
        rows.append(["Labelling a beat, and saving", _costs(labellings)])
        in_turn = [partial(_in_turn, label, window.refresh) for label in labellings]
        rows.append(["The same, until the timeline and the list have followed", _costs(in_turn)])
        rows.append(["Memory in use", f"{psutil.Process().memory_info().rss / 1e6:.0f} MB"])
        window.close()
    return Table(f"Review of {hours} h", ["Measure", "Result"], rows)


def _written(spec: str, hours: int, folder: Path) -> Path:
    with closing(looped(spec, 3600 * hours)) as source, closing(Recorder(folder, source.info)) as recorder:
        while (block := source.read(BLOCK_SAMPLES)) is not None:
            recorder.write(block)
    return recorder.path


def _in_turn(*steps: Callable[[], object]) -> None:
    for step in steps:
        step()


def _costs(steps: Sequence[Callable[[], object]]) -> str:
    costs_ms = []
    QApplication.processEvents()  # what came before is not counted
    for step in steps:
        began_s = time.process_time()
        step()
        for _ in range(2):  # lays out, then paints
            QApplication.processEvents()
        costs_ms.append(1000 * (time.process_time() - began_s))
    return f"median {np.median(costs_ms):.0f} ms, longest {max(costs_ms):.0f} ms"
