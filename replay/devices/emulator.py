"""Acts as a serial ECG board on a pseudo-terminal, so that the real serial path runs without one."""

import os
import struct
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats
from replay.devices.protocols import CYTON_MV_PER_COUNT, CYTON_RAIL, device_named

STEP_S = 0.01  # between writes, as a USB adapter batches them
LINES_FS = 190.0  # what a sketch that prints as fast as it can manages at 9600 baud
COUNTS_PER_MV = 225  # an AD8232's gain of 1100 into a 10-bit, 5 V converter
PROTOCENTRAL_COUNTS_PER_MV = 1000
TEN_BIT_TOP = 1023
INT16_TOP = 32767
CYTON_GREETING = b"OpenBCI V3 8-16 channel\n$$$"


def _ten_bit(mv: float) -> int:
    if np.isnan(mv):
        return TEN_BIT_TOP
    return min(TEN_BIT_TOP, max(0, round(TEN_BIT_TOP / 2 + COUNTS_PER_MV * mv)))


def _line(_: int, row: list[float]) -> bytes:
    return b"!\r\n" if np.isnan(row[0]) else b"%d\r\n" % _ten_bit(row[0])


def _olimex(number: int, row: list[float]) -> bytes:
    return b"\xa5\x5a\x02" + struct.pack(">B6HB", number % 256, *map(_ten_bit, [*row, *[0.0] * 6][:6]), 0)


def _protocentral(_: int, row: list[float]) -> bytes:
    count = 0  # a loose lead
    if not np.isnan(row[0]):
        count = min(INT16_TOP, max(-INT16_TOP, round(PROTOCENTRAL_COUNTS_PER_MV * row[0]))) or 1
    return b"\x0a\xfa" + struct.pack("<HBh6x", 8, 2, count) + b"\0\x0b"


def _cyton(number: int, row: list[float]) -> bytes:
    counts = [CYTON_RAIL if np.isnan(mv) else round(mv / CYTON_MV_PER_COUNT) for mv in [*row, *[0.0] * 8][:8]]
    samples = b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
    return bytes([0xA0, number % 256]) + samples + bytes(6) + b"\xc0"


FRAMES: dict[str, Callable[[int, list[float]], bytes]] = {
    "lines": _line,
    "olimex": _olimex,
    "protocentral": _protocentral,
    "cyton": _cyton,
}


def rate_of(device: str) -> float:
    return next(iter(device_named(device).rates), LINES_FS)


class Emulator:
    """Plays `signal` (mV at `rate_of(device)`, NaN for a loose lead) in a loop, in real time, until closed.

    A reader at the wrong baud rate gets garbage. Closing is unplugging; `link` keeps a name across that.
    """

    def __init__(self, device: str, signal: Floats, link: Path | None = None) -> None:
        if sys.platform == "win32":
            raise BedsideError("Windows has no pseudo-terminals: run `bedside run sim:NAME` instead")
        import tty

        self._device, self._frame, self._fs = device_named(device), FRAMES[device], rate_of(device)
        self._signal, self._link = signal, link
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.port = os.ttyname(self._theirs)
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._play, daemon=True)
        if link:
            try:
                link.symlink_to(self.port)
            except OSError as error:
                self._release()
                raise BedsideError(f"cannot make {link}: {error.strerror}; choose another --link") from error
            self.port = str(link)
        self._thread.start()

    def close(self) -> None:
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            if self._link:
                self._link.unlink(missing_ok=True)
            self._release()

    def _release(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)

    def _play(self) -> None:
        import termios

        baud = getattr(termios, f"B{self._device.baud}")
        began_s, sent, streaming = time.monotonic(), 0, not self._device.handshake
        while not self._stop.wait(STEP_S):
            due, said = int((time.monotonic() - began_s) * self._fs), b""
            with suppress(BlockingIOError):
                for command in os.read(self._ours, 64) if self._device.handshake else b"":
                    said += CYTON_GREETING * (command == ord("v"))
                    streaming = command == ord("b") or (streaming and command not in b"vs")
            rows = self._signal[np.arange(sent, due) % len(self._signal)].tolist() if streaming else []
            said += b"".join(self._frame(number, row) for number, row in enumerate(rows, sent))
            if termios.tcgetattr(self._theirs)[4] != baud:
                said = bytes(byte * 7 % 32 | 0xE0 for byte in said)
            with suppress(BlockingIOError):  # nobody is reading, and a board does not wait
                os.write(self._ours, said)
            sent = due
