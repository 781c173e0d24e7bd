"""Delivers messages through Apprise. Each receiver has a thread, so one that hangs delays nothing else.

A receiver's URL holds its secrets, so it is never repeated: a receiver goes by its number and its kind.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from dsp.base import BedsideError

UNDELIVERED = "a message was not delivered"
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 30.0
ATTEMPT_S = 15.0  # Apprise gives up sooner, unless the receiver answers a byte at a time
MOST_ATTEMPTS = 8  # that one receiver may leave hanging
WAITING = 500  # messages for one receiver; past that the oldest gives way
CLOSE_S = 3.0  # how long a stop waits for the last messages

Outcome = Literal["sent", "failed"]


@dataclass(frozen=True, slots=True)
class Message:
    bed: str | None
    title: str
    body: str
    urgent: bool = False


class Receiver:
    def __init__(self, url: str, number: int) -> None:
        try:
            import apprise
        except ImportError:
            raise BedsideError('--notify needs Apprise: pip install "bedside-ecg[notify]"') from None
        logging.getLogger("apprise").disabled = True  # its complaints quote the URL
        service = None
        with suppress(Exception):
            service = apprise.Apprise.instantiate(url)
        if service is None:
            raise BedsideError(
                f"receiver {number} is no URL that Apprise can use: give one such as ntfys://HOST/TOPIC, "
                "or for a webhook json://HOST/PATH"
            )
        self.name = f"receiver {number} ({service.service_name})"
        self._apprise = apprise.Apprise(service)
        self._attempts: list[threading.Thread] = []

    def deliver(self, message: Message) -> bool:
        """Waits for the answer, but not for ever."""
        self._attempts = [attempt for attempt in self._attempts if attempt.is_alive()]
        if len(self._attempts) >= MOST_ATTEMPTS:
            return False
        delivered = threading.Event()

        def attempt() -> None:
            kind = "failure" if message.urgent else "info"
            with suppress(Exception):  # whatever went wrong, its words may hold the URL
                if self._apprise.notify(message.body, message.title, kind, body_format="text"):
                    delivered.set()

        self._attempts.append(thread := threading.Thread(target=attempt, name="notify", daemon=True))
        thread.start()
        thread.join(ATTEMPT_S)
        return delivered.is_set()


class Outbox:
    """One receiver's messages, each tried until it is taken. `on_outcome` hears of its first failure too."""

    def __init__(self, receiver: Receiver, on_outcome: Callable[[Message, str, Outcome], None]) -> None:
        self._receiver, self._on_outcome = receiver, on_outcome
        self._waiting: deque[Message] = deque(maxlen=WAITING)
        self._failed: set[Message] = set()
        self._changed = threading.Condition()
        self._closed = self._fresh = False
        threading.Thread(target=self._work, name="outbox", daemon=True).start()

    @property
    def fault(self) -> str | None:
        return f"{UNDELIVERED} to {self._receiver.name}, and is being tried again" if self._failed else None

    def put(self, message: Message) -> None:
        with self._changed:
            self._waiting.append(message)
            self._fresh = True
            self._changed.notify_all()

    def close(self, deadline_s: float) -> int:
        """Returns how many were never delivered."""
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting, deadline_s - time.monotonic())
            self._closed = True
            self._changed.notify_all()
            return len(self._waiting)

    def _work(self) -> None:
        retry_s = FIRST_RETRY_S
        while message := self._next():
            if self._receiver.deliver(message):
                retry_s = FIRST_RETRY_S
                self._on_outcome(message, self._receiver.name, "sent")
                self._remove(message)
            else:
                if message not in self._failed:
                    self._on_outcome(message, self._receiver.name, "failed")
                self._put_off(message, retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    def _next(self) -> Message | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            self._fresh = False
            return None if self._closed else self._waiting[0]

    def _remove(self, message: Message) -> None:
        with self._changed:
            with suppress(ValueError):  # it has given way meanwhile
                self._waiting.remove(message)
            self._failed = self._failed.intersection(self._waiting)
            self._changed.notify_all()

    def _put_off(self, message: Message, retry_s: float) -> None:
        """Other beds go first, in case it is this message that the receiver will not take."""
        with self._changed:
            self._failed = {message, *self._failed.intersection(self._waiting)}
            self._waiting = deque(sorted(self._waiting, key=lambda other: other.bed == message.bed), WAITING)
            self._changed.wait_for(lambda: self._fresh or self._closed, retry_s)


@dataclass(frozen=True)
class Notifying:
    """Who is told of an alarm, and after how long without an answer."""

    receivers: Sequence[Receiver]
    after_s: float
