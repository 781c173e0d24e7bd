from contextlib import closing

import pytest

from monitor import Engine
from monitor.gui.launch import open_window
from replay.recorder import Recorder
from replay.simulator import simulate
from replay.source import SourceInfo

PATIENCE_MS = 60_000


@pytest.fixture(scope="session")
def compiled():
    """A first compilation would show as a fault."""
    Engine(360, ["II"]).push(simulate("sinus").signal[:3600, 0])


@pytest.fixture
def wait(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)


@pytest.fixture
def settle(wait):
    """Waits until a paused replay has got where it was sent, and shows it."""

    def settled(window):
        wait(lambda: not window.feed.hurrying and window.feed.idle)
        window.refresh()
        window.repaint()

    return settled


@pytest.fixture
def watch(qtbot, settle, compiled):
    def opened(spec, at=None, size=(1024, 600), **playing):
        """Paused at `at` seconds, or else playing."""
        window = open_window(str(spec), {}, None, **playing)
        qtbot.addWidget(window)
        window.resize(*size)
        window.activateWindow()
        if at is not None:
            window.feed.set_paused(True)
            window.feed.hurry(at)
            settle(window)
        return window

    return opened


@pytest.fixture
def annotated(tmp_path):
    """A simulated VT as a record whose annotator called the beat after 20 s ventricular."""
    made = simulate("vt")
    odd_s = next(t for t, _ in made.beats if t > 20)
    marks = [(t, "+", f"({rhythm}") for t, rhythm in made.onsets]
    marks += [(t, "V" if t == odd_s else symbol, "") for t, symbol in made.beats]
    with closing(Recorder(tmp_path, SourceInfo("vt", 360, made.leads, "simulated"), annotator="atr")) as out:
        out.write(made.signal)
        for mark in marks:
            out.annotate(*mark)
    return out.path, odd_s
