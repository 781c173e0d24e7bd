"""Beds on this computer, with no window."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import psutil
import pytest

from monitor.cli import main, ward_shares
from monitor.events import Alarm
from monitor.ward.plan import BedPlan
from monitor.ward.sound import WardSound
from replay.recorder import Recorder
from replay.simulator import simulate
from replay.source import SourceInfo


def ward_file(folder, speed='"max"', **inputs):
    beds = (f'[[bed]]\nname = "{name}"\ninput = "{spec}"\nspeed = {speed}\n' for name, spec in inputs.items())
    (folder / "ward.toml").write_text("".join(beds))
    return str(folder / "ward.toml")


def printed(capfd, *arguments):
    with pytest.raises(SystemExit) as exit:
        main([*map(str, arguments), "--no-gui"])
    assert exit.value.code == 0
    return [json.loads(line) for line in capfd.readouterr().out.splitlines()]


def without_faults(lines):
    """A slow machine may raise them."""
    return [line for line in lines if line.get("name") != "MONITOR_FAULT"]


@pytest.mark.parametrize("processes", [1, 2])
def test_piped_each_bed_has_the_log_that_run_gives_it(tmp_path, capfd, monkeypatch, processes):
    monkeypatch.setattr(ward_shares, "shares_for", lambda beds: processes)
    inputs = {"a": "sim:vf", "../b": "sim:vt"}
    lines = printed(capfd, "ward", ward_file(tmp_path, **inputs), "--record", tmp_path / "kept")
    for name, spec in inputs.items():
        alone = printed(capfd, "run", spec, "--speed", "max", "--record", tmp_path / "alone")
        assert without_faults(line for line in lines if line["bed"] == name) == [
            {"bed": name} | line for line in without_faults(alone)
        ]
    assert {header.parent.name for header in tmp_path.glob("kept/*/*.hea")} == {"a", "%2E%2E%2Fb"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_share_that_dies_is_a_fault_and_starts_again(tmp_path, undo):
    script = "from monitor.cli import main, ward_shares as s; s.shares_for = lambda beds: 2; main()"
    command = [
        sys.executable,
        "-c",
        script,
        "ward",
        ward_file(tmp_path, 1, a="demo:208", b="demo:208"),
        "--no-gui",
    ]
    ward = undo.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
    undo.callback(ward.kill)
    lines = map(json.loads, ward.stdout)
    next(line for line in lines if line["bed"] == "b")
    (share,) = (child for child in psutil.Process(ward.pid).children() if child.cmdline()[-2] == "1")
    share.kill()
    assert next(line for line in lines if "process died" in line.get("reason", ""))["bed"] == "b"
    next(line for line in lines if (line["bed"], line["type"]) == ("b", "start"))
    shares = psutil.Process(ward.pid).children()
    ward.send_signal(signal.SIGTERM)
    ward.communicate()
    assert not any(share.is_running() for share in shares)


def test_an_absent_input_shows_no_signal_touches_no_other_bed_and_is_taken_when_it_comes(tmp_path, open_ward):
    def broken(spec):
        raise ZeroDivisionError

    late = BedPlan("late", str(tmp_path / "late" / "vt"), speed=None)
    ward = open_ward([late, BedPlan("broken", "x", opener=broken), BedPlan("well", "sim:vf", speed=None)])
    ward.until_alarm("late", "NO_SIGNAL", "not found")
    ward.until_alarm("broken", "NO_SIGNAL", "ZeroDivisionError")
    ward.until_alarm("well", "VF")
    assert not ward.finished

    made = simulate("vt")
    with closing(Recorder(tmp_path / "draft", SourceInfo("vt", 360, made.leads, "simulated"))) as recorder:
        recorder.write(made.signal)
    shutil.move(tmp_path / "draft", tmp_path / "late")
    ward.until_alarm("late", "VT")
    alarms = [
        (event.name, event.state) for bed, event in ward.log if bed == "late" and isinstance(event, Alarm)
    ]
    assert alarms[:2] == [("NO_SIGNAL", "raised"), ("NO_SIGNAL", "ended")]
    assert ward.bed("late").feed.info.leads == made.leads


def test_a_bed_that_cannot_be_recorded_is_still_monitored(tmp_path, open_ward):
    (tmp_path / "4").touch()
    ward = open_ward([BedPlan("4", "sim:vf", speed=None)], record_dir=tmp_path)
    ward.until_alarm("4", "VF")
    ward.until_alarm("4", "MONITOR_FAULT", "cannot record")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_on_a_terminal_the_demonstration_says_what_it_is(undo):
    screen, terminal = os.openpty()
    undo.callback(os.close, screen)
    command = [sys.executable, "-m", "monitor", "ward", "--no-gui"]
    ward = undo.enter_context(subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal))
    undo.callback(ward.kill)
    os.close(terminal)
    shown = b""
    while not all(words in shown for words in (b"DEMONSTRATION", b"Demo 8", b"SIMULATED", b"Ctrl+C")):
        shown += os.read(screen, 65536)
    assert b"Traceback" not in shown


class Alarming:
    """A ward of quiet beds, whose boards the test fills."""

    def __init__(self, ward):
        self.ward, self.sound = ward, WardSound(ward)
        ward.until(lambda: ward.finished)

    def raises(self, bed, name, priority, **more):
        self.ward.bed(bed).board.update([Alarm(name, "raised", priority, 0, 0, "why", **more)])

    def tones(self, first_s, last_s):
        return [(t, tone) for t in range(first_s, last_s) if (tone := self.sound.tone_due(t))]


@pytest.fixture
def alarming(open_ward):
    return Alarming(open_ward(BedPlan(name, "sim:sinus", speed=None, start_s=119) for name in "abc"))


def test_the_gravest_unacknowledged_alarm_sounds_and_many_sound_as_one(alarming):
    alarming.raises("a", "BRADY", "medium")
    assert alarming.tones(0, 3) == [(0, "medium")]
    alarming.raises("b", "VT", "high")
    assert alarming.tones(3, 5) == [(3, "high")]
    alarming.raises("c", "VF", "high")
    tones = alarming.tones(5, 40)
    assert tones[0] == (5, "high")
    assert {(tone, later - earlier) for (earlier, _), (later, tone) in pairwise(tones)} == {("high", 8)}
    assert [alarm.bed_name for alarm in alarming.ward.alarms()] == ["c", "b", "a"]
    for bed in "bc":
        board = alarming.ward.bed(bed).board
        board.update(replace(entry.alarm, state="acknowledged") for entry in board.entries())
    assert alarming.tones(40, 50) == [(40, "medium")]
    assert alarming.ward.alarms()[0].bed_name == "a"


def test_an_audio_pause_does_not_silence_an_arrest_in_another_bed(alarming):
    alarming.raises("a", "VT", "high")
    alarming.sound.toggle_pause(0)
    assert not alarming.tones(0, 20)
    alarming.raises("b", "VF", "high")
    assert alarming.tones(20, 21) == [(20, "high")]


def test_a_recurring_alarm_that_has_backed_off_leaves_room_for_a_technical_one(alarming):
    alarming.raises("a", "BRADY", "medium", returns=3)
    assert len(alarming.tones(0, 500)) < 7
    alarming.raises("b", "LEAD_OFF", "technical")
    assert [tone for _, tone in alarming.tones(500, 600)] == ["technical"] * 4
