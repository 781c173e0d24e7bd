"""Keeps the computer awake while a patient is connected, and watches its battery.

Asking the system can hang, so each job has a thread, which all the beds of a process share.
"""

import threading
from contextlib import ExitStack, suppress

BATTERY_EVERY_S = 10.0
LOW_PERCENTS = (5, 10, 20)  # the warning sounds anew at each
CHARGED_PERCENT = 30  # ends the warning where the system does not say that it is plugged in


class Power:
    def __init__(self) -> None:
        self.may_sleep = False  # the system could not be asked to stay awake
        self._low_percent: int | None = None
        self._holders: set[object] = set()
        self._released = threading.Event()
        self._lock = threading.Lock()

    @property
    def battery_warning(self) -> str | None:
        low = self._low_percent
        return None if low is None else f"the computer's battery is down to {low}%"

    def hold(self, holder: object) -> None:
        """The computer stays awake until every holder has released it."""
        with self._lock:
            if not self._holders:
                self._released = threading.Event()
                for job in (self._stay_awake, self._watch_battery):
                    threading.Thread(target=job, args=[self._released], name="power", daemon=True).start()
            self._holders.add(holder)

    def release(self, holder: object) -> None:
        with self._lock:
            self._holders.discard(holder)
            if not self._holders:
                self._released.set()

    def _stay_awake(self, released: threading.Event) -> None:
        awake = False
        with suppress(Exception), ExitStack() as modes:
            from wakepy import keep

            for mode in (keep.running, keep.presenting):  # the second keeps the screen lit as well
                awake |= bool(modes.enter_context(mode(on_fail="pass")).active)
            self.may_sleep = not awake
            released.wait()
        self.may_sleep = not awake

    def _watch_battery(self, released: threading.Event) -> None:
        self._low_percent = None
        while not released.is_set():
            with suppress(Exception):  # some systems cannot say
                self._read_battery()
            released.wait(BATTERY_EVERY_S)

    def _read_battery(self) -> None:
        import psutil

        battery = psutil.sensors_battery()
        if battery is None or battery.power_plugged or battery.percent > CHARGED_PERCENT:
            self._low_percent = None
            return
        # A reading that wavers must not take the warning back.
        reached = [low for low in LOW_PERCENTS if battery.percent <= low or low == self._low_percent]
        self._low_percent = min(reached, default=None)


POWER = Power()
