"""Takes the leads from a board's rows, and finds the readings by which it says that one is off."""

from collections.abc import Sequence
from math import isnan, nan

from dsp.base import FS
from replay.devices.frames import FrameDecoder
from replay.devices.lines import LineDecoder
from replay.devices.protocols import LOOSE, LOST, Device, Row
from replay.files.channels import choose, distinct
from replay.source import MAX_LEADS

RAIL_S = 0.1  # no live amplifier holds so still
SIGNED_ZERO_S = 1.0  # longer, since a finely filtered baseline can rest at zero between two beats
OFF_READINGS = (0, -1)  # what sketches print in place of a reading


class _Rails:
    """For one channel."""

    def __init__(self, device: Device) -> None:
        self._rails, self._printed = device.rails, device.framing is None
        self._signed = False  # zero is a reading like any other
        self._last, self._run = nan, 0

    def checked(self, reading: float, fs: float) -> float:
        """NaN if the lead is off."""
        self._run = self._run + 1 if reading == self._last else 0
        self._last = reading
        if self._printed and reading in OFF_READINGS:
            return reading if self._signed and self._run < SIGNED_ZERO_S * fs else nan
        self._signed = self._signed or reading < 0
        return nan if reading in self._rails and self._run >= RAIL_S * fs else reading


class LeadPicker:
    def __init__(
        self, port: str, device: Device, wanted: Sequence[str] | None, every_lead: bool = False
    ) -> None:
        self.fs: float = FS  # until the board's is known
        self.names = tuple(dict.fromkeys(wanted or ["ECG"]))[: None if every_lead else MAX_LEADS]
        self._port, self._wanted, self._every_lead = port, wanted, every_lead
        self._rails = [_Rails(device) for _ in range(max(MAX_LEADS, len(self.names)))]

    def pick(self, rows: list[Row], decoder: FrameDecoder | LineDecoder) -> list[Row]:
        """A reading for each lead, or LOOSE or LOST. Raises BedsideError if a wanted lead is not there."""
        if not (rows and decoder.labels):
            return rows
        offered = distinct(decoder.labels)
        channels = choose(self._port, offered, [decoder.ecg_channel], self._wanted, self._every_lead)
        self.names = tuple(offered[channel] for channel in channels)
        return [row if row is LOST else self._picked(row, channels) for row in rows]

    def _picked(self, row: Row, channels: list[int]) -> Row:
        readings = (row[channel] if channel < len(row) else nan for channel in channels)
        picked = [
            rails.checked(reading, self.fs) for rails, reading in zip(self._rails, readings, strict=False)
        ]
        return LOOSE if row is LOOSE or all(map(isnan, picked)) else picked
