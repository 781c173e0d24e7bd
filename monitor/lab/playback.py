"""Plays a finite source through the engine as fast as it will go."""

from contextlib import closing

from dsp.base import BedsideError
from models.catalog import Models
from monitor.engine import Engine
from monitor.events import Event
from monitor.settings import Settings
from replay.source import Source

CHUNK_S = 60  # any size gives the same events; large ones are fast


def play(
    source: Source,
    *,
    leads: int = 2,
    settings: Settings | None = None,
    models: Models | None = None,
    until_s: float | None = None,
) -> tuple[list[Event], float]:
    """The events from the first `leads` leads, and the seconds played. Closes the source."""
    with closing(source):
        info = source.info
        if info.kind == "live":
            raise BedsideError(
                f"{info.name} is a live input and never ends: record it, and give the recording"
            )
        engine = Engine(
            info.fs, info.leads[:leads], settings=settings, calibrated=info.calibrated, models=models
        )
        left = float("inf") if until_s is None else round(until_s * info.fs)
        events: list[Event] = []
        played = 0
        while played < left:
            chunk = source.read(int(min(CHUNK_S * info.fs, left - played)))
            if chunk is None:
                events += engine.finish()
                break
            events += engine.push(chunk[:, :leads])
            played += len(chunk)
        return events, played / info.fs
