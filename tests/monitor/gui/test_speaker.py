import queue
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.gui.speaker import SILENT_S, Output, Speaker
from monitor.gui.tones import burst


@pytest.fixture
def card(monkeypatch):
    """A sound card that asks for samples only when the test does. `streams` gets each one that is started."""
    card = SimpleNamespace(now_s=0.0, present=True, answers=threading.Event(), streams=queue.SimpleQueue())
    card.answers.set()

    class FakeOutput:
        def __enter__(self):
            card.answers.wait()
            self.check()
            return self

        def __exit__(self, *_):
            pass

        def start(self, samples):
            card.streams.put(samples)

        def check(self):
            if not card.present:
                raise OSError

    monkeypatch.setattr("monitor.gui.speaker.Output", FakeOutput)
    monkeypatch.setattr("monitor.gui.speaker.monotonic", lambda: card.now_s)
    monkeypatch.setattr("monitor.gui.speaker.RETRY_S", 0.01)
    yield card
    card.answers.set()


@pytest.fixture
def speaker(card):
    speakers = []
    yield lambda: speakers.append(Speaker()) or speakers[0]
    speakers[0].close()


def heard(stream, frames):
    return np.frombuffer(stream.send(frames), "float32")


@pytest.mark.parametrize(("priority", "pulses"), [("high", 10), ("medium", 3), ("technical", 1)])
def test_tones_have_their_number_of_pulses(priority, pulses):
    sound = burst(priority)
    assert (np.diff(np.flatnonzero(sound)) > 1000).sum() + 1 == pulses
    assert np.abs(sound).max() <= 1


def test_a_burst_is_played_whole_between_silences_and_can_be_stopped(card, speaker):
    sounding, stream, tone = speaker(), card.streams.get(timeout=300), burst("medium")
    assert not heard(stream, 500).any()
    sounding.play("medium")
    played = np.concatenate([heard(stream, 3000) for _ in range(20)])
    np.testing.assert_allclose(played, np.pad(tone, (0, len(played) - len(tone))), atol=1e-6)
    sounding.play("high")
    assert heard(stream, 500).any()
    sounding.stop()
    assert not heard(stream, 500).any()


def test_a_card_that_is_unplugged_is_missed_and_found_again(card, speaker, block):
    sounding = speaker()
    heard(card.streams.get(timeout=300), 10)
    assert sounding.available
    card.present = False
    block(lambda: not sounding.available)
    sounding.play("high")
    card.present = True
    assert not heard(card.streams.get(timeout=300), 500).any()  # the alarm may be long over
    assert sounding.available


def test_a_card_that_hangs_holds_nobody_up_and_is_missed(card, speaker):
    card.answers.clear()
    sounding = speaker()
    sounding.play("high")
    card.now_s += SILENT_S
    assert not sounding.available


def test_sound_is_missed_when_its_library_cannot_be_loaded(card, speaker, block, monkeypatch):
    monkeypatch.setattr("monitor.gui.speaker.Output", Output)
    monkeypatch.setitem(sys.modules, "miniaudio", None)
    sounding = speaker()
    block(lambda: not sounding.available)


@pytest.fixture
def sound_server(monkeypatch, block):
    """Starts a PulseAudio of the test's own, whose one sink plays to nowhere."""
    if not shutil.which("pulseaudio"):
        pytest.skip("install pulseaudio to test against a real sound server")
    servers = []
    monkeypatch.setattr("monitor.gui.speaker.BACKENDS", ("PULSEAUDIO",))

    def listening():
        with socket.socket(socket.AF_UNIX) as client:
            return client.connect_ex(str(address)) == 0

    def start(sink):
        modules = (f"null-sink sink_name={sink}", f"native-protocol-unix socket={address} auth-anonymous=1")
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", *(f"--load=module-{each}" for each in modules)]
        servers.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        block(listening)

    with TemporaryDirectory() as folder:  # a socket's path must be short
        address = Path(folder, "socket")
        for name in ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"):
            monkeypatch.setenv(name, folder)
        monkeypatch.setenv("PULSE_SERVER", f"unix:{address}")
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", "disabled:")
        yield start
        for server in servers:
            server.kill()
            server.wait()


def test_a_real_sound_server_takes_samples(sound_server, block):
    def silence():
        while True:
            asked.append((yield b""))

    sound_server("card")
    asked, samples = [], silence()
    next(samples)
    with Output() as output:
        output.start(samples)
        block(lambda: asked)
    assert asked[0] > 0


def test_a_sound_server_without_a_card_is_no_device(sound_server):
    sound_server("auto_null")
    with Output() as output, pytest.raises(OSError, match="no sound card"):
        output.check()
