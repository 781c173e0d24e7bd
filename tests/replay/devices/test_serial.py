import errno
import os
import time
from contextlib import closing

import numpy as np
import pytest

from dsp.base import BedsideError
from replay.devices import serial_port
from replay.devices.emulator import Emulator, rate_of
from replay.devices.protocols import DEVICES
from replay.inputs import open_source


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


@pytest.mark.parametrize("device", DEVICES)
def test_device_streams_and_reconnects(tmp_path, device):
    with board(tmp_path / "port", device) as emulator:
        source = open_source(emulator.port, device=device, fs=rate_of(device))
        assert np.ptp(gather(source, 30)) == pytest.approx(
            1 if device in ("cyton", "protocentral") else 0.66, 0.01
        )
    with closing(source):
        assert source.info.calibrated == (device == "cyton")
        assert [len(source.read(1000)) for _ in range(3)][-1] == 0
        assert "unplugged" in source.problem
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


def test_a_port_that_fails_while_it_opens_is_tried_again(tmp_path, monkeypatch):
    termios = pytest.importorskip("termios")

    def flicker(*_):
        raise termios.error(errno.EIO, "Input/output error")

    with board(tmp_path / "port", "protocentral") as emulator:
        source = open_source(emulator.port, device="protocentral")
    with closing(source), board(tmp_path / "port", "protocentral"):
        with monkeypatch.context() as patch:
            patch.setattr(termios, "tcflush", flicker)
            assert [len(source.read(1000)) for _ in range(4)][-1] == 0
            with pytest.raises(BedsideError, match="Input/output error"):
                open_source(emulator.port, device="protocentral")
        assert np.isfinite(gather(source, 30)).sum() >= 30


def test_channels_named_after_the_first_two_are_spares(tmp_path):
    names = ("ECG3", "ECG1", "ECG2")
    with board(tmp_path / "port", "cyton") as emulator:
        source = open_source(emulator.port, device="cyton", leads=names, every_lead=True)
        with closing(source):
            assert source.info.analysable == names
            assert source.read(10).shape[1] == 3
