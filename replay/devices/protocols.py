"""Turns serial devices' bytes into rows of readings. NaN is a lost sample or a loose lead."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, repeat
from math import nan

from dsp.base import BedsideError

MAX_LINE_BYTES = 255
MAX_PENDING_BYTES = MAX_LINE_BYTES + 1  # longer than any frame
MAX_READING = 2**32  # no converter counts higher
RAIL_RUN = 12  # samples, 0.1 s at 125 Hz: no live amplifier holds so still
CYTON_MV_PER_COUNT = 0.02235e-3
CYTON_RAIL = 2**23 - 1

Row = list[float]


@dataclass(frozen=True)
class Device:
    frame: re.Pattern[bytes]
    parse: Callable[[bytes], Row]  # empty for what is no reading
    baud: int
    fs: float | None = None  # None: it has no sample clock
    channels: int | None = None  # None: as many as arrive
    counter_at: int | None = None  # the byte that counts frames
    mv_per_count: float | None = None
    rails: tuple[int, ...] = ()  # a channel that stays at one of these has a loose lead
    handshake: bool = False


def _line(frame: bytes) -> Row:
    if frame.strip() == b"!":
        return [nan]
    try:
        row = [float(cell) for cell in re.split(rb"[,;\s]+", frame.strip(b", \t\r\n"))]
    except ValueError:
        return []  # boot text
    return [reading if abs(reading) <= MAX_READING else nan for reading in row]


def _olimex(frame: bytes) -> Row:
    return list(struct.unpack_from(">6H", frame, 4))


def _protocentral(frame: bytes) -> Row:
    payload = frame[5 : 5 + frame[2]]
    if len(payload) == 20 and payload[19] & 0x1F:
        return [nan]
    return list(struct.unpack_from("<i" if len(payload) == 22 else "<h", payload))


def _cyton(frame: bytes) -> Row:
    counts = [int.from_bytes(frame[i : i + 3], "big", signed=True) for i in range(2, 26, 3)]
    return [nan if abs(count) >= CYTON_RAIL else count for count in counts]


_PAYLOADS = b"|".join(rb"\x%02x\x00\x02.{%d}" % (size, size) for size in (8, 9, 20, 22))
DEVICES = {
    "lines": Device(
        re.compile(rb"(?<![^\r\n])[^\r\n]{1,%d}[\r\n]" % MAX_LINE_BYTES), _line, 9600, rails=(1023, 4095)
    ),
    "olimex": Device(
        re.compile(rb"\xa5\x5a\x02.(?:[\0-\3].){6}.", re.S),
        _olimex,
        57600,
        256,
        6,
        counter_at=3,
        rails=(0, 1023),
    ),
    "protocentral": Device(
        re.compile(rb"\x0a\xfa(?:%b)\0?\x0b" % _PAYLOADS, re.S),
        _protocentral,
        57600,
        125,
        1,
        rails=(0,),
    ),
    "cyton": Device(
        re.compile(rb"\xa0.{31}[\xc0-\xcf]", re.S),
        _cyton,
        115200,
        250,
        8,
        counter_at=1,
        mv_per_count=CYTON_MV_PER_COUNT,
        handshake=True,
    ),
}


def device_named(name: str) -> Device:
    if name not in DEVICES:
        raise BedsideError(f"there is no device {name!r}: choose from {', '.join(DEVICES)}")
    return DEVICES[name]


class Decoder:
    """Takes bytes cut anywhere, and finds the next frame after damage."""

    def __init__(self, device: Device) -> None:
        self._device, self._pending = device, b""
        self._counter: int | None = None
        self._railed: list[int] = []  # samples running, by channel

    def feed(self, received: bytes) -> list[Row]:
        pending, rows, used = self._pending + received, [], 0
        for match in self._device.frame.finditer(pending):
            used = match.end()
            if row := self._device.parse(match[0]):
                rows += [[nan]] * self._lost_before(match[0])
                runs = zip(row, chain(self._railed, repeat(0)), strict=False)
                self._railed = [run + 1 if value in self._device.rails else 0 for value, run in runs]
                rows.append([nan if run >= RAIL_RUN else v for v, run in zip(row, self._railed, strict=True)])
        self._pending = pending[used:][-MAX_PENDING_BYTES:]
        return rows

    def _lost_before(self, frame: bytes) -> int:
        if self._device.counter_at is None:
            return 0
        previous, self._counter = self._counter, frame[self._device.counter_at]
        return 0 if previous in (None, self._counter) else (self._counter - (previous or 0) - 1) % 256
