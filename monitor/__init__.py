"""A real-time ECG monitor. Not a certified medical device."""

from typing import TYPE_CHECKING, Any

import monitor._neighbours  # noqa: F401  (first, so that a clash is named before an import trips on it)

# isort: split
from dsp.base import BedsideError
from monitor.events import Alarm, Beat, Event, LeadChange, Vitals, Window
from monitor.settings import Limits, Settings

if TYPE_CHECKING:
    from monitor.engine import Engine

__all__ = [
    "Alarm",
    "Beat",
    "BedsideError",
    "Engine",
    "Event",
    "LeadChange",
    "Limits",
    "Settings",
    "Vitals",
    "Window",
]


def __getattr__(name: str) -> Any:
    # The engine brings Numba, which `bedside --help` and the first trace should not wait for.
    if name == "Engine":
        from monitor.engine import Engine

        return Engine
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
