"""Plays a finite source through the engine as fast as it will go."""

from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from typing import Any

from dsp.base import BedsideError
from models.catalog import Models
from monitor.engine import Engine
from monitor.events import Event
from monitor.settings import Settings
from replay.source import Source, SourceInfo

CHUNK_S = 60  # any size gives the same events; large ones are fast


def refuse_live(info: SourceInfo) -> None:
    if info.kind == "live":
        raise BedsideError(f"{info.name} is live and never ends: record it with `bedside run --record DIR`")


class Playback:
    """Iterating gives the events. `leads` keeps the analysis to so many of the first leads."""

    def __init__(
        self,
        source: Source,
        *,
        leads: int | None = None,
        settings: Settings | None = None,
        models: Models | None = None,
        until_s: float | None = None,
        chunk_s: float = CHUNK_S,
    ) -> None:
        info = source.info
        refuse_live(info)
        names = info.analysable[:leads]
        self._source, self._leads, self._step = source, len(names), max(1, round(chunk_s * info.fs))
        self._left = float("inf") if until_s is None else round(until_s * info.fs)
        self.engine = Engine(
            info.fs, names, settings=settings, calibrated=info.calibrated, models=models, spare_leads=True
        )

    def __iter__(self) -> Iterator[Event]:
        return chain.from_iterable(self.by_chunk())

    def by_chunk(self) -> Iterator[list[Event]]:
        while self._left > 0:
            if (chunk := self._source.read(int(min(self._step, self._left)))) is None:
                yield self.engine.finish()
                return
            yield self.engine.push(chunk[:, : self._leads])
            self._left -= len(chunk)


def play(source: Source, **options: Any) -> tuple[list[Event], float]:
    """Every event, and the seconds played. Takes the options of Playback, and closes the source."""
    with closing(source):
        playback = Playback(source, **options)
        return list(playback), playback.engine.now_s
