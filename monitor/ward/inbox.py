"""Receives from the broker on a thread of its own, and holds a bounded number of checked messages."""

import threading
import time
import uuid
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field

from paho.mqtt.client import MQTTMessage

from dsp.base import BedsideError
from monitor.live.crashes import log_crash
from monitor.ward.broker import Broker
from monitor.ward.link import RETAINED_S, Link
from monitor.ward.messages import ROOT, Message, State, decode, parse_topic

MAX_BEDS = 256
MAX_NAMESAKES = 4  # beds that share one name
WAITING = 30  # messages of one name, or 3 s of trace; past that the oldest gives way
WORK_SHARE = 0.03  # of a core, for checking one name's messages; a real bed needs under a tenth of it
WORK_BURST_S = 0.2
SERVE_S = 0.1
REFUSAL_SHOWN_S = 12.0  # a bed repeats its state sooner, so a lasting fault shows without a break
STATION_USER = "station"


@dataclass(frozen=True, slots=True)
class Arrival:
    message: Message
    wall_s: float
    retained: bool  # the broker kept it from earlier, so the bed may be long gone
    age_s: float | None = 0.0  # for how long, if the broker says
    lag_s: float = 0.0  # of the station's link


@dataclass
class _Tray:
    """One name's messages, so that a flood under one name pushes out no other's."""

    states: dict[str, Arrival] = field(default_factory=dict)  # the newest of a run holds all its alarms
    others: deque[Arrival] = field(default_factory=lambda: deque(maxlen=WAITING))


class _Allowance:
    """The CPU time that a name's messages may still take. A flood spends its own, and goes unread."""

    def __init__(self) -> None:
        self.left_s, self._topped_s = WORK_BURST_S, time.monotonic()

    def remains(self) -> bool:
        before_s, self._topped_s = self._topped_s, time.monotonic()
        self.left_s = min(WORK_BURST_S, self.left_s + WORK_SHARE * (self._topped_s - before_s))
        return self.left_s > 0


class Inbox:
    def __init__(self, broker: Broker, expected: Collection[str] = ()) -> None:
        """The `expected` names have room, however many others come."""
        self._expected = expected
        self.link = Link(broker, f"station-{uuid.uuid4().hex[:12]}", STATION_USER, self._subscribe, self._put)
        self.ignored = 0  # messages
        self._names: dict[str, _Allowance] = {}
        self._trays: dict[str, _Tray] = {}
        self._refusal, self._refused_s = "", float("-inf")
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="inbox", daemon=True)
        self._thread.start()

    @property
    def refusal(self) -> str | None:
        """Why a bed that is trying to be seen is not on show."""
        return self._refusal if time.monotonic() - self._refused_s < REFUSAL_SHOWN_S else None

    def refuse(self, why: str) -> None:
        self._refusal, self._refused_s = self.refusal or why, time.monotonic()

    def take(self) -> dict[str, list[Arrival]]:
        """What has come under each name, oldest first."""
        with self._lock:
            trays, self._trays = self._trays, {}
        return {
            name: sorted([*tray.states.values(), *tray.others], key=lambda arrival: arrival.wall_s)
            for name, tray in trays.items()
        }

    def forget(self, name: str) -> None:
        self._names.pop(name, None)

    def close(self) -> None:
        self._stopping.set()
        self._thread.join(1.0)

    def _work(self) -> None:
        while not self._stopping.is_set():
            try:
                self.link.serve(SERVE_S)
            except Exception as error:  # the silence that follows raises the alarms
                log_crash("receiving failed", error)
                self.link.drop()
        self.link.close()

    def _subscribe(self) -> None:
        self.link.subscribe(f"{ROOT}/+/+")

    def _put(self, received: MQTTMessage) -> None:
        if not (received.payload and (address := parse_topic(received.topic))):
            return
        name, kind = address
        allowance, cpu_s = self._names.get(name) or _Allowance(), time.thread_time()
        if allowance.remains():
            self._read(name, kind, received)
            allowance.left_s -= time.thread_time() - cpu_s
        else:
            self.ignored += 1

    def _read(self, name: str, kind: str, received: MQTTMessage) -> None:
        try:
            message = decode(kind, bytes(received.payload))
        except BedsideError as error:
            self.ignored += 1
            if kind == "state" and name not in self._names:
                self.refuse(f"bed {name} is not shown: its state cannot be read, as {error}")
            return
        if name not in self._names:
            if not isinstance(message, State):
                return
            if len(self._names) >= MAX_BEDS and name not in self._expected:
                self.refuse(f"bed {name} is not shown: a station holds {MAX_BEDS} beds at most")
                return
            self._names[name] = _Allowance()
        self._hold(
            name, Arrival(message, time.monotonic(), bool(received.retain), _age_s(received), self.link.lag_s)
        )

    def _hold(self, name: str, arrival: Arrival) -> None:
        message = arrival.message
        with self._lock:
            tray = self._trays.setdefault(name, _Tray())
            if not isinstance(message, State):
                tray.others.append(arrival)
                return
            if earlier := tray.states.get(message.run):  # kept too, in case the newer is only a repeat
                tray.others.append(earlier)
            if earlier or len(tray.states) < MAX_NAMESAKES:
                tray.states[message.run] = arrival


def _age_s(received: MQTTMessage) -> float | None:
    """A broker counts down the life of what it retains, and that needs no clock to be right."""
    if not received.retain:
        return 0.0
    left_s = getattr(received.properties, "MessageExpiryInterval", None)
    return None if left_s is None else max(0.0, RETAINED_S - left_s)
