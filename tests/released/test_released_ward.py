"""A released ward file opens, and a released bed is shown by today's station."""

import json
import shutil
import time
from contextlib import closing
from pathlib import Path

import pytest
from paho.mqtt import publish

from monitor import Limits, Settings
from monitor.cli.ward_file import load_ward, save_ward
from monitor.lab.bench.ward_broker import HOST, OPEN_TO_ALL, LoopbackBroker, find_mosquitto
from monitor.ward.beds import Ward
from monitor.ward.broker import broker_at
from monitor.ward.messages import decode, parse_topic

HERE = Path(__file__).parent
MESSAGES = [line.split(" ", 1) for line in (HERE / "mqtt1" / "messages.txt").read_text().splitlines()]
PATIENCE_S = 300  # only a test that has already failed waits this long


def test_a_ward_file_opens_whole_also_once_saved_again(tmp_path):
    path = shutil.copytree(HERE / "ward1", tmp_path / "ward") / "ward.toml"
    for _ in range(2):
        board, replay = plans = load_ward(path)
        assert (board.name, board.options) == ("4", {"device": "olimex", "baud": 57600})
        assert board.settings == Settings(Limits(asystole_s=3, alarms_off=("COUPLET",)), paced=True)
        assert (replay.name, replay.spec, replay.speed, replay.start_s) == ("5", "sim:vf", None, 10)
        assert replay.options == {"leads": ["V5", "II"], "fs": 250, "units": "mV"}
        assert replay.settings == Settings(mains=50, beat_model="qrs-linear")
        save_ward(plans, path)


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_each_message_is_read_with_every_field():
    assert {parse_topic(topic) for topic, _ in MESSAGES} == {("4", "state"), ("4", "live"), ("4", "gone")}
    for topic, payload in MESSAGES:
        message = decode(parse_topic(topic)[1], payload.encode())
        assert holds(json.loads(message.model_dump_json()), json.loads(payload)), topic


@pytest.mark.skipif(not find_mosquitto(), reason="Mosquitto is not installed: sudo apt install mosquitto")
def test_a_station_shows_a_released_beds_alarm(tmp_path):
    broker, deadline_s = LoopbackBroker(tmp_path, OPEN_TO_ALL), time.monotonic() + PATIENCE_S
    try:
        publish.single(*MESSAGES[0], qos=1, retain=True, hostname=HOST, port=broker.port)
        with closing(Ward([], broker=broker_at(broker.url))) as station:
            while ("4", "VF") not in {(alarm.bed_name, alarm.entry.alarm.name) for alarm in station.alarms()}:
                assert time.monotonic() < deadline_s
                station.catch_up()
                time.sleep(0.02)
    finally:
        broker.kill()
