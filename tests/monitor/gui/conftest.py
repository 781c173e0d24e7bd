"""The window's tests never race the machine.

A replay starts paused and is sent to a stream time. No frame is drawn on the way, the window's wall clock
stands still, and every wait is for a condition. So a fast and a slow machine draw the same picture.
"""

import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from monitor import Engine
from monitor.gui.bed.launch import open_window
from monitor.live.bed import open_bed
from replay.recorder import Recorder
from replay.simulator import simulate
from replay.source import SourceInfo

PATIENCE_S = 300  # only a test that has already failed waits this long


class MuteSpeaker:
    """Keeps what it is given to play."""

    available = True

    def __init__(self):
        self.played = []
        self.play = self.played.append

    def stop(self):
        pass

    def close(self):
        pass


@pytest.fixture(scope="session")
def compiled():
    """A first compilation would show as a fault."""
    Engine(360, ["II"]).push(simulate("sinus").signal[:3600, 0])


@pytest.fixture
def wall(monkeypatch):
    """The window's wall clock, which moves only when a test sets `now_s`."""
    clock = SimpleNamespace(now_s=0.0)
    for module in ("window", "bed_view"):
        monkeypatch.setattr(f"monitor.gui.bed.{module}.monotonic", lambda: clock.now_s)
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    monkeypatch.setattr("monitor.live.preferences.PATIENCE_S", PATIENCE_S)
    for limit in ("analysis.BEHIND_S", "analysis.STARTING_S", "health.SUSPENDED_S", "recording.HUNG_S"):
        monkeypatch.setattr(f"monitor.live.{limit}", PATIENCE_S)  # a slow machine is no fault here
    return clock


@pytest.fixture
def wait(qtbot):
    """Waits for a condition while the window runs."""
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=1000 * PATIENCE_S)


@pytest.fixture
def block():
    """Waits for a condition while the window is blocked."""

    def blocked(condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline_s
            time.sleep(0.005)

    return blocked


@pytest.fixture
def settle(block, qapp):
    """Waits until a paused replay has got where it was sent, and draws one frame."""

    def settled(window):
        block(lambda: not window.feed.hurrying and window.feed.idle)
        window.refresh()
        qapp.processEvents()

    return settled


@pytest.fixture
def watch(qtbot, qapp, settle, compiled, wall, monkeypatch):
    def opened(spec, at=None, size=(1024, 600), **playing):
        """Paused at `at` seconds, or else playing."""

        def paused_bed(*args, **options):
            bed = open_bed(*args, **options)
            bed.feed.set_paused(at is not None)
            return bed

        monkeypatch.setattr("monitor.gui.bed.launch.open_bed", paused_bed)
        monkeypatch.setattr("monitor.gui.bed.window.Speaker", MuteSpeaker)
        window = open_window(str(spec), {}, None, **playing)
        qtbot.addWidget(window)
        window.resize(*size)
        window.activateWindow()
        qapp.processEvents()
        if at is not None:
            window.feed.hurry(at)
            settle(window)
        return window

    return opened


@pytest.fixture
def carried_out(wait, settle):
    """Waits for what the window has sent to other threads, and for a replay to get where that sent it."""

    def done(window):
        wait(lambda: not window.tasks.busy)
        settle(window)

    return done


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
