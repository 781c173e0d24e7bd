"""The serial boards that Bedside knows, and the readings in their binary frames."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from math import nan

from dsp.base import BedsideError

CYTON_MV_PER_COUNT = 0.02235e-3
CYTON_RAIL = 2**23 - 1
CYTON_CHANNELS = 8
CYTON_SAMPLE_BYTES = 3
CYTON_SAMPLES_AT = 2  # after the header and the counter
OLIMEX_SAMPLES_AT = 4  # after two sync bytes, the version and the counter
PROTOCENTRAL_LENGTH_AT = 2
PROTOCENTRAL_PAYLOAD_AT = 5
ADS1292R_PAYLOADS = (8, 9)  # bytes; the length tells the boards apart
HEALTHYPI_4_PAYLOAD = 20
HEALTHYPI_4_LOOSE_BITS = 0x1F  # of the payload's last byte
HEALTHYPI_5_PAYLOAD = 22
HEALTHYPI_5_FS = 128.0

Row = list[float]  # a reading for each channel, NaN where there is none
LOOSE: Row = [nan]  # the board says that its leads are off
LOST: Row = []  # stands for a row that never came


@dataclass(frozen=True)
class Framing:
    pattern: re.Pattern[bytes]
    parse: Callable[[bytes], Row]
    counter_at: int | None = None  # the byte that counts frames
    rate_of: Callable[[bytes], float | None] = lambda _: None  # where a frame shows its board's own rate


@dataclass(frozen=True)
class Device:
    baud: int
    framing: Framing | None = None  # None: lines of text
    rates: tuple[float, ...] = ()  # Hz, the usual one first. With none, or several, the rate is timed.
    mv_per_count: float | None = None
    rails: tuple[int, ...] = ()  # a channel that stays at one of these has a loose lead
    handshake: bool = False  # it is silent until asked, as a Cyton is


def _olimex(frame: bytes) -> Row:
    return list(struct.unpack_from(">6H", frame, OLIMEX_SAMPLES_AT))


def _protocentral(frame: bytes) -> Row:
    payload = frame[PROTOCENTRAL_PAYLOAD_AT:][: frame[PROTOCENTRAL_LENGTH_AT]]
    if len(payload) == HEALTHYPI_4_PAYLOAD and payload[-1] & HEALTHYPI_4_LOOSE_BITS:
        return LOOSE
    return list(struct.unpack_from("<i" if len(payload) == HEALTHYPI_5_PAYLOAD else "<h", payload))


def _protocentral_rate(frame: bytes) -> float | None:
    return HEALTHYPI_5_FS if frame[PROTOCENTRAL_LENGTH_AT] == HEALTHYPI_5_PAYLOAD else None


def _cyton(frame: bytes) -> Row:
    starts = (CYTON_SAMPLES_AT + channel * CYTON_SAMPLE_BYTES for channel in range(CYTON_CHANNELS))
    counts = [int.from_bytes(frame[at : at + CYTON_SAMPLE_BYTES], "big", signed=True) for at in starts]
    return [nan if abs(count) >= CYTON_RAIL else count for count in counts]


_PAYLOADS = b"|".join(
    rb"\x%02x\x00\x02.{%d}" % (size, size)
    for size in (*ADS1292R_PAYLOADS, HEALTHYPI_4_PAYLOAD, HEALTHYPI_5_PAYLOAD)
)
DEVICES = {
    "lines": Device(baud=9600, rails=(1023, 4095)),
    "olimex": Device(
        baud=57600,
        framing=Framing(re.compile(rb"\xa5\x5a\x02.(?:[\0-\3].){6}.", re.S), _olimex, counter_at=3),
        rates=(250.0, 256.0),  # Olimex's sketch and OpenEEG's firmware send the same frames
        rails=(0, 1023),
    ),
    "protocentral": Device(
        baud=57600,
        framing=Framing(
            re.compile(rb"\x0a\xfa(?:%b)\0?\x0b" % _PAYLOADS, re.S), _protocentral, rate_of=_protocentral_rate
        ),
        rates=(125.0,),
        rails=(0,),
    ),
    "cyton": Device(
        baud=115200,
        framing=Framing(re.compile(rb"\xa0.{31}[\xc0-\xcf]", re.S), _cyton, counter_at=1),
        rates=(250.0,),
        mv_per_count=CYTON_MV_PER_COUNT,
        handshake=True,
    ),
}


def device_named(name: str) -> Device:
    if name not in DEVICES:
        raise BedsideError(f"there is no device {name!r}: choose from {', '.join(DEVICES)}")
    return DEVICES[name]
