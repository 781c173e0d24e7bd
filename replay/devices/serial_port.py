"""A live device on a serial port. Unplugged, it goes silent and keeps trying to reconnect."""

import os
from collections.abc import Sequence
from math import nan

import numpy as np
from serial.tools.list_ports import comports

from dsp.base import FS, BedsideError, Floats
from dsp.resample import Resampler
from replay.devices.lead_picker import LeadPicker
from replay.devices.link import Link
from replay.devices.protocols import LOOSE, LOST, Row, device_named
from replay.devices.serial_gain import GuessedGain
from replay.devices.timing import MEASURE_S, GapFiller, Stopwatch, nearest_rate
from replay.files.channels import checked_rate, mv_per_unit
from replay.files.stored import safe_name
from replay.pacing import elapsed_s
from replay.source import SourceInfo

BOOT_S = 6.0  # opening the port resets an Arduino, which then takes about 2 s to speak
FIRST_ROWS = 10  # enough to be no chance pattern
LOOSE_ROWS = 50  # more than a tall wave clips
LOOSE_START_S = 2.0  # words that go on so long tell of a loose lead, and are no boot text
TIMING_S = 2 * MEASURE_S  # leaves room for one break


def list_ports() -> list[tuple[str, str]]:
    """Each port's name and description."""
    return sorted((port.device, port.description) for port in comports())


class SerialSource:
    """A sketch of unknown rate whose lead is off at the start is timed later, and resampled from then on."""

    def __init__(
        self,
        port: str,
        device: str,
        *,
        baud: int | None,
        fs: float | None,
        leads: Sequence[str] | None,
        units: str | None,
        every_lead: bool = False,
    ) -> None:
        self.filled = 0
        self._name, self._device = port, device_named(device)
        self._has_clock = bool(self._device.rates)
        self._picker = LeadPicker(port, self._device, leads, every_lead)
        self._link = Link(port, self._device, self._device.baud if baud is None else baud)
        self.usb_board = self._link.usb_board
        self._closed = False
        try:
            rows = self._first_rows()
            fs = fs or self._link.decoder.fs or self._timed_rate(rows)
        except BaseException:
            self.close()
            raise
        self._gain = mv_per_unit(units) if units else self._device.mv_per_count
        name, leads = safe_name(os.path.basename(port)), self._picker.names
        self.info = SourceInfo(name, fs or FS, leads, "live", bool(self._gain))
        self._late_timing = None if fs else Stopwatch(self._has_clock)
        self._resampler: Resampler | None = None
        self._refusal: str | None = None
        self._gaps = GapFiller(self.info.fs, self._has_clock, elapsed_s())
        self._set_rate(self.info.fs)
        self._unread = self._scaled(rows if fs else [])

    @property
    def problem(self) -> str | None:
        return self._link.problem or self._refusal

    @property
    def unconfirmed(self) -> bool:
        return self._link.unconfirmed

    def confirm(self) -> None:
        self._link.unconfirmed = False

    def read(self, max_samples: int) -> Floats | None:
        if self._closed:
            return None
        if not len(self._unread):
            self._unread = self._poll()
        chunk, self._unread = self._unread[:max_samples], self._unread[max_samples:]
        return chunk

    def relearn(self) -> None:
        for guess in self._guesses:
            guess.relearn()

    def seek(self, sample: int) -> None:
        raise BedsideError(f"{self._name} is live and cannot seek: record it, then replay the recording")

    def close(self) -> None:
        self._closed = True
        self._link.close()

    def _receive(self) -> list[Row]:
        rows = self._link.receive()
        return self._picker.pick(rows, self._link.decoder)

    def _first_rows(self) -> list[Row]:
        """Waits for readings. With none, a sketch has gone on saying that its lead is off."""
        rows: list[Row] = []
        deadline_s, loose_since_s = elapsed_s() + BOOT_S, None
        while len(rows) < FIRST_ROWS:
            if elapsed_s() > deadline_s:
                if self._link.said_off:
                    break
                raise BedsideError(self._link.explain_silence(BOOT_S))
            new = self._receive()
            if self._link.decoder.labels:
                rows += new
            elif new:
                loose_since_s = loose_since_s or elapsed_s()
                if elapsed_s() - loose_since_s > LOOSE_START_S:
                    break
        return rows

    def _timed_rate(self, rows: list[Row]) -> float | None:
        """None if a sketch's lead is off. The rows that come meanwhile are added to `rows`."""
        known = self._device.rates
        if len(known) == 1:
            return known[0]
        stopwatch, deadline_s = Stopwatch(self._has_clock), elapsed_s() + TIMING_S
        while rows and stopwatch.rate() is None and elapsed_s() < deadline_s:
            new = self._receive()
            stopwatch.add(elapsed_s(), new)
            rows += new
            if not known and all(row is LOOSE for row in rows[-LOOSE_ROWS:]):
                break
        measured = stopwatch.rate()
        if known:
            return nearest_rate(measured, known)
        return None if measured is None else checked_rate(measured, self._name)

    def _poll(self) -> Floats:
        try:
            rows = self._receive()
            if self._late_timing:
                rows = self._time_late(self._late_timing, rows)
            self._refusal = None if rows else self._refusal
        except BedsideError as error:  # the sketch turns out to lack a lead, or a usable rate
            rows, self._refusal = [], self._refusal or str(error)
        self._gaps.broken |= self.problem is not None
        return self._scaled(self._gaps.filled(elapsed_s(), rows))

    def _time_late(self, stopwatch: Stopwatch, rows: list[Row]) -> list[Row]:
        """The lead counts as off until its readings have been timed."""
        stopwatch.add(elapsed_s(), rows)
        if (fs := stopwatch.rate()) is None:
            return [LOOSE] if rows else []
        self._late_timing = Stopwatch(self._has_clock)  # for another try, should this rate be refused
        self._resampler, self._late_timing = Resampler(checked_rate(fs, self._name)), None
        self._set_rate(fs)
        return rows

    def _set_rate(self, fs: float) -> None:
        self._gaps.fs = self._picker.fs = fs
        self._guesses = [GuessedGain(fs) for _ in self.info.leads]

    def _scaled(self, rows: list[Row]) -> Floats:
        blank = [nan] * len(self.info.leads)
        readings = [row if len(row) == len(blank) else blank for row in rows]
        chunk = np.array(readings, dtype=float).reshape(-1, len(blank))
        self.filled += round(sum(row is LOST for row in rows) * self.info.fs / self._gaps.fs)
        if self._gain:
            chunk *= self._gain
        else:
            chunk = np.column_stack(
                [guess.scale(lead) for guess, lead in zip(self._guesses, chunk.T, strict=True)]
            )
        return self._resampler.push(chunk) if self._resampler else chunk
