"""The watchdog's thread. It asks after each part of a feed, and waits for none of them."""

import threading
from collections.abc import Callable

from monitor.live.arrivals import Arrivals
from monitor.live.power import POWER
from monitor.live.stretch import Stretch
from monitor.live.watchdog import Watchdog
from replay.pacing import elapsed_s
from replay.source import Source

SUSPENDED_S = 3.0  # between two checks; a busy computer never keeps the watchdog waiting so long
EARLY_S = 0.1  # NO_SIGNAL is raised this much before its limit, so that it shows by then


class Health:
    """`parts` each say what is wrong with them, if anything."""

    def __init__(
        self, source: Source, watchdog: Watchdog, parts: dict[str, Callable[[], str | None]]
    ) -> None:
        self._source, self._watchdog, self._parts = source, watchdog, parts
        self._live = source.info.kind == "live"
        self._checked_s = elapsed_s()
        self._arrivals = Arrivals(source.info.fs, self._checked_s)
        self._samples = 0
        self._silent = False
        self._unwatched_s = 0.0  # since the last acknowledgement
        self._lock = threading.Lock()

    @property
    def silent_s(self) -> float:
        return elapsed_s() - self._arrivals.heard_s if self._live else 0.0

    def begin(self) -> None:
        self._checked_s = elapsed_s()
        self._arrivals.restart(self._checked_s)

    def heard(self, samples: int) -> None:
        """The device has given this many more."""
        self._samples += samples
        with self._lock:
            if self._silent:
                self._silent = False
                self._arrivals.restart(elapsed_s())
            self._arrivals.add(elapsed_s(), self._samples - getattr(self._source, "filled", 0))

    def dismiss_suspension(self) -> bool:
        """Whether there was one."""
        with self._lock:
            unwatched_s, self._unwatched_s = self._unwatched_s, 0.0
        return unwatched_s > 0

    def check(self, stretch: Stretch, no_signal_s: float) -> None:
        with stretch.lock:  # so that two threads' checks cannot publish out of order
            if stretch.closed:
                return
            for part, fault in self._parts.items():
                self._watchdog.report(part, fault())
            no_signal = None
            if self._live:
                self._watchdog.report("battery", POWER.battery_warning)
                self._watchdog.report("suspension", self._suspension())
                no_signal = self._no_signal(stretch, no_signal_s)
            stretch.publish(self._watchdog.check(round(stretch.trace.end_s, 3), no_signal))

    def _suspension(self) -> str | None:
        with self._lock:
            before_s, self._checked_s = self._checked_s, elapsed_s()
            if self._checked_s - before_s > SUSPENDED_S:
                self._unwatched_s += self._checked_s - before_s
                self._arrivals.restart(self._checked_s)  # the device is not to blame
            if not self._unwatched_s:
                return None
            return f"the monitor was suspended: the patient went unwatched for {_in_words(self._unwatched_s)}"

    def _no_signal(self, stretch: Stretch, limit_s: float) -> str | None:
        with self._lock:
            self._silent = silent = self.silent_s > limit_s - EARLY_S
            wrong_rate = None if silent else self._arrivals.wrong_rate(elapsed_s())
        stretch.rate_is_wrong = bool(wrong_rate)
        if silent:
            return getattr(self._source, "problem", None) or f"the device has sent nothing for {limit_s:g} s"
        return wrong_rate


def _in_words(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minute} min"
    return f"{minute} min {second} s" if minute else f"{second} s"
