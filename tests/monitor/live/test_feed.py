import json
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
import wakepy
from rich.console import Console

from monitor import BedsideError, Engine, Limits, Settings, Vitals
from monitor.cli.terminal_view import render
from monitor.live import Feed
from monitor.live.analysis import shifted
from monitor.live.power import Power
from monitor.live.readout import Readout
from replay.inputs import open_source, read_all
from replay.pacing import elapsed_s
from replay.recorder import Recorder
from replay.source import SourceInfo

T = np.arange(40 * 360) / 360
ARREST = (np.exp(-(((T % 0.8 - 0.4) / 0.015) ** 2)) * (T < 25))[:, None]  # pulses, then a flat line


class Samples:
    def __init__(self, kind="replay"):
        self.info, self.position = SourceInfo("test", 360, ("II",), kind, length=len(ARREST)), 0

    def read(self, max_samples):
        chunk = ARREST[self.position : self.position + max_samples]
        self.position += len(chunk)
        return chunk if len(chunk) or self.info.kind == "live" else None

    def seek(self, sample):
        self.position = sample

    def close(self):
        pass


@pytest.fixture
def start():
    feeds = []

    def start_feed(source, speed=None, **options):
        feeds.append(Feed(source, Settings(), speed=speed, **options))
        feeds[-1].start()
        return feeds[-1]

    yield start_feed
    for feed in feeds:
        feed.stop()


def until(feed, name=None, state="raised"):
    """The events up to an alarm, or to the end."""
    events, deadline = [], time.monotonic() + 60
    while time.monotonic() < deadline:
        finished = feed.finished
        events += feed.drain()
        if (name, state) in [(e.name, e.state) for e in events if e.type == "alarm"] or (
            finished and not name
        ):
            return events
        time.sleep(0.01)
    pytest.fail(f"never saw {name or 'the end'}")


@pytest.mark.parametrize("speed", [None, 100])
def test_a_feed_gives_the_engines_events_and_a_true_trace(start, speed):
    feed, engine = start(Samples(), speed), Engine(360, ["II"])
    assert until(feed) == engine.push(ARREST) + engine.finish()
    assert np.argmax(feed.trace(8, 8.8)) == pytest.approx(0.4 * 360, abs=2)
    assert np.isnan(feed.trace(41, 42)).all()


def test_times_stay_the_sources_after_a_seek(start):
    feed = start(Samples())
    until(feed)
    feed.seek(16)
    beats = [event.t for event in until(feed) if event.type == "beat"]
    assert (feed.epoch, beats[-1]) == (1, pytest.approx(24.4, abs=0.02))
    assert beats[0] > 16


def test_the_terminal_shows_an_alarm_and_its_acknowledgement(start):
    feed = start(Samples())
    readout, console = Readout(feed), Console(width=100)
    readout.board.update(until(feed))
    feed.acknowledge()
    readout.catch_up()
    with console.capture() as screen:
        console.print(render(feed, readout, console))
    assert all(text in screen.get() for text in ("REPLAY", "*** ASYSTOLE", "(acknowledged)"))


def test_a_silent_device_raises_no_signal_until_it_speaks(start):
    source = Samples("live")
    feed = start(source, 1)
    feed.apply(Settings(Limits(no_signal_s=0.5)))
    until(feed, "NO_SIGNAL")
    source.position = 0
    until(feed, "NO_SIGNAL", "ended")


def test_a_crash_is_a_fault_and_analysis_goes_on(start, monkeypatch):
    push = Engine.push

    def crash_once(*_):
        monkeypatch.setattr(Engine, "push", push)
        raise RuntimeError("boom")

    monkeypatch.setattr(Engine, "push", crash_once)
    reasons = {e.name: e.reason for e in until(start(Samples(), 40)) if e.type == "alarm"}
    assert "boom" in reasons["MONITOR_FAULT"]
    assert "ASYSTOLE" in reasons


def test_a_failing_input_is_a_fault(start):
    source = Samples()
    source.read = lambda _: 1 / 0
    feed = start(source)
    until(feed, "MONITOR_FAULT")
    assert "ZeroDivisionError" in feed.error


def test_a_start_past_the_end_is_refused():
    with pytest.raises(BedsideError, match="lasts only 40 s"):
        Feed(Samples(), Settings(), start_s=50)


def test_a_recording_holds_the_signal_and_events_in_its_own_time(start, tmp_path):
    feed = start(Samples(), start_s=16, record_dir=tmp_path)
    beats = [event.t - 16 for event in until(feed) if event.type == "beat"]
    feed.stop()
    assert read_all(open_source(str(tmp_path / "test"))) == pytest.approx(ARREST[16 * 360 :], abs=1e-4)
    logged = map(json.loads, (tmp_path / "test.jsonl").read_text().splitlines())
    assert [event["t"] for event in logged if event["type"] == "beat"] == pytest.approx(beats)


def test_a_full_disk_is_a_fault_and_monitoring_goes_on(start, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("replay.recorder.Recorder.write", full)
    events = until(start(Samples(), 20, record_dir=tmp_path))
    reasons = {event.name: event.reason for event in events if event.type == "alarm"}
    assert "No space left" in reasons["MONITOR_FAULT"]
    assert "ASYSTOLE" in reasons


def reasons_of(feed):
    return {entry.alarm.name: entry.alarm.reason for entry in feed.alarms()}


def test_a_patients_source_that_fails_is_tried_again(start):
    source = Samples("live")
    source.read = lambda _: 1 / 0
    feed = start(source, 1)
    until(feed, "MONITOR_FAULT")
    del source.read
    until(feed, "ASYSTOLE")


def test_a_stuck_engine_never_stops_acquisition_and_skips_to_the_present(start, wait, monkeypatch):
    push, freed = Engine.push, threading.Event()
    monkeypatch.setattr(Engine, "push", lambda *arguments: freed.wait() and push(*arguments))
    monkeypatch.setattr("monitor.live.analysis.TOO_LATE_S", 0.0)
    source = Samples("live")
    source.read = lambda _: np.zeros((1800, 1))
    feed = start(source, 1)
    wait(lambda: feed.position_s > 100)
    monkeypatch.setattr("monitor.live.analysis.TOO_LATE_S", 30.0)
    freed.set()
    assert wait(lambda: "skipped to the present" in reasons_of(feed).get("MONITOR_FAULT", ""))
    assert max(event.at for event in until(feed, "ASYSTOLE")) > 90


def test_a_recording_whose_disk_hangs_too_long_has_a_gap_and_keeps_its_time(start, tmp_path, monkeypatch):
    write, freed = Recorder.write, threading.Event()
    monkeypatch.setattr(Recorder, "write", lambda *arguments: freed.wait() and write(*arguments))
    monkeypatch.setattr("monitor.live.recording.MAX_WAITING_SAMPLES", 3600)
    monkeypatch.setattr("monitor.live.recording.HUNG_S", 0.2)
    feed = start(Samples(), record_dir=tmp_path)
    assert "ASYSTOLE" in [event.name for event in until(feed) if event.type == "alarm"]
    freed.set()
    feed.stop()
    recorded = read_all(open_source(str(feed.record_path)))
    kept = np.isfinite(recorded)
    assert (len(recorded), kept[0, 0], kept[-1, 0]) == (len(ARREST), True, False)
    assert recorded[kept] == pytest.approx(ARREST[kept], abs=1e-4)


def test_a_subscriber_that_is_late_and_slow_still_has_the_alarms(start):
    feed = start(Samples(), 40)
    slow = feed.subscribe(capacity=4)
    until(feed)
    late = feed.subscribe()
    feed.seek(39)
    for subscription in (slow, late):
        states = [e.state for e in subscription.drain() if e.type == "alarm" and e.name == "ASYSTOLE"]
        assert states == ["raised", "ended", "acknowledged"]
    assert slow.lost > 0 == late.lost


def test_a_sleep_is_an_alarm_until_acknowledged_and_numbers_go_stale(start, wait, monkeypatch):
    feed = start(Samples("live"), 1)
    until(feed, "ASYSTOLE")
    for module in ("health", "feed_view"):
        monkeypatch.setattr(f"monitor.live.{module}.elapsed_s", lambda: elapsed_s() + 7530)
    wait(lambda: "unwatched for 2 h 5 min" in reasons_of(feed).get("MONITOR_FAULT", ""))
    assert feed.numbers_stale
    feed.acknowledge()
    assert "unwatched" not in reasons_of(feed).get("MONITOR_FAULT", "")


def test_a_patient_keeps_the_computer_awake_and_a_low_battery_is_a_fault(start, wait, monkeypatch):
    battery = SimpleNamespace(percent=9, power_plugged=False)
    monkeypatch.setattr("psutil.sensors_battery", lambda: battery)
    monkeypatch.setattr("monitor.live.power.BATTERY_EVERY_S", 0.01)
    feed = start(Samples("live"), 1)
    wait(lambda: {mode.name for mode in wakepy.global_modes() if mode.active} >= {"keep.running"})
    wait(lambda: "battery is down to 10%" in reasons_of(feed).get("MONITOR_FAULT", ""))
    battery.power_plugged = True
    wait(lambda: "battery" not in reasons_of(feed).get("MONITOR_FAULT", ""))
    feed.stop()
    assert wait(lambda: not wakepy.modecount())


def test_a_computer_that_cannot_be_kept_awake_is_known(wait, monkeypatch):
    monkeypatch.setattr("wakepy.keep.running", lambda **_: 1 / 0)
    power = Power()
    power.hold("bed")
    assert wait(lambda: power.may_sleep)
    power.release("bed")


def test_shifting_vitals_moves_their_pacer_spikes():
    vitals = Vitals(2, 60, 0, {}, {}, None, qrs_ms=90, pacer_spikes=[1.5])
    assert shifted(vitals, 10) == Vitals(12, 60, 0, {}, {}, None, qrs_ms=90, pacer_spikes=[11.5])


def test_a_stuck_engine_holds_up_no_other_feed(start, monkeypatch):
    push, stuck, freed = Engine.push, threading.Event(), threading.Event()

    def stick_once(*arguments):
        monkeypatch.setattr(Engine, "push", push)
        stuck.set()
        freed.wait()
        return push(*arguments)

    monkeypatch.setattr(Engine, "push", stick_once)
    first = start(Samples())
    stuck.wait()
    try:
        until(start(Samples()), "ASYSTOLE")
    finally:
        freed.set()
    until(first, "ASYSTOLE")
