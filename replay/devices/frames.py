"""Turns a board's binary frames into rows of readings."""

from math import nan

from replay.devices.protocols import LOST, Framing, Row

MAX_PENDING_BYTES = 64  # longer than any frame
COUNTER_VALUES = 256
DAISY_FS = 125.0  # a Cyton and its Daisy module take turns at 250 frames a second


class FrameDecoder:
    """Takes bytes cut anywhere, and finds the next frame after damage.

    With `daisy`, odd frames hold a Cyton's own channels and even ones its module's. Each pair is one row.
    """

    def __init__(self, framing: Framing, daisy: bool = False) -> None:
        self.labels: list[str | None] = []  # a place for each channel, once a frame has come
        self.ecg_channel = 0  # a board's spare inputs float, so only the first is used unless asked
        self.fs = DAISY_FS if daisy else None  # where the board has shown its rate
        self._framing, self._daisy = framing, daisy
        self._pending = b""
        self._counter: int | None = None
        self._board_half: Row | None = None

    def feed(self, received: bytes) -> list[Row]:
        pending, used = self._pending + received, 0
        rows: list[Row] = []
        for match in self._framing.pattern.finditer(pending):
            frame, used = match[0], match.end()
            row = self._framing.parse(frame)
            self.labels = [None] * (2 * len(row) if self._daisy else len(row))
            self.fs = self.fs or self._framing.rate_of(frame)
            at = self._framing.counter_at
            rows += [row] if at is None else self._counted(frame[at], row)
        self._pending = pending[used:][-MAX_PENDING_BYTES:]
        return rows

    def _counted(self, counter: int, row: Row) -> list[Row]:
        """The row, after any that were lost before it."""
        previous, self._counter = self._counter, counter
        lost = 0 if previous is None or previous == counter else (counter - previous - 1) % COUNTER_VALUES
        rows = [*[LOST] * lost, row]
        return self._paired(counter - lost, rows) if self._daisy else rows

    def _paired(self, first_counter: int, halves: list[Row]) -> list[Row]:
        rows = []
        width = len(halves[-1])
        for counter, half in enumerate(halves, first_counter):
            if counter % 2:
                self._board_half = half
            elif (board := self._board_half) is not None:
                whole = (board or [nan] * width) + (half or [nan] * width)
                rows.append(whole if board or half else LOST)
                self._board_half = None
        return rows
