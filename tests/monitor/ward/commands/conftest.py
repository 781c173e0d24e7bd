"""The real commands in processes of their own, with boards, a slow network and a webhook, all on loopback."""

import json
import os
import select
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from monitor import Engine
from monitor.lab.bench.ward_broker import HOST
from monitor.settings_file import save_toml
from replay.devices.emulator import Emulator
from replay.simulator import Segment, simulate

PATIENCE_S = 120  # only a test that has already failed waits this long
DRIVEN = Path(__file__).with_name("driven.py")
SHAPES = {"VT": (180, "V"), "SBR": (44, "N")}


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Or each process would compile for itself."""
    if sys.platform == "win32":
        pytest.skip("needs pseudo-terminals and signals")
    Engine(360, ["II"]).push(simulate("sinus").signal[:3600, 0])


@pytest.fixture(autouse=True)
def no_receiver_of_the_users(monkeypatch):
    monkeypatch.delenv("BEDSIDE_NOTIFY", raising=False)
    monkeypatch.setenv("no_proxy", HOST)


class Process:
    """Keeps each JSON line that it prints."""

    def __init__(self, command, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen([sys.executable, *map(str, command)], text=True, **pipes, **options)
        self.lines, self.errors = [], []
        self._readers = [
            threading.Thread(target=self._read),
            threading.Thread(target=lambda: self.errors.extend(self.process.stderr)),
        ]
        for reader in self._readers:
            reader.start()

    def _read(self):
        for line in self.process.stdout:
            with suppress(ValueError):  # cut short by a kill
                self.lines.append(self._parsed(json.loads(line)))

    def _parsed(self, values):
        return values

    def until(self, condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while not (result := self.lines and condition()):
            assert time.monotonic() < deadline_s and self.process.poll() is None, (
                self.lines[-1:],
                self.errors,
            )
            time.sleep(0.05)
        return result

    def line(self, **wanted):
        return self.until(lambda: next((x for x in self.lines if wanted.items() <= x.items()), None))

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE_S)
        self.kill()

    def kill(self):
        self.process.kill()
        for reader in self._readers:
            reader.join()
        with suppress(BrokenPipeError), self.process:
            pass
        assert "Traceback" not in "".join(self.errors), "".join(self.errors)


class Picture(dict):
    """What a window showed at one moment."""

    def bed(self, name=None):
        """With no name, the only one."""
        return next((bed for bed in self["beds"] if name in (None, bed["name"])), None) or {"fields": []}

    def says(self, name=None):
        bed = self.bed(name)
        return " ".join([*bed["fields"], bed.get("notes", "")])

    def is_calm(self, name=None):
        return "*" not in self.says(name) and self.bed(name).get("rate", "--") != "--"

    @property
    def names(self):
        return [bed["name"] for bed in self["beds"]]

    @property
    def listed(self):
        return "\n".join(self["list"])


class Window(Process):
    def __init__(self, arguments, unusual, **options):
        self._ordered = 0
        super().__init__([DRIVEN, json.dumps(unusual), *arguments], **options)

    def _parsed(self, values):
        return Picture(values, wall_s=time.monotonic())

    @property
    def now(self):
        return self.until(lambda: self.lines[-1])

    def shows(self, name, *words):
        return self.until(lambda: (now := self.now) and all(w in now.says(name) for w in words) and now)

    def showed(self, words, since):
        """The first such picture of its only bed, however brief."""
        return self.until(
            lambda: next(
                (x for x in self.lines if x["wall_s"] >= since["wall_s"] and words in x.says()), None
            )
        )

    def lists(self, words):
        return self.until(lambda: words in (now := self.now).listed and now)

    def calm(self, *names):
        return self.until(lambda: all(map((now := self.now).is_calm, names or [None])) and now)

    def tones(self, since):
        return [tone for line in self.lines if line["wall_s"] > since["wall_s"] for tone in line["tones"]]

    def sounds(self, priority, since):
        self.until(lambda: priority in self.tones(since))

    def watched_for(self, seconds):
        """The pictures of that long."""
        first = len(self.lines)
        end_s = self.now["wall_s"] + seconds
        self.until(lambda: self.now["wall_s"] > end_s)
        return self.lines[first:]

    def do(self, kind, value=None):
        self._ordered += 1
        print(json.dumps([kind, value]), file=self.process.stdin, flush=True)
        return self.until(lambda: (now := self.now)["done"] == self._ordered and now)

    def press(self, key):
        return self.do("press", key)

    def agree_to(self, key, bed=None, typed=None):
        """Presses a key that asks a question, in a ward with that bed open."""
        if bed:
            self.do("click", bed)
        self.press(key)
        if typed:
            self.do("type", typed)
        answered = self.do("agree")
        return self.press("Esc") if bed else answered

    def acknowledge(self, bed):
        self.do("click", bed)
        self.press("A")
        return self.press("Esc")


class Terminal:
    """A command on a pseudo-terminal."""

    def __init__(self, arguments):
        self._ours, theirs = os.openpty()
        environment = os.environ | {
            "TERM": "xterm",
            "COLUMNS": "160",
            "LINES": "30",
            "PYTHONIOENCODING": "utf-8",
        }
        command = [sys.executable, "-m", "monitor", *map(str, arguments), "--no-gui"]
        self.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
        os.close(theirs)
        self._written = bytearray()
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        with suppress(OSError):
            while written := os.read(self._ours, 1 << 16):
                self._written += written

    def type(self, keys):
        self._written.clear()
        os.write(self._ours, keys.encode())

    def shows(self, *words):
        """Since the last keys."""
        deadline_s = time.monotonic() + PATIENCE_S
        while not all(each.encode() in self._written for each in words):
            assert time.monotonic() < deadline_s and self.process.poll() is None, self._written[
                -3000:
            ].decode(errors="replace")
            time.sleep(0.05)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()
        os.close(self._ours)


@pytest.fixture
def started(undo):
    def kept(process):
        undo.callback(process.kill)
        return process

    return kept


@pytest.fixture
def window(started):
    return lambda *arguments, **unusual: started(Window(arguments, unusual))


@pytest.fixture
def piped(started):
    return lambda *arguments, **options: started(
        Process(["-m", "monitor", *arguments, "--no-gui"], **options)
    )


@pytest.fixture
def terminal(started):
    return lambda *arguments: started(Terminal(arguments))


@cache
def ecg(rhythm):
    return simulate([Segment(rhythm, 60, *SHAPES.get(rhythm, ()))], fs=250).signal


class Board:
    """A Cyton on a patient. With a `serial_number` or a `location`, the computer lists it as a USB device."""

    def __init__(self, port, usb, serial_number, location):
        self.rhythm, self._usb, self._emulator = "N", usb, None
        self._identity = {"vid": 0x403, "pid": 0x6015, "serial_number": serial_number, "location": location}
        self.plug_in(port)

    @property
    def arguments(self):
        return [self.port, "--device", "cyton", "--fs", 250]

    @property
    def table(self):
        return {"input": str(self.port), "device": "cyton", "fs": 250}

    def play(self, rhythm):
        self.rhythm = rhythm
        if self._emulator:
            self._emulator._signal = ecg(rhythm)

    def plug_in(self, port):
        self.port, self._emulator = port, Emulator("cyton", ecg(self.rhythm), port)
        if self._identity["serial_number"] or self._identity["location"]:
            self._list([*self._others(), self._identity | {"device": os.path.realpath(port)}])

    def unplug(self):
        if self._emulator:
            self._list(self._others())
            self._emulator.close()
            self._emulator = None

    def _others(self):
        ports = json.loads(self._usb.read_text())
        return [port for port in ports if port["device"] != os.path.realpath(self.port)]

    def _list(self, ports):
        (draft := self._usb.with_suffix(".new")).write_text(json.dumps(ports))
        draft.replace(self._usb)


@pytest.fixture
def usb(tmp_path):
    (path := tmp_path / "usb.json").write_text("[]")
    return path


@pytest.fixture
def board(tmp_path, usb, undo):
    def plugged_in(name, rhythm="N", serial_number=None, location=None):
        made = Board(tmp_path / f"port-{name}", usb, serial_number, location)
        undo.callback(made.unplug)
        made.play(rhythm)
        return made

    return plugged_in


@pytest.fixture
def exchange():
    """Unplugs two boards, and lets their ports' names come back exchanged."""

    def exchanged(one, other, meanwhile=lambda: None):
        ports = one.port, other.port
        one.unplug()
        other.unplug()
        meanwhile()
        other.plug_in(ports[0])
        one.plug_in(ports[1])

    return exchanged


@pytest.fixture
def ward_file(tmp_path):
    """Takes each bed's board or table by its name, or None for a remote one."""

    def written(beds, name="ward.toml"):
        tables = [
            {"name": bed} | (getattr(how, "table", how) or {"remote": True}) for bed, how in beds.items()
        ]
        save_toml({"format": 1, "bed": tables}, tmp_path / name)
        return tmp_path / name

    return written


class Proxy:
    """Stands before the broker. `lag_s` holds up every connection, and a backlog only the present ones."""

    def __init__(self, broker):
        self.lag_s, self.connections, self._broker = 0.0, 0, broker
        self._backlogs_s = {}
        self._server, self._closed = socket.create_server((HOST, 0)), threading.Event()
        self.url = f"mqtt://{HOST}:{self._server.getsockname()[1]}"
        self._threads = [threading.Thread(target=self._accept)]
        self._threads[0].start()

    def add_backlog(self, seconds):
        for connection in list(self._backlogs_s):
            self._backlogs_s[connection] += seconds

    def close(self):
        self._closed.set()
        for thread in self._threads:
            thread.join()
        self._server.close()

    def _accept(self):
        while not self._closed.is_set():
            if select.select([self._server], [], [], 0.1)[0]:
                self.connections += 1
                self._threads.append(threading.Thread(target=self._relay, args=[self._server.accept()[0]]))
                self._threads[-1].start()

    def _relay(self, client):
        self._backlogs_s[client] = 0.0
        with suppress(OSError), client, socket.create_connection((HOST, self._broker.port)) as broker:
            held, sending = [], [client, broker]
            while not self._closed.is_set():
                for end in select.select(sending, [], [], 0.02)[0]:
                    held.append((time.monotonic(), broker if end is client else client, end.recv(1 << 16)))
                    if not held[-1][2]:
                        sending.remove(end)
                while held and time.monotonic() - held[0][0] >= self.lag_s + self._backlogs_s[client]:
                    _, to, content = held.pop(0)
                    if not content:
                        return
                    to.sendall(content)


@pytest.fixture
def proxy(mosquitto, undo):
    def made():
        undo.callback((each := Proxy(mosquitto)).close)
        return each

    return made


class Webhook(ThreadingHTTPServer):
    """`answer` is a status code, or None to hang. `taken` has the messages that were answered 200."""

    def __init__(self):
        self.answer, self.taken, self._closed = 200, [], threading.Event()
        super().__init__((HOST, 0), self._handler())
        self.url = f"json://{HOST}:{self.server_port}/hook/s3cret"
        threading.Thread(target=self.serve_forever, args=[0.05]).start()

    def _handler(webhook):
        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message, answer = (
                    json.loads(self.rfile.read(int(self.headers["Content-Length"]))),
                    webhook.answer,
                )
                if answer is None:
                    webhook._closed.wait()
                    return
                if answer == 200:
                    webhook.taken.append(message)
                self.send_response(answer)
                self.end_headers()

            def log_message(self, *_):
                pass

        return Handler

    def titles(self, words=""):
        return [message["title"] for message in self.taken if words in message["title"]]

    def close(self):
        self._closed.set()
        self.shutdown()
        self.server_close()


@pytest.fixture
def webhook(undo):
    pytest.importorskip("apprise")

    def made():
        undo.callback((each := Webhook()).close)
        return each

    return made
