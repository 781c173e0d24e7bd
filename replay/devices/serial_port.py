"""A live device on a serial port. Unplugged, it goes silent and keeps trying to reconnect."""

import errno
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from statistics import mode

import numpy as np
import serial
from serial.tools.list_ports import comports

from dsp.base import BedsideError, Floats
from replay.devices.protocols import DEVICES, Decoder, Row, device_named
from replay.devices.serial_gain import GuessedGain
from replay.files.channels import checked_rate, choose, distinct, mv_per_unit
from replay.files.stored import safe_name
from replay.source import SourceInfo

POLL_S = 0.05
BOOT_S = 5.0  # opening the port resets an Arduino, which then takes about 2 s to speak
MEASURE_S = 3.0  # gives the rate to about 1%
FIRST_ROWS = 10  # enough to tell the number of columns, though the first line may be cut
STALL_S = 1.0  # longer than a USB or Bluetooth link holds samples back
SATURATED, USUAL_LINE_BYTES = 0.9, 5  # of the link's capacity; three digits and a line end
SNIFFED_BYTES = 2048
MAX_GAP_S = 3600


def list_ports() -> list[tuple[str, str]]:
    """Each port's name and description."""
    return sorted((port.device, port.description) for port in comports())


def _explain(port: str, baud: int, error: Exception) -> str:
    code, words = getattr(error, "errno", None), str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in words:  # Windows says so of a busy port
        return f"{port} is in use: close the other program, such as the Arduino serial monitor"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to use {port}: join its group (sudo usermod -aG dialout $USER) and log in again"
        )
    if code == errno.ENOENT or "FileNotFoundError" in words:
        return f"there is no port {port}: plug the board in, and see `bedside ports`"
    if not isinstance(error, OSError):
        return f"{port} cannot run at {baud} baud: give another --baud"
    return f"cannot use {port} as a serial port ({os.strerror(code) if code else words}): see `bedside ports`"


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
        self._name, self._device = port, device_named(device)
        self._baud = self._device.baud if baud is None else baud
        if self._baud <= 0:
            raise BedsideError(f"--baud is {baud}: give the board's rate, such as 9600")
        self._port: serial.Serial | None = None
        self._rows: list[Row] = []
        self._closed, self._bytes, self._latest, self._owed = False, 0, b"", 0.0
        try:
            self._connect()
            fs = self._listen(fs or self._device.fs)
            readings = [row for row in self._rows if len(row) > 1 or not np.isnan(row[0])]
            width = mode(map(len, readings)) if readings else 2 if leads else 1
            names = distinct(["ECG"] * (self._device.channels or width))
            # A board's spare inputs float, so only the first is used unless asked.
            self._channels = choose(port, names, [0], leads)
        except (OSError, OverflowError, ValueError) as error:
            self.close()
            if isinstance(error, BedsideError):
                raise
            raise BedsideError(_explain(port, self._baud, error)) from error
        self._gain = mv_per_unit(units) if units else self._device.mv_per_count
        self._guesses = [GuessedGain(fs) for _ in self._channels]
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
        self._bytes, self._latest = self._bytes + len(received), (self._latest + received)[-SNIFFED_BYTES:]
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
                raise BedsideError(self._explain_silence())
            self._rows += self._receive()
        del self._rows[0]  # may have been cut
        if fs:
            return fs
        arrivals = [(time.monotonic(), len(self._rows), self._bytes)]
        while time.monotonic() - arrivals[0][0] < MEASURE_S:
            self._rows += self._receive()
            arrivals.append((time.monotonic(), len(self._rows), self._bytes))
        times_s, *counts = (np.array(arrivals) - arrivals[0]).T
        rows_per_s, bytes_per_s = np.polyfit(times_s, np.transpose(counts), 1)[0]
        if bytes_per_s > SATURATED * self._baud / 10 and np.isnan([row[0] for row in self._rows]).any():
            rows_per_s = bytes_per_s / USUAL_LINE_BYTES  # a full link carries more of the short "!" lines
        return checked_rate(round(rows_per_s, 1), self._name)

    def _explain_silence(self) -> str:
        if not self._bytes:
            return (
                f"{self._name} sent nothing for {BOOT_S:g} s: check the port, the board's power and --device"
            )
        for name, device in DEVICES.items():
            if device is not self._device and len(Decoder(device).feed(self._latest)) >= FIRST_ROWS:
                return f"{self._name} speaks another protocol: give --device {name}"
        return (
            f"{self._name} sends bytes that make no sense at {self._baud} baud: give the board's --baud "
            "(often 9600, 57600 or 115200) and its --device"
        )

    def read(self, max_samples: int) -> Floats | None:
        if self._closed:
            return None
        if not self._rows:
            self._poll()
        rows, self._rows = self._rows[:max_samples], self._rows[max_samples:]
        picked = [[row[c] if c < len(row) else np.nan for c in self._channels] for row in rows]
        chunk = np.array(picked, dtype=float).reshape(-1, len(self._channels))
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
        now_s = time.monotonic()
        if not rows:
            self._lost = self._lost or now_s - self._heard_s > STALL_S
            return
        due = min(now_s - self._heard_s, MAX_GAP_S) * self.info.fs
        if self._lost:  # the silence is a gap, or beats either side would look adjacent
            rows = [[np.nan]] * max(0, round(due) - len(rows)) + rows
        elif not self._device.fs and all(len(row) == 1 and np.isnan(row[0]) for row in rows):
            self._owed += due  # "!" lines come at a pace of their own, so the clock counts instead
            rows, self._owed = [[np.nan]] * int(self._owed), self._owed % 1
        self._rows, self._heard_s, self._lost = rows, now_s, False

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
