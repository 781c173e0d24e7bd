"""Finds a Lab Streaming Layer stream, and takes its samples."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import printable
from replay.files.columns import timed
from replay.files.content import finite
from replay.files.heartbeats import WINDOW_S
from replay.files.libraries import optional
from replay.files.names import LEADS, named
from replay.files.stream_signals import TIME_STAMPS, stream_signals
from replay.files.tracks import Signal, Stored, Track, in_memory

POLL_S = 0.05
SEARCH_S = 5.0
SETTLE_S = 0.5  # after the first answer, for a second stream of the same name to show itself
CONNECT_S = 2.0
RETRY_S = 1.0  # liblsl prints a line for each try that fails
LISTEN_S = 2.5  # shows the size of the beats and of the packets; telling leads by their beats takes longer
BUFFER_S = 60  # older samples are dropped, and become a gap
PULL_SAMPLES = 4096
FAILURES = (RuntimeError, TimeoutError)  # pylsl's own errors derive from these


class Stream:
    """`name` is the stream's name, source ID or type; with none, the only stream there is."""

    def __init__(self, name: str) -> None:
        self.spec = f"lsl:{name}"
        self._lsl = optional("pylsl", "a Lab Streaming Layer input", "lsl")
        self._resolver = self._lsl.ContinuousResolver()
        self._announced = self._find(name)
        self._inlet: Any = None
        self._next_try_s = 0.0

    def sample(self, fs: float | None) -> tuple[Stored, Floats]:
        """Its first seconds, twice: as a recording to choose the leads from, and as `pull` gives them."""
        try:
            self._connect(self._announced)
            described = self._inlet.info(CONNECT_S)
            signals, stated_fs = _signals(described), described.nominal_srate() or None
            is_plain = (fs or stated_fs) and (len(signals) == 1 or any(named(s) in LEADS for s in signals))
            opening = self._listen(LISTEN_S if is_plain else WINDOW_S)
        except FAILURES as error:
            raise BedsideError(f"{self.spec} is announced but does not answer: check the firewall") from error
        track = Track([TIME_STAMPS, *signals], stated_fs, len(opening), in_memory(opening))
        judged = timed(track, fs)
        # A lead may be off, and so blank, at first. And a few seconds do not outweigh a stated rate.
        pairs = zip(track.signals, judged.signals, strict=True)
        marked = [own if named(own) in LEADS else found for own, found in pairs]
        track = replace(judged if fs or not stated_fs else track, signals=marked)
        return Stored(printable(described.name()), "Lab Streaming Layer", [track], kind="live"), opening

    def pull(self) -> Floats:
        """Rows of a time stamp and each channel's reading. Raises one of FAILURES while it is gone."""
        try:
            if self._inlet is None:
                self._reconnect()
            samples, stamps = self._inlet.pull_chunk(timeout=POLL_S, max_samples=PULL_SAMPLES)
        except FAILURES:
            self._inlet = None
            raise
        readings = np.array(samples, dtype=float).reshape(len(stamps), self._announced.channel_count())
        return np.column_stack([stamps, finite(readings)])

    def close(self) -> None:
        self._inlet = self._resolver = None

    def _find(self, name: str) -> Any:
        deadline_s = time.monotonic() + SEARCH_S
        while not _matching(self._resolver.results(), name) and time.monotonic() < deadline_s:
            time.sleep(POLL_S)
        time.sleep(SETTLE_S)
        found = _matching(seen := self._resolver.results(), name)
        if len(found) > 1:
            raise BedsideError(
                f"{self.spec} fits {_listed(found)}: give a name or source ID that only one has"
            )
        if not found:
            raise BedsideError(f"no stream answers to {self.spec} (found: {_listed(seen)}): start its sender")
        if found[0].channel_format() == self._lsl.cf_string:
            raise BedsideError(f"{self.spec} carries text, not samples: name the stream of the ECG")
        return found[0]

    def _connect(self, announced: Any) -> None:
        self._next_try_s = time.monotonic() + RETRY_S
        inlet = self._lsl.StreamInlet(announced, max_buflen=BUFFER_S, recover=False)
        inlet.open_stream(CONNECT_S)
        self._inlet = inlet

    def _reconnect(self) -> None:
        """Only to the same device in the same shape: another of its name may be another patient."""
        seen = self._resolver.results() if self._resolver else []
        again = [each for each in seen if _identity(each) == _identity(self._announced)]
        if not again or time.monotonic() < self._next_try_s:
            raise TimeoutError
        self._connect(max(again, key=lambda each: each.created_at()))

    def _listen(self, seconds: float) -> Floats:
        """Until the time stamps span `seconds`, or it is plain that they will not."""
        deadline_s, rows = time.monotonic() + seconds + SEARCH_S, self.pull()
        while (not len(rows) or np.ptp(rows[:, 0]) < seconds) and time.monotonic() < deadline_s:
            rows = np.concatenate([rows, self.pull()])
        if not len(rows):
            raise BedsideError(f"{self.spec} is there but sends no samples: start its acquisition")
        return rows


def _matching(streams: list[Any], name: str) -> list[Any]:
    for field in ("name", "source_id", "type") if name else ():
        if found := [each for each in streams if getattr(each, field)().casefold() == name.casefold()]:
            return found
    return [] if name else streams


def _listed(streams: list[Any]) -> str:
    names = (f"{each.name()} [{each.type()}, source ID {each.source_id() or 'none'}]" for each in streams)
    return printable(", ".join(names)) or "none"


def _identity(stream: Any) -> tuple[Any, ...]:
    device = stream.source_id() or stream.hostname()
    return stream.name(), device, stream.channel_count(), stream.nominal_srate(), stream.channel_format()


def _signals(described: Any) -> list[Signal]:
    channels, channel = [], described.desc().child("channels").child("channel")
    while not channel.empty():
        channels.append([channel.child_value(field) for field in ("label", "unit", "type")])
        channel = channel.next_sibling("channel")
    return stream_signals(described.name(), described.type(), described.channel_count(), channels)
