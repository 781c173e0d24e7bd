"""The port that a board is on. Once it has opened, no fault ends it: it reconnects, and asks again.

Ports are named in the order in which boards are plugged in, so a name may come back as another patient's.
A link therefore follows its board. Where it cannot, what comes back is `unconfirmed`.
"""

import errno
import os
import time
from contextlib import suppress
from weakref import WeakKeyDictionary

import serial

from dsp.base import BedsideError
from replay.devices.frames import FrameDecoder
from replay.devices.lines import LineDecoder
from replay.devices.protocols import DEVICES, Device, Row
from replay.devices.usb import UsbBoard, board_on

POLL_S = 0.05
SEARCH_S = 0.5  # between looks for a board that is away, since listing the ports is slow
WRITE_S = 1.0  # a port that takes no command in this time has failed
ASK_AGAIN_S = 2.0  # a Cyton greets within about a second
SNIFFED_BYTES = 4096  # the newest, kept to tell what else a board might be
MAX_READ_BYTES = 1 << 16  # at once, so that a flood cannot hold the reader
SURE_FRAMES = 10  # more than chance would find in bytes of another protocol
JOIN_GROUP = "sudo usermod -aG dialout $USER"

CYTON_RESET, CYTON_START, CYTON_STOP = b"v", b"b", b"s"
CYTON_END_OF_TEXT = b"$$$"
CYTON_DAISY = b"On Daisy"
CYTON_IS_OFF = b"Failure"  # its dongle answers for it

_followed: "WeakKeyDictionary[Link, UsbBoard]" = WeakKeyDictionary()  # by this process's open links


def _decoder_for(device: Device, daisy: bool = False) -> FrameDecoder | LineDecoder:
    return FrameDecoder(device.framing, daisy) if device.framing else LineDecoder()


class Link:
    def __init__(self, name: str, device: Device, baud: int) -> None:
        if baud <= 0:
            raise BedsideError(f"--baud is {baud}: give the board's rate, such as 9600")
        self.problem: str | None = None  # the first fault since the last rows
        self.unconfirmed = False
        self._name, self._device, self._baud = name, device, baud
        self._port: serial.Serial | None = None
        self._latest = b""
        self._heard_s = time.monotonic()  # or asked
        self._closed = False
        self._next_search_s = 0.0
        self.usb_board = board_on(name)
        if self.usb_board and self.usb_board in _followed.copy().values():
            raise BedsideError(f"{name} is in use: it is {self.usb_board}, which belongs to another bed")
        try:
            self._connect(name)
        except Exception as error:
            self._disconnect()
            raise BedsideError(self._explain(error)) from error
        if self.usb_board:
            _followed[self] = self.usb_board

    def receive(self) -> list[Row]:
        """All that has arrived, or what does within a moment."""
        try:
            if self._port is None and not self._closed and not self._reconnect():
                time.sleep(POLL_S)
                return []
            rows = self._decode(self._read())
            # A Cyton that was switched off and on is silent, while its dongle keeps the port open.
            if not rows and time.monotonic() - self._heard_s > ASK_AGAIN_S:
                self._ask_for_greeting()
        except Exception as error:  # pyserial lets several kinds through, such as termios.error
            awaited = f": waiting for {self.usb_board}" if self.usb_board else ""
            self.problem = self.problem or f"{self._name} was unplugged, or failed ({_cause(error)}){awaited}"
            self._disconnect()
            time.sleep(POLL_S)
            return []
        if rows:
            self.problem, self._heard_s = None, time.monotonic()
        return rows

    @property
    def said_off(self) -> bool:
        """A sketch has said in so many words that its lead is off, if only once."""
        return isinstance(self.decoder, LineDecoder) and self.decoder.said_off

    def explain_silence(self, waited_s: float) -> str:
        """Why no rows have come since the port was opened."""
        if self.problem:
            return f"{self.problem}: check its cable"
        if not self._latest or CYTON_IS_OFF in self._latest:
            cure = "check the port, the board's power and --device"
            return f"{self._name} sent nothing for {waited_s:g} s: {cure}"
        for name, device in DEVICES.items():
            decoder = _decoder_for(device)
            if (
                device is not self._device
                and len(decoder.feed(self._latest)) >= SURE_FRAMES
                and decoder.labels
            ):
                return f"{self._name} speaks another protocol: give --device {name}"
        if not self._device.framing and self._latest.isascii() and self._latest.count(b"\n") > 1:
            return f"{self._name} prints too few readings: an ECG needs 100 or more a second"
        return (
            f"{self._name} sends bytes that make no sense at {self._baud} baud: give the board's --baud "
            "(often 9600, 57600 or 115200) and its --device"
        )

    def close(self) -> None:
        self._closed = True
        _followed.pop(self, None)
        if self._port is not None and self._device.handshake:
            with suppress(Exception):
                self._port.write(CYTON_STOP)
        self._disconnect()

    def _reconnect(self) -> bool:
        if not self.usb_board:
            self._connect(self._name)
            self.unconfirmed = True
        elif time.monotonic() >= self._next_search_s:
            self._next_search_s = time.monotonic() + SEARCH_S
            if port := self.usb_board.port():
                self._connect(port)
        return self._port is not None

    def _connect(self, port: str) -> None:
        self._port = serial.Serial(port, self._baud, timeout=POLL_S, write_timeout=WRITE_S, exclusive=True)
        self.decoder = _decoder_for(self._device)
        self._greeting: bytes | None = None  # as much as has come, while one is awaited
        self._ask_for_greeting()

    def _ask_for_greeting(self) -> None:
        self._heard_s = time.monotonic()
        if self._device.handshake and self._port is not None:
            self._greeting = b""
            self._port.write(CYTON_RESET)

    def _disconnect(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(Exception):
                port.close()

    def _read(self) -> bytes:
        if (port := self._port) is None:
            return b""
        received = port.read(max(1, port.in_waiting))
        while len(received) < MAX_READ_BYTES and (waiting := port.in_waiting):
            received += port.read(waiting)
        self._latest = (self._latest + received)[-SNIFFED_BYTES:]
        return bytes(received)

    def _decode(self, received: bytes) -> list[Row]:
        if self._greeting is None or self._port is None:
            return self.decoder.feed(received)
        *texts, self._greeting = (self._greeting[-SNIFFED_BYTES:] + received).split(CYTON_END_OF_TEXT)
        if texts and CYTON_IS_OFF not in texts[-1]:
            self.decoder = _decoder_for(self._device, daisy=CYTON_DAISY in texts[-1])
            self._greeting, self._heard_s = None, time.monotonic()
            self._port.write(CYTON_START)
        return []

    def _explain(self, error: Exception) -> str:
        port, code, words = self._name, getattr(error, "errno", None), str(error)
        if (
            code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in words
        ):  # Windows says so of a busy port
            return f"{port} is in use: close the other program, such as the Arduino serial monitor"
        if code in (errno.EACCES, errno.EPERM):
            return f"no permission to use {port}: join its group ({JOIN_GROUP}) and log in again"
        if code == errno.ENOENT or "FileNotFoundError" in words:
            return f"there is no port {port}: plug the board in, and see `bedside ports`"
        if isinstance(error, ValueError | OverflowError):
            return f"{port} cannot run at {self._baud} baud: give another --baud"
        return f"cannot use {port} as a serial port ({_cause(error)}): see `bedside ports`"


def _cause(error: Exception) -> str:
    code = next(iter(error.args), None)
    return os.strerror(code) if isinstance(code, int) else "it stopped answering"
