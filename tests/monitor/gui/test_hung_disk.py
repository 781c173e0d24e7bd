"""A disk that does not answer holds up neither the window nor an alarm."""

import builtins
import io
import os
import subprocess
import sys
import threading

import psutil
import pytest

from models.runtime.store import SHIPPED
from monitor import Limits, Settings
from monitor.gui.background import MOST_AT_ONCE, SLOW_S
from monitor.live.preferences import Preferences


class Disk:
    """While it hangs, whoever touches its folder waits. The window's thread is noted instead."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.touched_by_the_window = folder, []
        self.answers, self.waited_for = threading.Event(), threading.Event()
        for module, name in (
            (builtins, "open"),
            (io, "open"),
            *((os, n) for n in ("stat", "mkdir", "replace")),
        ):
            monkeypatch.setattr(module, name, self._hanging(getattr(module, name)))

    def _hanging(self, call):
        def hanging(path, *args, **options):
            if not self.answers.is_set() and str(path).startswith(str(self.folder)):
                if threading.current_thread() is threading.main_thread():
                    self.touched_by_the_window.append(path)
                else:
                    self.waited_for.set()
                    self.answers.wait()
            return call(path, *args, **options)

        return hanging


@pytest.fixture
def hang(config_folder, monkeypatch):
    disks = []
    yield lambda: disks.append(Disk(config_folder, monkeypatch)) or disks[0]
    for disk in disks:
        disk.answers.set()
        assert not disk.touched_by_the_window


def save_a_strip(window, folder, name="strip.pdf"):
    window.commands["Save strip"].trigger()
    window.dialogs.shown.path.setText(str(folder / name))
    window.dialogs.shown.submit()


def change_a_limit(window, _, bpm=130):
    window.commands["Settings"].trigger()
    window.dialogs.shown.numbers["tachy_bpm"].setValue(bpm)
    window.dialogs.shown.submit()


def choose_a_model(window, folder):
    window.commands["Settings"].trigger()
    window.dialogs.shown.models["beat"].setCurrentText(str(folder / "model.npz"))
    window.dialogs.shown.submit()


def change_the_view(window, _):
    window.commands["Grid"].trigger()


def open_a_file(window, folder):
    window.dialogs.open(str(folder / "ecg.csv"))


@pytest.mark.parametrize("act", [save_a_strip, change_a_limit, choose_a_model, change_the_view, open_a_file])
def test_vf_shows_and_sounds_while_the_disk_hangs(watch, hang, block, settle, carried_out, wall, act):
    window, disk = watch("sim:vf", 20), hang()
    act(window, disk.folder)
    block(disk.waited_for.is_set)
    window.refresh()
    wall.now_s += SLOW_S
    window.feed.hurry(45)
    settle(window)
    block(lambda: "high" in window.speaker.played)
    assert window.banner.patient.title == "*** VF" and "Still " in window.footer.text()
    disk.answers.set()
    carried_out(window)
    assert "Still " not in window.footer.text()


USER = """
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
import monitor.cli, monitor.gui.bed.window

def act():
    window = next(w for w in app.topLevelWidgets() if isinstance(w, monitor.gui.bed.window.MonitorWindow))
    if not window.display.grid:
        window.commands["Grid"].trigger()
        window.feed.set_speed(None)
    elif window.banner.patient.title == "*** VF" and "Still saving" in window.footer.text():
        print(window.windowTitle().split()[1], window.banner.patient.title)
        timer.stop()
        window.close()

monitor.gui.bed.window.CLOSING_S = 0
app, timer = QApplication([]), QTimer(interval=20)
timer.timeout.connect(act)
timer.start()
monitor.cli.main()
"""


@pytest.mark.skipif(
    not hasattr(os, "mkfifo"), reason="needs a named pipe, which never opens without a reader"
)
def test_the_real_command_shows_vf_and_ends_while_a_save_hangs(config_folder, compiled):
    os.mkfifo(config_folder / "display.toml.new")
    command = [sys.executable, "-c", USER, "run", "sim:vf", "--bed", "4"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (ran.returncode, ran.stdout) == (0, "4 *** VF\n"), ran.stderr


def test_limits_hold_at_once_and_the_last_are_saved_when_the_disk_returns(watch, hang, carried_out):
    window, disk = watch("sim:sinus", 1), hang()
    for bpm in (130, 140, 150):
        change_a_limit(window, disk.folder, bpm)
        assert window.feed.settings.limits.tachy_bpm == bpm
    disk.answers.set()
    carried_out(window)
    assert Preferences().settings == Settings(Limits(tachy_bpm=150))


def test_a_model_that_loads_late_does_not_undo_later_limits(watch, hang, block, carried_out):
    window, disk = watch("sim:sinus", 1), hang()
    disk.answers.set()
    (disk.folder / "model.npz").write_bytes((SHIPPED / "qrs-linear.npz").read_bytes())
    disk.answers.clear()
    choose_a_model(window, disk.folder)
    block(disk.waited_for.is_set)
    change_a_limit(window, disk.folder)
    disk.answers.set()
    carried_out(window)
    assert window.feed.settings == Preferences().settings == Settings(Limits(tachy_bpm=130))


def test_a_file_that_opens_late_does_not_displace_a_later_choice(watch, hang, wait):
    window, disk = watch("demo:208", 1), hang()
    disk.answers.set()
    (disk.folder / "ecg.csv").write_text("0.1\n0.9\n" * 999)
    disk.answers.clear()
    window.dialogs.open(str(disk.folder / "ecg.csv"), fs=250)
    window.commands["Simulated arrest"].trigger()
    wait(lambda: window.feed.info.name == "sim-arrest")
    disk.answers.set()
    wait(lambda: not window.tasks.busy)
    assert window.feed.info.name == "sim-arrest"


def test_another_disk_can_be_used_meanwhile_and_waiting_is_bounded(watch, hang, wait, tmp_path):
    window, disk = watch("sim:sinus", 10), hang()
    save_a_strip(window, disk.folder)
    save_a_strip(window, tmp_path)
    wait(lambda: f"Saved {tmp_path}" in window.footer.text())
    for number in range(MOST_AT_ONCE):
        window.tasks.run(f"waiting {number}", disk.answers.wait)
    assert "does not answer" in window.footer.text()
    disk.answers.set()


def test_the_window_closes_while_the_disk_hangs(watch, hang, block, monkeypatch):
    monkeypatch.setattr("monitor.gui.bed.window.CLOSING_S", 0)
    window, disk = watch("sim:sinus", 1), hang()
    change_the_view(window, disk.folder)
    block(disk.waited_for.is_set)
    assert window.close() and window.tasks.busy


def test_closing_waits_for_what_is_being_saved(watch, monkeypatch, tmp_path):
    monkeypatch.setattr("monitor.gui.bed.window.CLOSING_S", float("inf"))
    window = watch("sim:sinus", 10)
    save_a_strip(window, tmp_path)
    for _ in range(3):
        change_the_view(window, tmp_path)
    window.close()
    assert (tmp_path / "strip.pdf").exists() and Preferences().display.grid


def test_the_defaults_apply_when_what_is_remembered_cannot_be_reached(hang, monkeypatch):
    monkeypatch.setattr("monitor.live.preferences.PATIENCE_S", 0.01)
    hang()
    preferences = Preferences()
    assert preferences.settings == Settings() and "does not answer" in preferences.problem


def chooser(monkeypatch, code):
    monkeypatch.setattr("monitor.gui.browse.CHOOSER", (sys.executable, "-c", code))


def test_the_file_dialog_is_another_process_whose_choice_is_used(watch, wait, monkeypatch, tmp_path):
    chooser(monkeypatch, f"import json; print(json.dumps({str(tmp_path / 'é b.pdf')!r}))")
    window = watch("sim:sinus", 10)
    window.commands["Save strip"].trigger()
    window.dialogs.shown.browse.click()
    wait(lambda: window.dialogs.shown is None)
    assert (tmp_path / "é b.pdf").exists()


def test_a_stuck_file_dialog_ends_with_the_dialog_that_opened_it(watch, wait, monkeypatch):
    def stuck():
        return [child for child in psutil.Process().children() if "open" in child.cmdline()]

    chooser(monkeypatch, "import time; time.sleep(600)")
    window = watch("sim:sinus", 1)
    window.commands["Open"].trigger()
    window.dialogs.shown.browse.click()
    wait(stuck)
    window.dialogs.shown.reject()
    wait(lambda: not window.tasks.busy)
    assert not stuck()
