import json
import math
import time
from contextlib import ExitStack, closing

import pytest
from paho.mqtt import publish

from monitor.events import Alarm
from monitor.lab.bench.ward_broker import HOST, OPEN_TO_ALL, LoopbackBroker, find_mosquitto
from monitor.live import Feed
from monitor.settings import Settings
from monitor.ward.beds import Ward
from monitor.ward.broker import PASSWORD_VARIABLE, broker_at
from monitor.ward.publisher import Publisher
from replay.inputs import open_source

PATIENCE_S = 300  # only a test that has already failed waits this long


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    for limit in ("BEHIND_S", "STARTING_S"):  # a slow machine is no fault here
        monkeypatch.setattr(f"monitor.live.analysis.{limit}", math.inf)


@pytest.fixture
def undo():
    with ExitStack() as stack:
        yield stack


def _until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return result


@pytest.fixture
def until():
    return _until


@pytest.fixture
def start_broker(tmp_path_factory, undo):
    if not find_mosquitto():
        pytest.skip("Mosquitto is not installed: sudo apt install mosquitto")

    def started(configuration=OPEN_TO_ALL):
        broker = LoopbackBroker(tmp_path_factory.mktemp("broker"), configuration)
        undo.callback(broker.kill)
        return broker

    return started


@pytest.fixture
def mosquitto(start_broker):
    return start_broker()


@pytest.fixture
def send(mosquitto):
    """Publishes (topic, payload) pairs as another program would, and waits until the broker has them."""

    def sent(pairs, retain=False):
        payloads = [(topic, json.dumps(body) if isinstance(body, dict) else body) for topic, body in pairs]
        publish.multiple([(*pair, 1, retain) for pair in payloads], HOST, mosquitto.port)

    return sent


class WatchedWard(Ward):
    """Keeps every event, and waits while it catches up."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.log = []

    def catch_up(self):
        news = super().catch_up()
        self.log += [(item.bed and item.bed.name, event) for item in news for event in item.events]
        return news

    def until(self, condition):
        return _until(lambda: (self.catch_up(), condition())[1])

    def bed(self, name):
        return self.until(lambda: next((bed for bed in self.beds if bed.name == name), None))

    def present(self, name):
        """A bed's alarms, or with None the station's, by name."""
        return {alarm.entry.alarm.name: alarm.entry for alarm in self.alarms() if alarm.bed_name == name}

    def until_alarm(self, name, alarm, reason=""):
        def found():
            entry = self.present(name).get(alarm)
            return entry if entry and reason in entry.alarm.reason else None

        return self.until(found)

    def patient_alarms(self, name):
        alarms = [event for bed, event in self.log if bed == name and isinstance(event, Alarm)]
        return [alarm for alarm in alarms if alarm.priority != "technical"]


@pytest.fixture
def open_ward(undo):
    return lambda plans=(), **options: undo.enter_context(closing(WatchedWard(list(plans), **options)))


@pytest.fixture
def open_station(open_ward, mosquitto):
    return lambda **options: open_ward(broker=broker_at(mosquitto.url), **options)


class PublishedBed:
    """A paused replay that a test moves on, so that no alarm depends on the machine's speed."""

    def __init__(self, broker, name, spec):
        self.feed, self.publisher = Feed(open_source(spec), Settings()), Publisher(broker, name)
        self.feed.set_paused(True)
        self.publisher.follow(self.feed)
        self.feed.start()

    def play_to(self, time_s):
        self.feed.hurry(time_s)
        _until(lambda: not self.feed.hurrying and self.feed.idle)
        return self

    def until_fault(self, words):
        return _until(lambda: any(words in (entry.alarm.reason or "") for entry in self.feed.alarms()))

    def patient_alarms(self):
        return [
            event for event in self.feed.drain() if isinstance(event, Alarm) and event.priority != "technical"
        ]

    def close(self):
        self.feed.stop()
        self.publisher.close()


@pytest.fixture
def publish_bed(undo):
    def published(broker, name, spec):
        broker = broker_at(broker.url) if isinstance(broker, LoopbackBroker) else broker
        return undo.enter_context(closing(PublishedBed(broker, name, spec)))

    return published


class Examples:
    """Messages as docs/ward.md describes them, written without the product's code."""

    @staticmethod
    def alarm(name="VF", state="raised", at=5.0, **changes):
        alarm = {"type": "alarm", "name": name, "state": state, "priority": "high", "t": 1.0, "at": at}
        return alarm | {"reason": "why" if state == "raised" else None} | changes

    @staticmethod
    def state(seq=1, present=(), logged=(), first_number=1, **changes):
        history = [{"number": n, "time": 1e9 + n, "event": e} for n, e in enumerate(logged, first_number)]
        return {
            **{"format": 1, "run": "a1", "seq": seq, "stream": 1, "kind": "live", "leads": ["II"]},
            **{"calibrated": True, "limits": {}, "paced": False, "highpass_hz": 0.5, "speed": 1},
            "status": "running",
            "chunk_s": 0.1,
            "alarms": [{"event": event, "acknowledged": False} for event in present],
            "history": history,
        } | changes

    @staticmethod
    def live(seq=2, hr=72, **changes):
        vitals = {"type": "vitals", "at": 0.0, "hr": hr, "pvc_per_min": 0, "rhythm": "Sinus rhythm"}
        return {
            **{"format": 1, "run": "a1", "seq": seq, "stream": 1, "uptime": 0.0, "last_alarm": 0},
            **{"first": 0, "uv": [[0, 1000, None]]},
            "events": [vitals | {"st": {"II": 0.0}, "quality": {"II": 1.0}}],
        } | changes


@pytest.fixture(scope="session")
def example():
    return Examples
