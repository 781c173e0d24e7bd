"""A board on a pseudo-terminal that can go wrong, and the real command watching it.

Its frames follow the makers' descriptions, and share no code with the emulator or the decoders.
"""

import json
import os
import queue
import struct
import subprocess
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

from monitor import Engine
from replay.simulator import Segment, simulate

PATIENCE_S = 90  # no test waits this long unless it fails


def ten_bit(mv):
    return int(np.clip(round(512 + 225 * mv), 1, 1022))


def cyton_frame(number, mv):
    sample = round(mv / 0.02235e-3).to_bytes(3, "big", signed=True)
    return b"\xa0" + bytes([number % 256]) + sample + bytes(21 + 6) + b"\xc0"


FRAMES = {
    "plain": lambda n, mv: b"%d\r\n" % ten_bit(mv),
    "millis": lambda n, mv: b"%d,%d\r\n" % (1200 + 4 * n, ten_bit(mv)),
    "labelled": lambda n, mv: b"ECG:%d\r\n" % ten_bit(mv),
    "faint": lambda n, mv: b"%d\r\n" % ten_bit(mv / 8),
    "p2": lambda n, mv: b"\xa5\x5a\x02" + struct.pack(">B6HB", n % 256, ten_bit(mv), *[300] * 5, 1),
    "healthypi5": lambda n, mv: (
        b"\x0a\xfa\x16\0\x02" + struct.pack("<i18x", round(2e4 * mv) or 1) + b"\0\x0b"
    ),
    "daisy": lambda n, mv: cyton_frame(2 * n + 1, mv) + cyton_frame(2 * n + 2, 90.0),
}


class Board:
    """Plays `signal` (mV) in real time. A `fault` takes each frame's number and bytes, and changes them."""

    def __init__(self, path, form, signal, fs):
        self.port, self.fault, self.on = str(path), None, True
        self.number = 0  # of the next sample
        self._frame, self._signal, self._fs, self._asked_first = FRAMES[form], signal, fs, form == "daisy"
        self._streaming, self._ends = not self._asked_first, None
        self._lock, self._stop = threading.Lock(), threading.Event()
        self.plug_in()
        self._thread = threading.Thread(target=self._play)
        self._thread.start()

    def play(self, signal):
        """From the next sample on."""
        self._signal = np.roll(signal, self.number)

    def plug_in(self):
        import tty

        with self._lock:
            self._ends = ours, theirs = os.openpty()
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            os.symlink(os.ttyname(theirs), self.port)

    def unplug(self):
        with self._lock:
            if self._ends:
                os.unlink(self.port)
                for end in self._ends:
                    os.close(end)
                self._ends = None

    def close(self):
        self._stop.set()
        self._thread.join()
        self.unplug()

    def _play(self):
        began_s = time.monotonic()
        while not self._stop.wait(0.02):
            numbers = range(self.number, int((time.monotonic() - began_s) * self._fs))
            self.number = numbers.stop
            fault = self.fault or (lambda _, frame: frame)
            frames = [fault(n, self._frame(n, self._signal[n % len(self._signal)])) for n in numbers]
            with self._lock, suppress(BlockingIOError):
                if self._ends:
                    os.write(self._ends[0], self._answer() + (b"".join(frames) if self._streaming else b""))

    def _answer(self):
        if not self._asked_first:
            return b""
        commands = b""
        with suppress(BlockingIOError):
            commands = os.read(self._ends[0], 64)
        self._streaming = self.on and b"v" not in commands and (self._streaming or b"b" in commands)
        if not self.on:
            return b"Failure: Communications timeout$$$" if commands else b""
        return b"OpenBCI V3 8-16 channel\nOn Daisy ADS1299 Device ID: 0x3E\n$$$" if b"v" in commands else b""


class Command:
    """`bedside run`, in a process of its own."""

    def __init__(self, arguments, **options):
        command = [sys.executable, "-m", "monitor", "run", "--no-gui", *map(str, arguments)]
        self.process = subprocess.Popen(command, **{"stdout": subprocess.PIPE} | options)
        self.events, self._lines = [], queue.SimpleQueue()
        self._reader = threading.Thread(
            target=lambda: [self._lines.put(x) for x in self.process.stdout or ()]
        )
        self._reader.start()

    def until(self, accepts):
        """The next event that is accepted."""
        deadline_s = time.monotonic() + PATIENCE_S
        while self.process.poll() is None or self._reader.is_alive() or not self._lines.empty():
            assert time.monotonic() < deadline_s, f"it never came; the alarms were {self.raised()}"
            with suppress(queue.Empty):
                self.events.append(json.loads(self._lines.get(timeout=0.1)))
                if accepts(self.events[-1]):
                    return self.events[-1]
        pytest.fail(f"the monitor ended with {self.process.returncode}; the alarms were {self.raised()}")

    def alarm(self, name, state="raised", saying=""):
        return self.until(
            lambda e: (e.get("name"), e.get("state")) == (name, state) and saying in e.get("reason", "")
        )

    def heart_rate(self):
        return self.until(lambda event: event.get("hr"))

    def vf_delay_s(self):
        """From the middle of the last normal window."""
        alarm = next((e for e in self.events if e.get("name") == "VF"), None) or self.alarm("VF")
        return alarm["at"] - max(e["t"] + 1.5 for e in self.events if e.get("label") == "NORMAL")

    def raised(self):
        return [(e["name"], e["reason"]) for e in self.events if e.get("state") == "raised"]

    def close(self):
        self.process.kill()
        self._reader.join()
        with self.process:
            pass


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """A first compilation would slow every test down."""
    Engine(360, ["II"]).push(simulate("sinus").signal[:3600, 0])


@pytest.fixture(autouse=True)
def no_desktop(monkeypatch):
    """No test asks the real desktop to stay awake, or hangs on the real battery's charge."""
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    monkeypatch.setattr("psutil.sensors_battery", lambda: None, raising=False)


@pytest.fixture(scope="session")
def ecg():
    """A minute of one rhythm: N, VT, VF or ASYS."""
    shapes = {"VT": (180, "V")}
    return lambda rhythm, fs=250: simulate([Segment(rhythm, 60, *shapes.get(rhythm, ()))], fs=fs).signal[:, 0]


@pytest.fixture
def board(tmp_path, ecg):
    if os.name == "nt":
        pytest.skip("needs a pseudo-terminal")
    boards = []

    def plug_in(form="plain", rhythm="N", fs=250):
        boards.append(Board(tmp_path / f"port{len(boards)}", form, ecg(rhythm, fs), fs))
        return boards[-1]

    yield plug_in
    for each in boards:
        each.close()


@pytest.fixture
def run():
    commands = []

    def start(*arguments, **options):
        commands.append(Command(arguments, **options))
        return commands[-1]

    yield start
    for command in commands:
        command.close()


@pytest.fixture
def wait():
    def until(condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while not (result := condition()):
            assert time.monotonic() < deadline_s, "it never came"
            time.sleep(0.02)
        return result

    return until
