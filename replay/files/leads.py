"""Which signals of an input are ECG. Every format goes by these rules, in this order:

1. Clocks and counters are never leads.
2. If any signal is named as an ECG, only those are, less any that is flat throughout.
3. An input's only signal is a lead, whatever its name.
4. So is one whose name says nothing, if it shows heartbeats or if nothing else varies. One that is
   mostly flat, or faint, loses to one that is not.

Lead II is analysed first, and V1 beside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.base import MAX_FS, MIN_FS, BedsideError
from replay.files.channels import check_width, checked_rate, choose, distinct
from replay.files.content import Look, look_at, never_varies
from replay.files.names import LEADS, Named, named, rank_as_second_lead
from replay.files.tracks import CLOCK, COUNTER, EMPTY, Signal, Stored, Track
from replay.source import MAX_LEADS

MIN_BEATING_SHARE = 0.5  # of the windows. A chest accelerometer or a train of stimuli reaches 0.4
FAINT_SHARE = 0.05  # of the tallest signal's beats: the crosstalk on an unconnected input
FAINT_HEIGHT = 0.05  # and in its own unit, so that a lead in mV does not lose to its copy in counts
MAX_CARRIED = 24  # leads; an 18-lead ECG fits, and a body-surface map would fill the memory
FLAT_LEAD = "named as an ECG, but flat throughout"
MAX_LISTED = 24  # names in one message
_NEVER = {Named.CLOCK: CLOCK, Named.COUNTER: COUNTER}


@dataclass(eq=False)
class Channel:
    """One signal of an input, and what was made of it."""

    name: str
    track: Track
    column: int
    reason: str = ""

    @property
    def signal(self) -> Signal:
        return self.track.signals[self.column]

    @property
    def has_ecg_rate(self) -> bool:
        return self.track.fs is not None and MIN_FS <= self.track.fs <= MAX_FS

    @cached_property
    def look(self) -> Look:
        return look_at(self.track, self.column, self.track.fs or 0)

    def rate(self, source: str) -> float:
        if self.track.fs is None:
            raise BedsideError(f"{source} {self.track.about_rate}")
        return checked_rate(self.track.fs, source)


class Leads:
    """`channels` holds every signal with its reason, and `ecg` the leads among them, the best first."""

    def __init__(self, stored: Stored) -> None:
        self.stored = stored
        self.channels = _channels(stored)
        if stored.chosen:
            self.ecg = _because("a lead of this recording", self.channels)
            return
        for channel in self.channels:
            channel.reason = channel.signal.unfit
        self._readings = [channel for channel in self.channels if not channel.reason]
        self.ecg = _by_name(self._readings)
        if not self.ecg and any(c.reason == EMPTY and named(c.signal) in LEADS for c in self.channels):
            _because("not named as an ECG, while another is", self._readings)
        elif not self.ecg:
            self.ecg = _by_content(self._readings)

    def pick(self, wanted: Sequence[str] | None, spares: bool = False) -> list[Channel]:
        """The one or two to analyse. With `spares`, those that were named after them too."""
        source, names = self.stored.name, [channel.name for channel in self.channels]
        if not wanted and not self.ecg:
            raise BedsideError(self._refusal())
        together = [self.channels.index(lead) for lead in self.ecg if self._in_step(lead, self.ecg[0])]
        if self.stored.chosen:
            together = together[: self.stored.pinned or None]
        else:
            together[1:] = sorted(together[1:], key=lambda i: rank_as_second_lead(self.channels[i].signal))
        picked = [self.channels[i] for i in choose(source, names, together, wanted, spares)]
        if spares and self.stored.pinned and not wanted:
            picked = self.ecg[: self.stored.pinned]
        if apart := [lead for lead in picked if not self._in_step(picked[0], lead)]:
            raise BedsideError(
                f"{source}: {picked[0].name} and {apart[0].name} were not sampled together: choose one"
            )
        return picked

    def others(self, picked: Sequence[Channel]) -> list[Channel]:
        """The leads that go along with those picked, in the input's order. A pair of leads has none."""
        leads = [c for c in self.channels if c in self.ecg or c.reason == FLAT_LEAD]
        leads = [lead for lead in leads if self._in_step(lead, picked[0])]
        if len(leads) <= MAX_LEADS and not self.stored.pinned:
            return []
        others = sorted((lead for lead in leads if lead not in picked), key=lambda c: c.reason == FLAT_LEAD)
        return others[: max(0, MAX_CARRIED - len(picked))]

    def _in_step(self, one: Channel, other: Channel) -> bool:
        return self.stored.in_step or one.track is other.track

    def _refusal(self) -> str:
        source = self.stored.name
        if not self._readings:
            return f"{source} holds no column of readings: export it again with the ECG"
        unjudged = [channel for channel in self._readings if named(channel.signal) is Named.NOTHING]
        if unjudged and not any(channel.has_ecg_rate for channel in unjudged):
            unjudged[0].rate(source)
        names = [channel.name for channel in self._readings]
        listed = ", ".join(names[:MAX_LISTED]) + (", and more" if len(names) > MAX_LISTED else "")
        return (
            f"{source} has no ECG lead that can be told by its name or its beats (its signals: {listed}): "
            "see `bedside info`, and name one with --leads"
        )


def _channels(stored: Stored) -> list[Channel]:
    channels = [Channel("", track, column) for track in stored.tracks for column in range(len(track.signals))]
    check_width(stored.name, len(channels))
    names = [
        channel.signal.name or (f"column {channel.column + 1}" if channel.signal.unfit else "")
        for channel in channels
    ]
    for channel, name in zip(channels, distinct(names), strict=True):
        channel.name = name
    return channels


def _because(reason: str, channels: list[Channel]) -> list[Channel]:
    for channel in channels:
        channel.reason = reason
    return channels


def _by_name(readings: list[Channel]) -> list[Channel]:
    leads = [channel for channel in readings if named(channel.signal) in LEADS]
    if not leads:
        return []
    _because("not named as an ECG, while another is", readings)
    _because("named as something else", [c for c in readings if named(c.signal) is Named.OTHER])
    _because("named as an ECG, but at no ECG rate", leads)
    leads = [lead for lead in leads if lead.has_ecg_rate] or leads
    if len(leads) > 1:
        _because(FLAT_LEAD, leads)
        leads = [lead for lead in leads if not never_varies(lead.track, lead.column)] or leads
    return _because("named as an ECG", sorted(leads, key=lambda lead: LEADS.index(named(lead.signal))))


def _by_content(readings: list[Channel]) -> list[Channel]:
    for channel in readings:
        channel.reason = _NEVER.get(named(channel.signal), "")
        if channel.has_ecg_rate and not channel.reason and channel.look.counts_up:
            channel.reason = COUNTER
    signals = [channel for channel in readings if not channel.reason]
    if len(signals) == 1:
        return _because("the only signal", signals)
    for channel in signals:
        channel.reason = _describe(channel)
    varying = [channel for channel in signals if not channel.has_ecg_rate or channel.look.windows]
    unnamed = [
        channel for channel in varying if channel.has_ecg_rate and named(channel.signal) is Named.NOTHING
    ]
    if beating := _beating(unnamed):
        return beating
    if len(varying) == len(unnamed) == 1 and not unnamed[0].look.is_status:
        return _because("the only signal that varies", unnamed)
    return []


def _beating(unnamed: list[Channel]) -> list[Channel]:
    """Those that show heartbeats, the best first."""
    beating = [channel for channel in unnamed if channel.look.beating_share >= MIN_BEATING_SHARE]
    if all(channel.look.is_mostly_flat for channel in beating):  # then beats in more windows are enough
        flat = [channel for channel in unnamed if channel.look.is_mostly_flat]
        if flat and (beating or len(flat) == len(unnamed) - 1):
            most = max(map(_beating_windows, flat))
            beating += _because("shows heartbeats", [c for c in unnamed if _beating_windows(c) > most])
    if not beating:
        return []
    most, tallest = max(map(_beating_windows, beating)), max(map(_beat_height, beating))
    outdone = [c for c in beating if c.look.is_mostly_flat and _beating_windows(c) < most / 2]
    _because("flat for most of the recording", outdone)
    faint = [c for c in beating if _beat_height(c) < min(FAINT_SHARE * tallest, FAINT_HEIGHT)]
    return sorted((c for c in beating if c not in outdone), key=lambda c: (c in faint, -_beating_windows(c)))


def _beating_windows(channel: Channel) -> int:
    return len(channel.look.beat_heights)


def _beat_height(channel: Channel) -> float:
    return float(np.median(channel.look.beat_heights))


def _describe(channel: Channel) -> str:
    if not channel.has_ecg_rate:
        return "at no ECG rate" if channel.track.fs else "not judged, for want of a rate"
    if channel.look.is_status:
        return "a status" if channel.look.levels else "a constant"
    beating = channel.look.beating_share >= MIN_BEATING_SHARE
    if named(channel.signal) is Named.OTHER:
        return "named as something else" + (", though it shows heartbeats" if beating else "")
    return "shows heartbeats" if beating else "shows no clear heartbeats"
