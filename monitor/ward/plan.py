"""What a bed on this computer is to monitor, and how."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from monitor.settings import Settings
from replay.inputs import open_source
from replay.source import Source


@dataclass(frozen=True)
class BedPlan:
    name: str
    spec: str
    options: dict[str, Any] = field(default_factory=dict)  # of `open_source`
    settings: Settings = field(default_factory=Settings)
    speed: float | None = 1.0
    start_s: float = 0.0
    written: dict[str, Any] | None = None  # its table in the ward's file, if it came from one
    opener: Callable[..., Source] = open_source
    demonstration: bool = False
