"""Whether a bed's device may be another patient's.

A running bed follows its USB board, but ports also change names while nothing runs, as at a reboot. So this
computer remembers each board's bed. The disk is asked on a thread, and one that fails costs only that.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import quote

from dsp.base import BedsideError
from monitor.live.preferences import config_folder
from monitor.settings_file import load_toml, save_toml
from replay.source import Source

OWNER_FORMAT = 1
CURE = "check it, then confirm the patient"


class DeviceCheck:
    def __init__(self, source: Source, bed: str | None) -> None:
        self._source, self._bed = source, bed
        self._last_bed: str | None = None  # if that was another
        board = getattr(source, "usb_board", None)
        name = f"{quote(board.key, safe='')}.toml" if board and bed else None
        self._path = config_folder() / "boards" / name if name else None
        self._aside(self._recall)

    def doubt(self) -> str | None:
        if self._last_bed:
            return f"this board was last used for bed {self._last_bed}: {CURE}"
        if getattr(self._source, "unconfirmed", False):
            return f"the board was plugged in again, and may be another bed's: {CURE}"
        return None

    def confirm(self) -> None:
        self._last_bed = None
        if confirm := getattr(self._source, "confirm", None):
            confirm()
        self._aside(self._remember)

    def _aside(self, job: Callable[[], None]) -> None:
        if self._path:
            threading.Thread(target=job, name="device check", daemon=True).start()

    def _recall(self) -> None:
        owner = None
        with suppress(BedsideError):
            if self._path and os.path.exists(self._path):
                owner = load_toml(self._path, OWNER_FORMAT, lambda table: str(table.get("bed", "")))
        if not owner:
            self._remember()
        elif owner != self._bed:
            self._last_bed = owner

    def _remember(self) -> None:
        with suppress(BedsideError):
            if self._path:
                save_toml({"format": OWNER_FORMAT, "bed": self._bed}, self._path)
