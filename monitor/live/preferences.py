"""What the window remembers between runs: the settings, and how the trace is drawn."""

import os
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from platformdirs import user_config_path

from dsp.base import BedsideError
from monitor.settings import Limits, Settings
from monitor.settings_file import check_keys, load_settings, load_toml, save_settings, save_toml

DISPLAY_FORMAT = 1
PATIENCE_S = 5.0  # for each file: a home folder on a dead network share must not keep the monitor shut
AUTOMATIC = 0.0  # as a gain
GAINS = (1.25, 2.5, 5.0, 10.0, 20.0, 40.0)  # mm/mV
CHOICES: dict[str, tuple[Any, ...]] = {
    "sweep": (True, False),
    "mm_per_s": (12.5, 25.0, 50.0),
    "mm_per_mv": (AUTOMATIC, *GAINS),
    "grid": (True, False),
    "leads_shown": (1, 2),
    "highpass_hz": (0.5, 0.05),
    "reference": (True, False),
}
Stored = TypeVar("Stored")


@dataclass(frozen=True)
class Display:
    sweep: bool = True  # False: the trace scrolls
    mm_per_s: float = 25.0
    mm_per_mv: float = AUTOMATIC
    grid: bool = False
    leads_shown: int = 2
    highpass_hz: float = 0.5  # of the trace on the screen, not of the analysis
    reference: bool = True  # show a record's annotations
    leads: tuple[str, ...] = ()  # preferred, where an input has them

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise BedsideError(f"{name} is {value!r}: choose from {', '.join(map(str, choices))}")
        if not isinstance(self.leads, list | tuple) or not all(isinstance(n, str) for n in self.leads):
            raise BedsideError(f"leads is {self.leads!r}: give a list of names")
        object.__setattr__(self, "leads", tuple(self.leads))


class Preferences:
    """A file that cannot be read gives the defaults and a `problem`, and is set aside before a save.

    Saving waits for the disk, so the window leaves it to another thread.
    """

    def __init__(self) -> None:
        self._folder = config_folder()
        self.problem = ""
        self._unread: set[Path] = set()
        self.settings = self._load("settings.toml", load_settings) or Settings()
        self.display = self._load("display.toml", _load_display) or Display()

    def keep_settings(self, settings: Settings) -> None:
        self.settings = settings
        save_settings(settings, self._writable("settings.toml"))

    def forget_patient(self) -> None:
        """The limits that were set for them."""
        if (settings := replace(self.settings, limits=Limits(), paced=False)) != self.settings:
            self.keep_settings(settings)

    def keep_display(self, display: Display) -> None:
        self.display = display
        save_toml({"format": DISPLAY_FORMAT, **asdict(display)}, self._writable("display.toml"))

    def _load(self, name: str, load: Callable[[Path], Stored]) -> Stored | None:
        path = self._folder / name
        try:
            return _read_in_time(path, load)
        except BedsideError as error:
            self.problem = f"Using defaults. {error}"
            self._unread.add(path)
            return None

    def _writable(self, name: str) -> Path:
        if (path := self._folder / name) in self._unread:
            try:
                with suppress(FileNotFoundError):
                    path.replace(path.with_suffix(".unread"))
            except OSError as error:
                raise BedsideError(f"cannot set {path} aside: {error.strerror}; remove it") from error
            self._unread.remove(path)
        return path


def config_folder() -> Path:
    return Path(os.environ.get("BEDSIDE_CONFIG") or user_config_path("bedside", appauthor=False))


def for_another_patient(settings: Settings, alarms_off: tuple[str, ...] = ()) -> Settings:
    """Without the last one's pacemaker and switches, whose absence would be silent."""
    return replace(settings, limits=replace(settings.limits, alarms_off=alarms_off), paced=False)


def _read_in_time(path: Path, load: Callable[[Path], Stored]) -> Stored | None:
    answers: queue.SimpleQueue[Stored | BedsideError | None] = queue.SimpleQueue()

    def read() -> None:
        try:
            answers.put(load(path) if os.path.exists(path) else None)
        except BedsideError as error:
            answers.put(error)

    threading.Thread(target=read, name="preferences", daemon=True).start()
    try:
        answer = answers.get(timeout=PATIENCE_S)
    except queue.Empty:
        raise BedsideError(f"cannot read {path}: its disk does not answer") from None
    if isinstance(answer, BedsideError):
        raise answer
    return answer


def _load_display(path: Path) -> Display:
    def parse(table: dict[str, Any]) -> Display:
        check_keys(table, [field.name for field in fields(Display)])
        return Display(**table)

    return load_toml(path, DISPLAY_FORMAT, parse)
