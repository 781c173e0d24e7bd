"""A live device on a serial port. Unplugged, it goes silent and keeps trying to reconnect."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from statistics import mode

import numpy as np
import serial
from serial.tools.list_ports import comports

from dsp.base import BedsideError, Floats
from replay.channels import checked_rate, choose, distinct, mv_per_unit
from replay.protocols import DEVICES, Decoder, Row
from replay.source import SourceInfo
from replay.stored import guess_gain, safe_name

POLL_S = 0.05
BOOT_S = 5.0  # opening the port resets an Arduino, which then takes about 2 s to speak
MEASURE_S = 3.0  # gives the rate to about 1%
FIRST_ROWS = 10  # enough to tell the number of columns, though the first line may be cut
LEARN_GAIN_S = 6.0
MAX_GAP_S = 3600


def list_ports() -> list[tuple[str, str]]:
    """Each port's name and description."""
    return sorted((port.device, port.description) for port in comports())


class _GuessedGain:
    """Scales one lead to the size of an ECG from its first seconds, then holds still."""

    def __init__(self, fs: float) -> None:
        self._fs, self._seen, self._gain = fs, np.empty(0), 0.0

    def scale(self, readings: Floats) -> Floats:
        if len(self._seen) < LEARN_GAIN_S * self._fs:
            self._seen = np.concatenate([self._seen, readings[np.isfinite(readings)]])
            self._gain = guess_gain(self._seen, self._fs)
        return (readings - self._seen[0]) * self._gain if len(self._seen) else readings


class SerialSource:
    def __init__(
        self,
        port: str,
        device: str,
        *,
        baud: int | None,
        fs: float | None,
        leads: Sequence[str] | None,
        units: str | None,
    ) -> None:
        if device not in DEVICES:
            raise BedsideError(f"there is no device {device!r}: choose from {', '.join(DEVICES)}")
        self._name, self._device = port, DEVICES[device]
        self._baud = self._device.baud if baud is None else baud
        self._port: serial.Serial | None = None
        self._rows: list[Row] = []
        self._closed = False
        try:
            self._connect()
            fs = self._listen(fs or self._device.fs)
            names = distinct(["ECG"] * (self._device.channels or mode(map(len, self._rows))))
            # A board's spare inputs float, so only the first is used unless asked.
            self._channels = choose(port, names, [0], leads)
        except (OSError, ValueError) as error:
            self.close()
            if isinstance(error, BedsideError):
                raise
            cause = os.strerror(code) if (code := getattr(error, "errno", None)) else error
            raise BedsideError(
                f"cannot use {port}: {cause}; see `bedside ports`, check permissions, close other programs"
            ) from error
        self._gain = mv_per_unit(units) if units else self._device.mv_per_count
        self._guesses = [_GuessedGain(fs) for _ in self._channels]
        chosen = tuple(names[c] for c in self._channels)
        self.info = SourceInfo(safe_name(os.path.basename(port)), fs, chosen, "live", bool(self._gain))
        self._heard_s, self._lost = time.monotonic(), False

    def _connect(self) -> None:
        self._port = serial.Serial(self._name, self._baud, timeout=POLL_S, write_timeout=1, exclusive=True)
        self._decoder = Decoder(self._device)
        self._greeting = b"" if self._device.handshake else None
        if self._device.handshake:
            self._port.write(b"v")

    def _receive(self) -> list[Row]:
        assert self._port is not None
        received = self._port.read(max(1, self._port.in_waiting))
        if self._greeting is None:
            return self._decoder.feed(received)
        self._greeting = self._greeting[-2:] + received
        if b"$$$" in self._greeting:
            self._greeting = None
            self._port.write(b"b")
        return []

    def _listen(self, fs: float | None) -> float:
        """Waits for the first readings, and times them if the rate is unknown."""
        deadline_s = time.monotonic() + BOOT_S
        while len(self._rows) < FIRST_ROWS:
            if time.monotonic() > deadline_s:
                raise BedsideError(
                    f"{self._name} sent no readings at {self._baud} baud: check --device and --baud"
                )
            self._rows += self._receive()
        del self._rows[0]  # may have been cut
        if fs:
            return fs
        arrivals = [(time.monotonic(), len(self._rows))]
        while time.monotonic() - arrivals[0][0] < MEASURE_S:
            self._rows += self._receive()
            arrivals.append((time.monotonic(), len(self._rows)))
        times_s, counts = (np.array(arrivals) - arrivals[0]).T
        return checked_rate(round(np.polyfit(times_s, counts, 1)[0], 1), self._name)

    def read(self, max_samples: int) -> Floats | None:
        if self._closed:
            return None
        if not self._rows:
            self._poll()
        rows, self._rows = self._rows[:max_samples], self._rows[max_samples:]
        picked = [[row[c] if c < len(row) else np.nan for c in self._channels] for row in rows]
        chunk = np.array(picked, dtype=float).reshape(-1, len(self._channels))
        chunk[~np.isfinite(chunk)] = np.nan
        if self._gain:
            return chunk * self._gain
        return np.column_stack(
            [guess.scale(lead) for guess, lead in zip(self._guesses, chunk.T, strict=True)]
        )

    def _poll(self) -> None:
        try:
            if self._port is None:
                self._connect()
            rows = self._receive()
        except OSError:
            self._disconnect()
            self._lost = True
            time.sleep(POLL_S)
            return
        if rows:
            now_s = time.monotonic()
            # The time it was unplugged is a gap, or beats either side would look adjacent.
            missing = round(min(now_s - self._heard_s, MAX_GAP_S) * self.info.fs) if self._lost else 0
            self._rows = [[np.nan]] * missing + rows
            self._heard_s, self._lost = now_s, False

    def _disconnect(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def seek(self, sample: int) -> None:
        raise BedsideError(f"{self._name} is live and cannot seek: record it, then replay the recording")

    def close(self) -> None:
        self._closed = True
        if self._port is not None and self._device.handshake:
            with suppress(OSError):
                self._port.write(b"s")
        self._disconnect()
