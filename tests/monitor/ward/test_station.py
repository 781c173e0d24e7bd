"""Beds and stations, through a real Mosquitto."""

import json
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from paho.mqtt import subscribe

from dsp.base import BedsideError
from monitor.lab.bench.ward_broker import HOST
from monitor.live import Feed
from monitor.settings import Settings
from monitor.ward import inbox
from monitor.ward.broker import broker_at
from monitor.ward.plan import BedPlan
from replay.inputs import open_source, read_all
from replay.simulator import simulate

IN_VF_S = 80  # of sim:arrest, after its VT
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot freeze a process")


def test_a_station_that_joins_during_vf_shows_it_and_what_came_before(mosquitto, publish_bed, open_station):
    bed = publish_bed(mosquitto, "4", "sim:arrest").play_to(IN_VF_S)
    raised = bed.patient_alarms()
    first = open_station()
    first.until(lambda: first.patient_alarms("4") == raised)

    late = open_station()
    late.bed("4")  # the first message is enough
    assert not late.present("4")["VF"].latched
    assert late.patient_alarms("4") == raised
    assert {"VT", "VF"} <= {past.alarm.name for past in late.past}


def test_acknowledging_silences_one_station_alone_but_the_bedside_silences_all(
    mosquitto, publish_bed, open_station
):
    bed = publish_bed(mosquitto, "4", "sim:vf").play_to(45)
    here, there = open_station(), open_station()
    there.until_alarm("4", "VF")
    here.until_alarm("4", "VF")
    here.acknowledge(here.bed("4"))
    bed.play_to(47)
    for station in (here, there):
        station.until(lambda station=station: station.bed("4").feed.now_s == bed.feed.now_s)
    assert here.present("4")["VF"].acknowledged
    assert not there.present("4")["VF"].acknowledged
    assert not any(entry.acknowledged for entry in bed.feed.alarms())
    bed.feed.acknowledge()
    there.until(lambda: there.present("4")["VF"].acknowledged)


def test_the_trace_labels_and_numbers_arrive_and_are_recorded(mosquitto, publish_bed, open_station, tmp_path):
    station, bed = open_station(record_dir=tmp_path), publish_bed(mosquitto, "ICU 4/b", "sim:lead-off")
    shown = station.bed("ICU 4/b")
    for time_s in range(9, 37, 9):
        bed.play_to(time_s)
        station.until(lambda: shown.feed.now_s == bed.feed.now_s)
        if time_s == 27:
            station.until(lambda: shown.readout.vitals.hr == pytest.approx(72, abs=2))
    sent = bed.feed.trace(0, 35)
    assert np.isnan(sent[-1]).all()
    np.testing.assert_allclose(shown.feed.trace(0, 35), sent, atol=0.0005)
    assert list(shown.readout.beats) == [event for event in bed.feed.drain() if event.type == "beat"]
    assert shown.feed.info.kind == "simulated"

    station.close()
    (header,) = tmp_path.glob("ICU%204%2Fb/*.hea")
    with closing(open_source(str(header))) as recorded:
        np.testing.assert_allclose(read_all(recorded)[: len(sent)], sent, atol=0.0006)
    assert '"LEAD_OFF"' in header.with_suffix(".jsonl").read_text()


@needs_signals
def test_a_bed_frozen_with_its_socket_open_and_a_bed_killed(mosquitto, open_station, undo):
    command = [sys.executable, "-m", "monitor", "run", "demo:208", "--no-gui"]
    process = subprocess.Popen(
        [*command, "--publish", mosquitto.url, "--bed", "4"], stdout=subprocess.DEVNULL
    )
    undo.callback(process.wait)
    undo.callback(process.kill)
    station = open_station()
    bed = station.bed("4")
    station.until(lambda: bed.readout.vitals.hr)

    process.send_signal(signal.SIGSTOP)
    station.until_alarm("4", "NO_SIGNAL", "sent nothing")
    assert bed.readout.vitals.hr is None
    process.send_signal(signal.SIGCONT)
    station.until(lambda: bed.readout.vitals.hr and "NO_SIGNAL" not in station.present("4"))
    with pytest.raises(BedsideError, match="still publishing"):
        station.remove(bed)

    process.kill()
    station.until_alarm("4", "NO_SIGNAL", "lost its connection")
    assert bed.readout.vitals.hr is None
    station.remove(bed)
    assert not station.beds


def test_a_broker_killed_and_restarted_loses_no_alarm(mosquitto, publish_bed, open_station):
    bed, station = publish_bed(mosquitto, "4", "sim:arrest").play_to(20), open_station()
    station.bed("4")
    mosquitto.kill()
    station.until_alarm(None, "NO_SIGNAL", "cannot be reached")
    raised = bed.play_to(100).patient_alarms()
    assert {"VT", "VF", "ASYSTOLE"} <= {alarm.name for alarm in raised}  # the bed needs no broker
    bed.until_fault("no station sees this bed")
    station.until_alarm("4", "NO_SIGNAL", "broker")
    station.acknowledge(None)
    station.until(lambda: all(alarm.entry.acknowledged for alarm in station.alarms()))

    mosquitto.start()
    station.until(lambda: set(station.present("4")) == {"ASYSTOLE"} and not station.present(None))
    assert station.patient_alarms("4") == raised


@needs_signals
def test_a_frozen_broker_is_an_alarm_even_with_no_beds(mosquitto, open_station):
    station = open_station()
    station.until(lambda: station.station.inbox.link.connected_s)
    mosquitto.process.send_signal(signal.SIGSTOP)
    station.until_alarm(None, "NO_SIGNAL", "cannot be reached")
    mosquitto.process.send_signal(signal.SIGCONT)
    station.until_alarm(None, "NO_SIGNAL", "no bed is heard")


def test_a_restarted_bed_keeps_its_sector_and_the_station_says_what_went_unanswered(
    mosquitto, publish_bed, open_station
):
    station, bed = open_station(), publish_bed(mosquitto, "4", "sim:vf").play_to(45)
    station.until_alarm("4", "VF")
    station.until(lambda: station.bed("4").contact.alive)
    bed.close()
    station.until_alarm("4", "NO_SIGNAL", "was stopped")
    assert not station.present("4")["VF"].latched
    publish_bed(mosquitto, "4", "demo:208")
    station.until_alarm(None, "MONITOR_FAULT", "Bed 4 was restarted with VF")
    station.until(lambda: not station.present("4"))
    assert [(bed.name, bed.feed.info.leads) for bed in station.beds] == [("4", ("MLII",))]
    station.acknowledge(None)
    station.until(lambda: not station.alarms())


def test_a_bed_that_opens_another_input_is_followed(mosquitto, publish_bed, open_station, undo):
    station, bed = open_station(), publish_bed(mosquitto, "4", "sim:brady").play_to(60)
    station.until_alarm("4", "BRADY")
    other = Feed(open_source("demo:208"), Settings())
    bed.publisher.follow(other)
    undo.callback(other.stop)
    station.until(lambda: station.bed("4").feed.info.kind == "replay")
    assert "BRADY" not in station.present("4")


def test_two_beds_with_one_name_both_show_with_a_fault(mosquitto, publish_bed, open_station):
    station, _ = open_station(), publish_bed(mosquitto, "4", "sim:sinus")
    station.until(lambda: station.bed("4").contact.alive)
    publish_bed(mosquitto, "4", "sim:vf").play_to(45)
    for name in ("4", "4 (2)"):
        station.until_alarm(name, "MONITOR_FAULT", "two beds are named 4")
    station.until(lambda: "VF" in station.present("4") | station.present("4 (2)"))


def test_a_ward_publishes_its_beds_and_does_not_take_them_for_others(mosquitto, open_ward, open_station):
    broker = broker_at(mosquitto.url)
    plans = [BedPlan("2", "sim:vf", speed=None), BedPlan("10", "/nowhere/Jane Doe.edf")]
    ward, station = open_ward(plans, broker=broker, publish_to=broker), open_station()
    station.until_alarm("2", "VF")
    station.until_alarm("2", "NO_SIGNAL", "input has ended")
    station.until_alarm("10", "NO_SIGNAL", "see the bed's own screen")
    assert [bed.name for bed in station.beds] == ["2", "10"]
    assert "Jane Doe" in ward.until_alarm("10", "NO_SIGNAL").alarm.reason
    assert len(ward.beds) == 2


def test_no_message_names_the_patients_file(mosquitto, publish_bed, open_station, tmp_path):
    np.savetxt(
        path := tmp_path / "Jane_Doe.csv", simulate("sinus").signal[:3600, 0], header="II", comments=""
    )
    station = open_station()
    feed = Feed(open_source(str(path), fs=360, units="mV"), Settings())
    publish_bed(mosquitto, "4", "sim:sinus").publisher.follow(feed)
    feed.report_fault("recording", "Jane_Doe could not be written")
    feed.start()
    station.until_alarm("4", "MONITOR_FAULT")
    messages = subscribe.simple("bedside/#", msg_count=3, hostname=HOST, port=mosquitto.port)
    feed.stop()
    assert {message.topic for message in messages} == {"bedside/4/state", "bedside/4/live"}
    assert all(json.loads(message.payload)["format"] == 1 for message in messages)
    assert not any(b"Jane" in message.payload for message in messages)


def test_malformed_and_huge_messages_do_no_harm(mosquitto, publish_bed, open_station, send, example):
    station, bed = open_station(), publish_bed(mosquitto, "4", "sim:vf").play_to(20)
    station.bed("4")
    connected_s = station.station.inbox.link.connected_s
    forged = example.live(run=bed.publisher.run, uv=[[0], [0]])
    junk = [b"\xff\x00", b"[" * 100_000, b"null", b"{}", b'{"format":1e999}', b"x" * 20_000_000]
    junk += [
        example.state(leads=["\x1b[2J"]),
        example.state(limits={"asystole_s": 1e9}),
        forged | {"first": -1},
    ]
    send((f"bedside/4/{kind}", payload) for kind in ("state", "live", "gone") for payload in junk[:5])
    send([("bedside/4/state", payload) for payload in junk[5:]])
    send((f"bedside/{name}/state", example.state()) for name in ("", "x" * 33, "%0A", "%34", "4/5"))
    station.until(lambda: station.station.inbox.ignored == 18)  # the huge one never left the broker

    raised = bed.play_to(45).patient_alarms()
    station.until_alarm("4", "VF")
    assert station.patient_alarms("4") == raised
    assert [bed.name for bed in station.beds] == ["4"]
    assert station.station.inbox.link.connected_s == connected_s


def test_a_flood_under_one_name_is_dropped_and_another_bed_is_still_heard(
    open_station, send, example, monkeypatch
):
    monkeypatch.setattr(inbox, "WORK_BURST_S", 1e-9)  # so that any machine's is spent by one message
    monkeypatch.setattr(inbox, "WORK_SHARE", 0.0)
    station, vf = open_station(), example.alarm()
    send([(f"bedside/{name}/state", example.state()) for name in "45"], retain=True)
    station.until(lambda: len(station.beds) == 2)
    send(("bedside/5/live", example.live(seq)) for seq in range(2, 102))
    send([("bedside/4/state", example.state(2, [vf], [vf]))])
    station.until_alarm("4", "VF")
    assert station.station.inbox.ignored >= 90


def test_a_bed_that_cannot_be_shown_is_an_alarm(open_station, send, example, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_BEDS", 5)
    send([("bedside/new/state", example.state(format=2))], retain=True)
    open_station().until_alarm(None, "MONITOR_FAULT", "bed new is not shown")

    send([("bedside/new/state", b"")], retain=True)
    send([(f"bedside/{number}/state", example.state()) for number in range(20)], retain=True)
    station = open_station()
    station.until_alarm(None, "MONITOR_FAULT", "5 beds at most")
    station.until(lambda: len(station.beds) == 5)
