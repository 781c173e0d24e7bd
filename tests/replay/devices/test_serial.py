import errno
import os
import struct
import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.base import BedsideError
from replay.devices import serial_port
from replay.devices.emulator import Emulator, rate_of
from replay.devices.protocols import DEVICES, Decoder
from replay.devices.serial_gain import GuessedGain
from replay.inputs import open_source
from replay.simulator import simulate


def protocentral(payload):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), 2) + payload + b"\0\x0b"


FRAMES = {
    "lines": lambda n, value: b"%d\r\n" % value,
    "olimex": lambda n, value: b"\xa5\x5a\x02" + struct.pack(">B6HB", n % 256, *[value] * 6, 0),
    "protocentral": lambda n, value: protocentral(struct.pack("<h6x", value)),
    "cyton": lambda n, value: bytes([0xA0, n % 256]) + value.to_bytes(3, "big") * 8 + bytes(6) + b"\xc0",
}


def board(link, device, signal=None):
    if os.name == "nt":
        pytest.skip("needs a pseudo-terminal")
    square = np.resize([-0.5, 0.5], 1000)[:, None]
    return closing(Emulator(device, square if signal is None else signal, link))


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
@given(st.binary(max_size=600), st.integers(1, 64))
def test_no_bytes_crash_a_parser_or_keep_it_from_the_next_frames(device, garbage, size):
    stream = garbage + b"\n" + b"".join(FRAMES[device](n, 500 + n) for n in range(20))
    decoder = Decoder(DEVICES[device])
    rows = [row for i in range(0, len(stream), size) for row in decoder.feed(stream[i : i + size])]
    assert [row[0] for row in rows[-15:]] == list(range(505, 520))
    assert not any(np.isinf(row).any() for row in rows)


@pytest.mark.parametrize("ending", [b"\n", b"\r", b"\r\n"])
def test_lines_end_as_they_like_and_an_endless_one_is_dropped(ending):
    decoder = Decoder(DEVICES["lines"])
    assert [decoder.feed(b"7" * 4096) for _ in range(100)] == [[]] * 100
    assert decoder.feed(ending + b"1,2" + ending + b"3" + ending) == [[1, 2], [3]]


@pytest.mark.parametrize("device", FRAMES)
def test_device_streams_and_reconnects(tmp_path, device):
    with board(tmp_path / "port", device) as emulator:
        source = open_source(emulator.port, device=device, fs=rate_of(device))
        assert np.ptp(gather(source, 30)) == pytest.approx(1 if device == "cyton" else 1.5, rel=1e-3)
    with closing(source):
        assert source.info.calibrated == (device == "cyton")
        assert [len(source.read(1000)) for _ in range(3)][-1] == 0
        with board(tmp_path / "port", device):
            signal = gather(source, 30)
        assert np.isnan(signal[0]) and np.isfinite(signal).sum() >= 30


def test_the_rate_of_lines_is_measured(tmp_path):
    with board(tmp_path / "port", "lines") as emulator, closing(open_source(emulator.port)) as source:
        assert source.info.fs == pytest.approx(rate_of("lines"), rel=0.05)


@pytest.mark.parametrize(
    ("sent", "options", "cure"),
    [
        ("lines", {"device": "olimex", "baud": 9600}, "give --device lines"),
        ("olimex", {"device": "protocentral"}, "give --device olimex"),
        ("lines", {"baud": 115200}, "give the board's --baud"),
        ("cyton", {"baud": 115200}, "sent nothing"),
        ("lines", {"baud": 0}, "--baud is 0"),
    ],
)
def test_a_wrong_choice_is_named_with_its_cure(tmp_path, monkeypatch, sent, options, cure):
    monkeypatch.setattr(serial_port, "BOOT_S", 1.0)
    with board(tmp_path / "port", sent) as emulator, pytest.raises(BedsideError, match=cure):
        open_source(emulator.port, **options)


def test_a_missing_busy_or_forbidden_port_is_named_with_its_cure(tmp_path, monkeypatch):
    with pytest.raises(BedsideError, match=r"no port.*bedside ports"):
        open_source(str(tmp_path / "port"), device="lines")
    with board(tmp_path / "port", "lines") as emulator, closing(open_source(emulator.port, fs=190)):
        with pytest.raises(BedsideError, match="in use: close the other program"):
            open_source(emulator.port)

        def forbidden(*_):
            raise PermissionError(errno.EACCES, "Permission denied")

        with monkeypatch.context() as patch, pytest.raises(BedsideError, match="dialout"):
            patch.setattr(os, "open", forbidden)
            open_source(emulator.port)


@pytest.mark.parametrize("opening", ["flat", "noisy"])
def test_a_bad_start_does_not_spoil_the_gain_and_an_arrest_is_not_scaled_up(opening):
    rng, gain = np.random.default_rng(0), GuessedGain(360)
    start = rng.normal(512, 1 if opening == "flat" else 200, 20 * 360)
    beats = 512 + 60 * simulate("sinus").signal[: 20 * 360, 0]
    _, scaled, arrest = (gain.scale(part.round()) for part in (start, beats, rng.normal(512, 0.5, 60 * 360)))
    assert 1 < np.ptp(scaled) < 2.2
    assert np.ptp(arrest) < 0.15
