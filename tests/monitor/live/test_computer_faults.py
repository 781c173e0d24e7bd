"""`bedside run` while its disk, its reader, its terminal or its computer goes wrong."""

import json
import os
import re
import select
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

import monitor

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs named pipes, terminals and signals")
IN_TIME_S = 10


def test_a_hung_disk_is_a_fault_and_vf_is_seen_and_then_recorded(board, run, ecg, wait, tmp_path):
    device = board()
    command = run(device.port, "--fs", 250, "--record", tmp_path / "disk")
    command.until(lambda event: event.get("label") == "NORMAL")
    trap = tmp_path / "disk" / "port0.hea-draft"  # opening a pipe that nobody reads waits for ever
    while not trap.is_fifo():
        with suppress(FileExistsError):
            os.mkfifo(trap)
    device.play(ecg("VF"))
    command.until(
        lambda _: {"VF", "MONITOR_FAULT"} <= {name for name, why in command.raised() if "analysis" not in why}
    )
    assert command.vf_delay_s() < IN_TIME_S
    assert any("the disk does not answer" in why for _, why in command.raised())
    trap.read_bytes()
    wait(lambda: '"VF"' in trap.with_suffix(".jsonl").read_text())


def test_a_reader_that_stops_is_a_fault_and_holds_up_nothing(board, run, wait, tmp_path):
    unread, pipe = os.pipe()
    os.set_blocking(pipe, False)
    with suppress(BlockingIOError):
        while True:
            os.write(pipe, b"\n")
    os.set_blocking(pipe, True)
    command = run(board(rhythm="VF").port, "--fs", 250, "--record", tmp_path, stdout=pipe)
    log = tmp_path / "port0.jsonl"
    wait(
        lambda: log.exists() and all(words in log.read_text() for words in ('"name":"VF"', "stopped taking"))
    )
    command.process.terminate()
    assert command.process.wait(60) == 0
    assert (
        next(e["at"] for e in map(json.loads, log.read_text().splitlines()) if e.get("name") == "VF")
        < IN_TIME_S
    )
    os.close(unread)
    os.close(pipe)


def test_no_key_freezes_a_latin_1_terminal_or_its_bell(board, run, ecg, wait):
    import fcntl
    import termios

    ours, theirs = os.openpty()
    modes, screen, device = termios.tcgetattr(theirs), bytearray(), board()

    def as_from_a_shell():
        fcntl.ioctl(theirs, termios.TIOCSCTTY, 0)
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # tests that run in the background inherit it ignored

    def shows(*texts):
        while select.select([ours], [], [], 0)[0]:
            screen.extend(os.read(ours, 1 << 16))
        return all(text in screen for text in texts)

    command = run(
        *(device.port, "--fs", 250, "--bed", "Süd 心"),
        stdin=theirs,
        stdout=theirs,
        env=os.environ | {"PYTHONIOENCODING": "latin-1", "TERM": "xterm"},
        start_new_session=True,
        preexec_fn=as_from_a_shell,
    )
    wait(lambda: shows("Bed Süd ?".encode("latin-1")))
    os.write(ours, b"\x13x\x04\x1a")  # Ctrl+S, a letter, Ctrl+D, Ctrl+Z
    screen.clear()
    device.play(ecg("VF"))
    wait(lambda: shows(b"*** VF", b"\a"))
    os.write(ours, b"\r")
    wait(lambda: shows(b"(acknowledged)"))
    os.write(ours, b"\x03")
    wait(lambda: shows() and command.process.poll() is not None)
    assert (command.process.returncode, termios.tcgetattr(theirs)) == (0, modes)
    os.close(ours)
    os.close(theirs)


def test_a_suspension_is_an_alarm_that_stays_and_says_how_long(board, run, ecg):
    device = board()
    command = run(device.port, "--fs", 250)
    command.until(lambda event: event["type"] == "vitals")
    began_s = time.monotonic()
    command.process.send_signal(signal.SIGSTOP)
    device.play(ecg("VF"))
    time.sleep(3.5)
    command.process.send_signal(signal.SIGCONT)
    alarm = command.alarm("MONITOR_FAULT", saying="unwatched")
    assert 3 <= int(re.search(r"unwatched for (\d+) s", alarm["reason"])[1]) <= time.monotonic() - began_s + 1
    command.alarm("VF")
    faults = [event for event in command.events if event.get("name") == "MONITOR_FAULT"]
    assert "unwatched" in faults[-1]["reason"]


def test_analysis_starts_with_no_folder_for_compiled_code(run):
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": "/dev/null/cache",
    }
    command = run("sim:vf", "--start", 30, "--speed", 4, env=os.environ | nowhere)
    assert command.alarm("VF")["at"] < 30 + IN_TIME_S


def test_analysis_starts_with_an_emptied_cache(run, tmp_path):
    for package in ("dsp", "models", "replay", "monitor"):
        shutil.copytree(Path(monitor.__file__).parents[1] / package, tmp_path / package)
    if not (indexes := list(tmp_path.rglob("*.nbi"))):
        pytest.skip("the compiled code is kept elsewhere")
    for index in indexes:
        index.write_bytes(b"")
    command = run("sim:vf", "--start", 30, "--speed", 4, cwd=tmp_path)
    assert command.alarm("VF")["at"] < 30 + IN_TIME_S


def test_a_reader_may_leave_a_replay_but_a_patients_monitor_says_that_it_has_stopped(board, run):
    gone, pipe = os.pipe()
    os.close(gone)
    inputs = (["sim:sinus"], [board().port, "--fs", 250])
    replay, live = (run(*spec, stdout=pipe, stderr=subprocess.PIPE, text=True).process for spec in inputs)
    os.close(pipe)
    assert (replay.stderr.read(), replay.wait()) == ("", 0)
    assert (live.stderr.read().startswith("bedside: monitoring has stopped"), live.wait()) == (True, 2)
