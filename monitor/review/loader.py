"""Analyses a case on a thread of its own. The window reads the attributes, which are replaced whole."""

import logging
import threading
import time
from collections.abc import Iterable, Iterator

from dsp.base import BedsideError
from monitor.review.case import Case
from monitor.review.corrections import Corrected
from monitor.review.editor import Editor
from monitor.review.findings import Collector
from monitor.review.hindsight import as_monitored
from monitor.review.reading import Reading
from monitor.review.shape_groups import Grouping, ShapeGroup
from monitor.review.waveforms import Waveforms

PREVIEW_EVERY_S = 3.0


class _Stopped(Exception):
    pass


class Loader:
    def __init__(self, case: Case) -> None:
        self._case, self._stop = case, threading.Event()
        self.stage, self.done_s = "Reading" if case.log else "Analysing", 0.0  # no stage once it has ended
        self.error = ""
        self.editor: Editor | None = None  # once the analysis is whole
        self.groups: list[ShapeGroup] | None = None
        self.waveforms: Waveforms | None = None
        self.as_monitored = self._previewed(case.collector())
        self._thread = threading.Thread(target=self._work, name="review", daemon=True)
        self._thread.start()

    @property
    def reading(self) -> Reading:
        """What is known so far."""
        return self.editor.reading if self.editor else self.as_monitored

    def stop(self) -> None:
        self._stop.set()

    def _work(self) -> None:
        try:
            self._load()
        except _Stopped:
            pass
        except BedsideError as error:
            self.error = str(error)
        except Exception as error:
            logging.getLogger(__name__).exception("the analysis failed")
            self.error = f"the analysis failed ({error!r})"
        self.stage = ""

    def _load(self) -> None:
        collector, shown_s = self._case.collector(), time.monotonic()
        try:
            for _ in self._progress(collector.take(self._case.events())):
                if time.monotonic() - shown_s > PREVIEW_EVERY_S:
                    self.as_monitored, shown_s = self._previewed(collector), time.monotonic()
        finally:  # what came before a damaged stretch can still be looked at
            self.as_monitored = self._previewed(collector)
        self.stage = "Looking back"
        self.editor = editor = Editor(self._case, self.as_monitored.findings)
        self.stage, self.done_s = "Grouping beats", 0.0
        grouping = Grouping(self._case.trace, editor.reading.corrected.analysis)
        for _ in self._progress(grouping):
            pass
        self.waveforms, self.groups = grouping.waveforms(), grouping.groups()

    def _progress(self, steps: Iterable[float]) -> Iterator[None]:
        for self.done_s in steps:
            if self._stop.is_set():
                raise _Stopped
            yield

    def _previewed(self, collector: Collector) -> Reading:
        return Reading(Corrected(as_monitored(collector.findings())), self._case.settings.limits.pause_s)
