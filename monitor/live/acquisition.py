"""The acquisition thread. It reads the source, and hands each chunk to the trace, analysis and recording.

A patient is read whatever else is stuck, and however often the source fails. A replay loses nothing by
waiting, so it keeps step with those who take its samples.
"""

import threading
import time
from collections.abc import Callable

from dsp.base import BedsideError, Floats
from monitor.live.analysis import Analysis
from monitor.live.crashes import described, log_crash
from monitor.live.health import Health
from monitor.live.recording import Recording
from monitor.live.stretch import Stretch
from monitor.live.transport import Transport
from replay.pacing import Pacer
from replay.recorder import as_stored
from replay.source import Source

MAX_CHUNK_S = 10.0  # of stream
STARTING_BACKLOG_S = 60.0  # a replay shows its trace this far ahead of an engine that is still loading
HURRY_S = 2.0  # of stream at a time, so that a search stops close to what it finds
MAX_LIVE_READ_S = 0.25  # of wall time: a serial port's buffer holds little more
RETRY_S = 0.5  # after a live source has failed
POLLS_A_CHUNK = 20  # how often a replay that is held back looks again


class Acquisition:
    def __init__(
        self,
        source: Source,
        stretch: Stretch,
        analysis: Analysis,
        health: Health,
        transport: Transport,
        recording: Recording | None,
        chunk_s: float,
    ) -> None:
        self.stretch = stretch  # replaced to seek
        self.highpass_hz = 0.5  # of the displayed trace
        self.crowded: list[Callable[[], bool]] = []  # a replay waits while any says so
        self._failure: str | None = None  # of a live source, which is tried again
        self.stopping = threading.Event()
        self._source, self._fs, self._chunk_s = source, source.info.fs, chunk_s
        self._analysis, self._health, self._transport, self._recording = (
            analysis,
            health,
            transport,
            recording,
        )
        self._position = 0  # the source's index of the next sample
        if recording:
            self.crowded.append(lambda: recording.crowded)

    def fault(self) -> str | None:
        return self._failure or self.stretch.error

    def run(self) -> None:
        while not self.stopping.is_set():
            stretch = self.stretch
            self._position = stretch.first
            if self._source.info.kind == "live":
                self._follow_patient(stretch)
            else:
                self._replay(stretch)
            if self._wanted(stretch):
                self._transport.stop_hurrying()
                self._health.check(stretch, self._analysis.settings.limits.no_signal_s)  # a last word
                self._analysis.submit(stretch, self._position, None)
            while self._wanted(stretch):
                self.stopping.wait(self._chunk_s)

    def _wanted(self, stretch: Stretch) -> bool:
        return stretch is self.stretch and not self.stopping.is_set()

    def _follow_patient(self, stretch: Stretch) -> None:
        most = round(MAX_CHUNK_S * self._fs)
        while self._wanted(stretch):
            next_read_s = time.monotonic() + min(self._chunk_s, MAX_LIVE_READ_S)
            try:
                if (chunk := self._source.read(most)) is None:
                    return
                if len(chunk):
                    self._health.heard(len(chunk))
                    self._hand_on(stretch, chunk)
                    self._failure = None
            except Exception as error:
                if not self._failure:
                    self._failure = _explain(error)
                    log_crash("the input failed", error)
                self.stopping.wait(RETRY_S)
            else:
                if len(chunk) < most:
                    self.stopping.wait(next_read_s - time.monotonic())

    def _replay(self, stretch: Stretch) -> None:
        try:
            if stretch.first or stretch.epoch:
                self._source.seek(stretch.first)
            self._play(stretch)
        except Exception as error:
            stretch.error = _explain(error)

    def _play(self, stretch: Stretch) -> None:
        transport, pacer, speed = self._transport, None, None
        while self._wanted(stretch):
            ahead_s = transport.left_to_hurry_s(self._position / self._fs, lambda: self._wanted(stretch))
            transport.resting = transport.paused and not ahead_s
            if transport.resting or self._held_back():
                self.stopping.wait(self._chunk_s / (1 if transport.resting else POLLS_A_CHUNK))
                pacer = None
                continue
            if pacer is None or ahead_s or speed != transport.speed:
                speed = transport.speed
                pacer = Pacer(self._fs, speed, self.stopping.wait)
            paced_s = MAX_CHUNK_S if speed is None else min(MAX_CHUNK_S, self._chunk_s * speed)
            chunk = self._source.read(max(1, round((min(ahead_s, HURRY_S) or paced_s) * self._fs)))
            if chunk is None:
                return
            if not ahead_s:
                pacer.wait(len(chunk))
            self._hand_on(stretch, chunk)

    def _held_back(self) -> bool:
        """Keeping step with analysis makes labels and alarms arrive with their trace."""
        allowed_s = MAX_CHUNK_S if self._analysis.started else STARTING_BACKLOG_S
        if self._analysis.backlog_s > (0 if self._transport.searching else allowed_s):
            return True
        return any(crowded() for crowded in self.crowded)

    def _hand_on(self, stretch: Stretch, chunk: Floats) -> None:
        if self._recording:
            chunk = as_stored(chunk)  # so that replaying the recording gives the same events
            self._recording.write(chunk)
        first, self._position = self._position, self._position + len(chunk)
        try:
            stretch.trace.add(chunk, self._analysis.settings, self.highpass_hz)
        finally:  # a fault of the display's filters must not keep the samples from analysis
            self._analysis.submit(stretch, first, chunk)


def _explain(error: Exception) -> str:
    return str(error) if isinstance(error, BedsideError) else f"the input failed: {described(error)}"
