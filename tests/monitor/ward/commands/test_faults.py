"""Ways in which a station could hush an arrest, or show it late or under the wrong bed."""

import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest

from monitor.ward.broker import PASSWORD_VARIABLE
from replay.inputs import open_source

ACL = Path(__file__).parents[4] / "docs" / "mosquitto" / "bedside.acl"


@pytest.mark.parametrize("paused_for", ["another bed's VF", "a lost broker"])
def test_a_pause_covers_no_later_arrest(mosquitto, board, ward_file, piped, window, paused_for):
    boards = {"4": board("4", "VF" if "VF" in paused_for else "N"), "5": board("5", "SBR")}
    piped("ward", ward_file(boards), "--publish", mosquitto.url)
    station = window("ward", "--broker", mosquitto.url)
    station.shows("5", "** BRADY")
    if "VF" in paused_for:
        station.shows("4", "*** VF")
    else:
        mosquitto.kill()
        station.shows("5", "NO SIGNAL")
    station.press("M")
    station.shows("5", "AUDIO PAUSED")
    paused = station.watched_for(0.5)[-1]
    if "VF" in paused_for:
        station.watched_for(9)  # longer than a high alarm's tones are apart
        assert not station.tones(paused)
    else:
        mosquitto.start()
    boards["5"].play("ASYS")
    assert "AUDIO PAUSED" in station.shows("5", "*** ASYSTOLE").says("5")
    station.sounds("high", since=paused)


@pytest.mark.parametrize("lagging", ["station", "bed"])
def test_lag_that_comes_in_steps_is_never_forgiven(mosquitto, proxy, board, piped, window, lagging):
    slow, patient = proxy(), board("4")
    urls = {"station": mosquitto.url, "bed": mosquitto.url, lagging: slow.url}
    piped("run", *patient.arguments, "--bed", "4", "--publish", urls["bed"])
    station = window("ward", "--broker", urls["station"])
    station.calm("4")
    slow.lag_s = 3
    station.shows("4", "NO SIGNAL")
    pictures = station.watched_for(6)
    for slow.lag_s in (6, 9, 12):
        pictures += station.watched_for(4)
    assert all("NO SIGNAL" in each.says("4") and each.bed("4")["rate"] == "--" for each in pictures)
    slow.lag_s = 0
    station.calm("4")

    connections = slow.connections
    slow.add_backlog(4)  # too short a silence to give the connection up for
    patient.play("VF")
    station.shows("4", "NO SIGNAL")
    station.until(lambda: "*** VF" in (says := station.now.says("4")) and "NO SIGNAL" not in says)
    assert slow.connections > connections


def test_beds_follow_their_boards_or_stay_in_doubt_until_confirmed(
    mosquitto, board, usb, exchange, ward_file, window
):
    boards = {
        "1": board("1", serial_number="DM01", location="1-1"),
        "2": board("2", serial_number="DM02", location="1-2"),
        "3": board("3", serial_number="0001", location="1-3"),
        "4": board("4", serial_number="0001", location="1-4"),
        "5": board("5"),
        "6": board("6"),
    }
    ward = window("ward", beds := ward_file(boards), "--publish", mosquitto.url, usb=str(usb))
    station = window("ward", "--broker", mosquitto.url)
    station.calm(*boards)
    for first, second in ("12", "34", "56"):
        boards[first].play("VF")
        exchange(boards[first], boards[second], lambda bed=second: ward.shows(bed, "NO SIGNAL"))
    for screen in (ward, station):
        screen.shows("1", "*** VF")
        screen.shows("3", "*** VF")
        screen.calm("2", "4")
        screen.shows("6", "*** VF", "MONITOR FAULT")
        screen.shows("5", "MONITOR FAULT")
        screen.lists("confirm the patient")
    ward.acknowledge("5")
    assert all("MONITOR FAULT" in each.says("5") for each in ward.watched_for(1))
    ward.agree_to("Ctrl+K", "5")
    assert "MONITOR FAULT" in station.calm("5").says("6")

    ward.stop()  # and started again, with the ports' names still exchanged
    ward = window("ward", beds, usb=str(usb))
    for name, last in ("12", "21", "34", "43"):
        ward.lists(f"Bed {name}  * MONITOR FAULT\nthis board was last used for bed {last}")


@pytest.fixture
def guarded(start_broker, tmp_path, monkeypatch):
    """A broker with the documented rules, on which every user has one password."""
    if not shutil.which("mosquitto_passwd"):
        pytest.skip("mosquitto_passwd is not installed: sudo apt install mosquitto")
    (passwords := tmp_path / "passwords").touch(0o600)
    for user in ("station", "visitor", "4", "A%2F1"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, "s3cret"], check=True)
    monkeypatch.setenv(PASSWORD_VARIABLE, "s3cret")
    return start_broker(f"allow_anonymous false\npassword_file {passwords}\nacl_file {ACL}\n")


def test_a_station_knows_which_beds_to_expect_and_alarms_when_it_hears_none(
    guarded, board, ward_file, piped, window
):
    beds = {"7": board("7", "VF"), "A/1": board("A1"), "4": board("4", "VF")}
    ward = piped("ward", ward_file(beds), "--publish", guarded.url)  # the broker knows no user 7
    deaf = window("ward", "--broker", guarded.url.replace("//", "//visitor@"))
    station = window("ward", ward_file(dict.fromkeys(beds), "station.toml"), "--broker", guarded.url)
    first = station.until(lambda: station.now.names and station.now)
    station.shows("4", "*** VF")
    station.calm("A/1")  # it logs in as its topic spells it
    station.lists("this bed has not been heard")
    last = station.shows("7", "NO SIGNAL")
    assert first.names == last.names == ["7", "A/1", "4"]
    assert [bed["place"] for bed in first["beds"]] == [bed["place"] for bed in last["beds"]]
    ward.until(lambda: any("refused the password of user 7" in x.get("reason", "") for x in ward.lines))

    deaf.lists("no bed is heard")
    deaf.sounds("technical", since=deaf.lines[0])
    assert not any("No alarms" in each.listed or "No patient" in each["headline"][0] for each in deaf.lines)


def test_a_stopped_beds_alarm_shows_its_age_ranks_last_and_is_retired(
    mosquitto, board, piped, window, tmp_path
):
    def publish(start, name, rhythm):
        return start("run", *board(name, rhythm).arguments, "--bed", name, "--publish", mosquitto.url)

    def open_station(*more):
        return window("ward", "--broker", mosquitto.url, *more)

    stopped, discharged = publish(piped, "3", "ASYS"), publish(window, "5", "ASYS")
    publish(piped, "4", "VF")
    station = open_station("--record", tmp_path / "kept")
    for name in "35":
        station.shows(name, "*** ASYSTOLE")
    discharged.agree_to("Ctrl+D")
    station.shows("5", "EMPTY BED")
    stopped.stop()
    discharged.stop()
    station.shows("3", "NO SIGNAL")
    station.agree_to("Del", "3")
    station.until(lambda: station.now.names == ["4"])
    station.stop()
    time.sleep(2)

    other, restarted = open_station(), open_station("--record", tmp_path / "kept")
    other.shows("4", "*** VF")
    picture = other.shows("3", "*** ASYSTOLE", "last heard")
    other.until(lambda: "Bed 4   *** V" in other.now["headline"][0] and "Bed 4" in other.now["list"][0])
    assert int(re.search(r"last heard (\d+) s ago", picture.says("3"))[1]) >= 2
    assert picture.names == ["3", "4"]
    assert restarted.shows("4", "*** VF").names == ["4"]


def test_two_beds_under_one_name_are_named_alike_everywhere(mosquitto, board, piped, window):
    def publish(rhythm):
        return piped("run", *board(rhythm, rhythm).arguments, "--bed", "4", "--publish", mosquitto.url)

    first, early = publish("N"), window("ward", "--broker", mosquitto.url)
    early.calm("4")
    publish("VF")
    early.shows("4 (2)", "*** VF")
    late = window("ward", "--broker", mosquitto.url)  # the state that the broker retains may be either's
    log = piped("ward", "--broker", mosquitto.url)
    for station in (early, late):
        station.shows("4 (2)", "*** VF", "MONITOR FAULT")
        assert "***" not in station.shows("4", "MONITOR FAULT").says("4")
    log.line(bed="4 (2)", name="VF")
    log.lines.clear()
    first.stop()
    for station in (early, late):
        station.until(lambda now=station: now.now.names == ["4"] and "MONITOR FAULT" not in now.now.says("4"))
        assert "*** VF" in station.now.says("4")
    log.line(bed="4", name="VF", state="raised")


def test_a_bed_whose_clock_is_slow_is_listed_at_the_stations_time(mosquitto, board, window):
    patient = board("4")
    bed = window("run", *patient.arguments, "--bed", "4", "--publish", mosquitto.url, clock_slow_s=3 * 3600)
    early = window("ward", "--broker", mosquitto.url)
    early.calm("4")
    onset = datetime.now()
    patient.play("ASYS")
    early.shows("4", "*** ASYSTOLE")
    since_s = (datetime.now() - onset).total_seconds()
    bed.process.send_signal(signal.SIGSTOP)  # so that the next station has only what the broker retains
    for station in (early, window("ward", "--broker", mosquitto.url)):
        assert "its clock is 3 h slow" in station.shows("4", "ASYSTOLE").says("4")
        row = next(row for row in station.lists("ASYSTOLE")["list"] if "ASYSTOLE" in row)
        listed = datetime.combine(onset, datetime.strptime(row[:8], "%H:%M:%S").time())
        assert (listed - onset).total_seconds() % (24 * 3600) <= since_s + 2


def test_a_header_that_cannot_be_replaced_once_does_not_end_the_recording(
    mosquitto, board, ward_file, window, tmp_path
):
    beds, kept = ward_file({"4": board("4")}), tmp_path / "kept"
    ward = window("ward", beds, "--record", kept, "--publish", mosquitto.url, header_refusals=1)
    ward.calm("4")
    ward.watched_for(4)
    ward.stop()
    assert not any("record" in each.listed for each in ward.lines)
    with closing(open_source(str(next(kept.glob("4/*.hea"))))) as recorded:
        assert recorded.info.length > 4 * recorded.info.fs


@pytest.mark.parametrize(
    ("beds", "said"),
    [
        ({"4": {"input": "port"}, "5": {"input": "alias"}}, "is bed 4's input already"),
        ({"4": {"input": "sim:sinus", "beat_model": "wavlet-svm"}}, "no beat model 'wavlet-svm'"),
        ({"4": {"input": "sim:sinus"}, "Bed 4": None}, "'Bed 4' would be taken for '4'"),
        ({"4": {"remote": True, "input": "sim:sinus"}}, "set at its bedside"),
    ],
)
def test_a_ward_that_would_mislead_is_refused_with_the_cause(
    mosquitto, board, ward_file, tmp_path, beds, said
):
    for name in ("port", "alias"):
        (tmp_path / name).symlink_to(board(name).port if name == "port" else tmp_path / "port")
    command = [
        sys.executable,
        "-m",
        "monitor",
        "ward",
        ward_file(beds),
        "--no-gui",
        "--broker",
        mosquitto.url,
    ]
    refused = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert said in refused.stderr
