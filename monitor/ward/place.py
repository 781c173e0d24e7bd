"""What the ward and its displays know of a bed, whether it is on this computer or another."""

from collections import deque
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from monitor.events import Alarm, Event
from monitor.live.board import AlarmBoard
from monitor.live.readout import Readout
from monitor.live.watched import Watched

FEEDS_KEPT = 8  # that came and went while the display was stuck

FeedListener = Callable[["Place", Watched], None]


class Place:
    """A bed outlives its feeds. `feed` and `readout` are the display's, and only `catch_up` replaces them."""

    def __init__(self, name: str, feed: Watched, on_feed: FeedListener | None = None) -> None:
        """`on_feed` is given each of the bed's feeds before its first event."""
        self._on_feed = on_feed
        self.name, self.feed, self.readout = name, feed, Readout(feed)
        self._feeds = deque([(feed, self.readout)], maxlen=FEEDS_KEPT)

    @property
    def board(self) -> AlarmBoard:
        return self._feeds[-1][1].board

    @property
    def lost(self) -> bool:
        """It is out of touch."""
        return False

    @property
    def bygone(self) -> bool:
        """Its alarms are known only from before this station's time, or it was stopped a while ago."""
        return False

    def has_unseen_high_alarm(self) -> bool:
        """Or a patient that the display has yet to show."""
        return self._feeds[-1][1] is not self.readout or self.readout.has_unseen_high_alarm()

    def listen(self) -> None:
        """Brings `board` up to date, and leaves the events for `catch_up`."""
        for _, readout in self._feeds.copy():
            readout.listen()

    def catch_up(self) -> list[tuple[Watched, list[Event]]]:
        """What is new, by the feed that it came from."""
        news = []
        while True:
            self.feed, self.readout = self._feeds[0]
            replaced = len(self._feeds) > 1
            if events := self.readout.catch_up():
                news.append((self.feed, events))
            if not replaced:
                return news
            self._feeds.popleft()

    def acknowledge(self) -> None:
        self._feeds[-1][0].acknowledge()

    def report_fault(self, part: str, fault: str | None) -> None:
        self._feeds[-1][0].report_fault(part, fault)

    def time_of(self, alarm: Alarm) -> datetime:
        """When an alarm that `catch_up` has just returned was raised."""
        return datetime.now()

    def close(self) -> None:
        raise NotImplementedError

    def _announce(self, feed: Watched) -> None:
        if self._on_feed:
            self._on_feed(self, feed)

    def _go_on_with(self, feed: Watched, *, keep_alarms: bool) -> None:
        readout = Readout(feed)
        if keep_alarms:
            readout.take_over(self.board)
        self._feeds.append((feed, readout))


def folder_for(record_dir: Path, bed: str) -> Path:
    """Where a bed is recorded. No name can lead out of `record_dir`, and no two names share a folder."""
    safe = (letter if letter.isalnum() or letter in "-_" else f"%{ord(letter):02X}" for letter in bed)
    return record_dir / "".join(safe)
