"""Which port is a board's, among those that the computer lists."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from dsp.base import BedsideError
from replay.devices.emulator import Emulator
from replay.devices.link import Link
from replay.devices.protocols import DEVICES
from replay.devices.usb import board_on


@pytest.fixture
def plugged(monkeypatch):
    """Lists ports, each as its name, serial number and location."""

    def listed(*ports):
        found = [
            SimpleNamespace(device=name, vid=1, pid=2, serial_number=number, location=socket)
            for name, number, socket in ports
        ]
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)

    return listed


@pytest.mark.parametrize(
    ("before", "after", "port"),
    [
        pytest.param(
            [("a", "X7", "1")], [("a", "Y8", "1"), ("b", "X7", "2")], "b", id="by its number, in any socket"
        ),
        pytest.param([("a", "X7", "1")], [("a", "Y8", "1")], None, id="not another in its place"),
        pytest.param([("a", None, "1")], [("a", None, "2"), ("b", None, "1")], "b", id="by its socket"),
        pytest.param([("a", "0001", "1")], [("a", "0001", "2")], None, id="a number that all have is none"),
        pytest.param(
            [("a", "X7", "1"), ("b", "X7", "2")], [("a", "X7", "2")], None, id="a twin from the start"
        ),
        pytest.param(
            [("a", "X7", "1")], [("a", "X7", "2"), ("b", "X7", "1")], "b", id="a twin that came later"
        ),
    ],
)
def test_a_board_is_found_again(plugged, before, after, port):
    plugged(*before)
    board = board_on("a")
    plugged(*after)
    assert board.port() == port


def test_a_board_with_neither_number_nor_socket_cannot_be_told(plugged):
    plugged(("a", None, None))
    assert board_on("a") is board_on("unlisted") is None


def test_a_bed_that_waits_for_its_port_does_not_take_another_beds_board(plugged):
    pytest.importorskip("termios")
    flat = np.zeros((10, 1))
    with closing(Emulator("lines", flat)) as first, closing(Emulator("lines", flat)) as second:
        plugged((first.port, "X7", "1"))
        with closing(Link(first.port, DEVICES["lines"], 9600)):
            plugged((second.port, "X7", "1"))
            with pytest.raises(BedsideError, match="belongs to another bed"):
                Link(second.port, DEVICES["lines"], 9600)
        Link(second.port, DEVICES["lines"], 9600).close()
