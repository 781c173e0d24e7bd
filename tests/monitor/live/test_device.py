"""The whole path from an emulated board, through the commands, to events and a recording."""

import json
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import pytest
import wfdb

from monitor import Settings
from monitor.eventlog import event_line
from monitor.live import Feed
from monitor.playback import play
from replay.devices.emulator import Emulator, rate_of
from replay.inputs import open_source
from replay.simulator import Segment, simulate

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal and SIGKILL")


@contextmanager
def bedside(*arguments):
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(feed, name, state):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        if any(e.type == "alarm" and (e.name, e.state) == (name, state) for e in feed.drain()):
            return
        time.sleep(0.02)
    pytest.fail(f"{name} was never {state}")


def test_unplugging_raises_no_signal_and_the_monitor_reconnects(tmp_path):
    ecg = simulate("sinus", fs=rate_of("olimex")).signal
    with closing(Emulator("olimex", ecg, tmp_path / "port")) as board:
        feed = Feed(open_source(board.port, device="olimex", fs=250), Settings())
        feed.start()
    try:
        wait_for(feed, "NO_SIGNAL", "raised")
        unplugged_s = feed.now_s
        assert feed.clock_s > unplugged_s + 1.5
        with closing(Emulator("olimex", ecg, tmp_path / "port")):
            wait_for(feed, "NO_SIGNAL", "ended")
        assert feed.now_s > unplugged_s + 1.5
    finally:
        feed.stop()


@pytest.mark.parametrize("device", ["lines", "olimex", "protocentral", "cyton"])
def test_a_loose_lead_on_any_board_is_lead_off(device):
    ecg = simulate([Segment("N", 2), Segment("LEAD_OFF", 60)], fs=rate_of(device)).signal
    with closing(Emulator(device, ecg)) as board:
        feed = Feed(open_source(board.port, device=device, fs=rate_of(device)), Settings())
        feed.start()
        try:
            wait_for(feed, "LEAD_OFF", "raised")
        finally:
            feed.stop()


@pytest.mark.parametrize("live", [True, False])
def test_a_killed_recording_opens_lacks_under_a_second_and_replays_alike(tmp_path, live):
    with bedside("simulate", "bigeminy", "--device", "protocentral") as board:
        port = board.stdout.readline().strip()
        source = [port, "--device", "protocentral"] if live else ["demo:208", "--speed", "40"]
        with bedside("run", *source, "--no-gui", "--record", tmp_path) as monitor:
            printed, last_beat_s = [], math.inf
            for line in monitor.stdout:
                printed.append(json.loads(line))
                if printed[-1]["type"] != "beat":
                    continue
                # While analysis catches up, seconds of events come within the same moment.
                caught_up, last_beat_s = time.monotonic() - last_beat_s > 0.7, time.monotonic()
                if printed[-1]["at"] >= (6 if live else 100) and (caught_up or not live):
                    monitor.send_signal(signal.SIGKILL)
                    break
    (header,) = tmp_path.glob("*.hea")
    base = str(header.with_suffix(""))
    record, marks = wfdb.rdrecord(base), wfdb.rdann(base, "mon")
    assert record.sig_len / record.fs > printed[-1]["at"] - 1
    whole = [event for event in printed[1:] if event["at"] < printed[-1]["at"] - 1]
    beats = [event["label"] for event in whole if event["type"] == "beat"]
    assert [symbol for symbol in marks.symbol if symbol != '"'][: len(beats)] == beats != []
    logged = [json.loads(line) for line in header.with_suffix(".jsonl").read_text().splitlines()]
    replayed = [json.loads(event_line(event)) for event in play(open_source(base))[0]]

    def of_the_patient(events):
        return [event for event in events if event.get("name") != "MONITOR_FAULT"]

    expected = of_the_patient(whole)
    assert of_the_patient(logged[1:])[: len(expected)] == replayed[: len(expected)] == expected
