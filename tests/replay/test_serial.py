import os
import select
import struct
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from dsp.base import BedsideError
from replay import serial_port
from replay.inputs import open_source
from replay.protocols import DEVICES, Decoder


def protocentral(payload):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), 2) + payload + b"\0\x0b"


FRAMES = {
    "lines": lambda n, value: b"%d\r\n" % value,
    "olimex": lambda n, value: b"\xa5\x5a\x02" + struct.pack(">B6HB", n % 256, *[value] * 6, 0),
    "protocentral": lambda n, value: protocentral(struct.pack("<h6x", value)),
    "cyton": lambda n, value: bytes([0xA0, n % 256]) + value.to_bytes(3, "big") * 8 + bytes(6) + b"\xc0",
}


@contextmanager
def board(link, device):
    """Plays a square wave into a pseudo-terminal, as the device would."""
    tty = pytest.importorskip("tty")
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    link.symlink_to(os.ttyname(theirs))
    stop = threading.Event()

    def play():
        n, streaming = 0, device != "cyton"
        while not stop.wait(0.004):
            command = os.read(ours, 1) if select.select([ours], [], [], 0)[0] else b""
            if command == b"v":
                os.write(ours, b"OpenBCI V3\n$$$")
            streaming = streaming or command == b"b"
            if streaming:
                os.write(ours, FRAMES[device](n, 300 + 400 * (n % 2)))
                n += 1

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield str(link)
    finally:
        stop.set()
        thread.join()
        link.unlink()
        os.close(ours)
        os.close(theirs)


def gather(source, samples):
    signal, deadline = np.empty(0), time.monotonic() + 20
    while np.isfinite(signal).sum() < samples and time.monotonic() < deadline:
        signal = np.append(signal, source.read(100))
    return signal


@pytest.mark.parametrize("device", FRAMES)
def test_frames_survive_boot_text_and_any_cut(device):
    stream = b"booting\xff\n" + b"".join(FRAMES[device](n, 500 + n) for n in range(20))
    decoder = Decoder(DEVICES[device])
    assert [row[0] for byte in stream for row in decoder.feed(bytes([byte]))] == list(range(500, 520))


@pytest.mark.parametrize("device", ["olimex", "cyton"])
def test_lost_frames_are_a_gap(device):
    rows = Decoder(DEVICES[device]).feed(FRAMES[device](254, 7) + FRAMES[device](1, 8))
    np.testing.assert_array_equal([row[0] for row in rows], [7, np.nan, np.nan, 8])


@pytest.mark.parametrize(
    ("device", "stream"),
    [
        ("lines", b"!\r\n"),
        ("protocentral", protocentral(bytes(8)) * 20),
        ("protocentral", protocentral(b"\1" * 20)),
    ],
)
def test_a_loose_lead_is_not_a_flat_line(device, stream):
    assert np.isnan(Decoder(DEVICES[device]).feed(stream)[-1][0])


@pytest.mark.parametrize("device", FRAMES)
def test_device_streams_and_reconnects(tmp_path, device):
    with board(tmp_path / "port", device) as port:
        source = open_source(port, device=device, fs=250)
        assert np.ptp(gather(source, 30)) == pytest.approx(400 * 0.02235e-3 if device == "cyton" else 1.5)
    with closing(source):
        assert source.info.calibrated == (device == "cyton")
        assert [len(source.read(1000)) for _ in range(3)][-1] == 0
        with board(tmp_path / "port", device):
            signal = gather(source, 30)
        assert np.isnan(signal[0]) and np.isfinite(signal).sum() >= 30


def test_missing_port_and_wrong_protocol(tmp_path, monkeypatch):
    with pytest.raises(BedsideError, match="bedside ports"):
        open_source(str(tmp_path / "port"), device="lines")
    monkeypatch.setattr(serial_port, "BOOT_S", 0.2)
    with board(tmp_path / "port", "lines") as port, pytest.raises(BedsideError, match="--device"):
        open_source(port, device="olimex")
