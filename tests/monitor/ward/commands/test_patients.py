"""Admission, standby and discharge; the reminder; and what a station learns of them."""

import json

from paho.mqtt import subscribe

from monitor.lab.bench.ward_broker import HOST

OWN_SETTINGS = {"limits": {"tachy_bpm": 150}, "off": ["AF"]}


def published(mosquitto, count=30):
    return subscribe.simple("bedside/#", msg_count=count, hostname=HOST, port=mosquitto.port)


def leave_traces(bed, station, patient):
    """Of a patient who has had an alarm, settings of their own, and a pause at both ends."""
    bed.press("Ctrl+,")
    bed.do("set", OWN_SETTINGS)
    bed.do("agree")
    bed.shows(None, "ALARMS OFF: AF", "pacemaker", "own limits")
    patient.play("ASYS")
    for screen in (bed, station):
        screen.shows(None, "*** ASYSTOLE")
        screen.press("M")
    assert station.shows("4", "AUDIO PAUSED", "BEDSIDE SOUND PAUSED", "ALARMS OFF: AF").bed()["strips"]
    patient.play("N")


def is_fresh(picture):
    left = [words for words in ("PAUSED", "ALARMS OFF", "pacemaker  ") if words in picture.says()]
    return picture.is_calm() and not left


def test_nothing_of_one_patient_reaches_the_next(mosquitto, board, window, tmp_path):
    patient, kept = board("4"), tmp_path / "kept"
    command = ["run", *patient.arguments, "--bed", "4", "--publish", mosquitto.url, "--record", kept]
    bed, station = window(*command), window("ward", "--broker", mosquitto.url)
    leave_traces(bed, station, patient)
    bed.agree_to("Ctrl+A", typed="Jane <b>Doe")
    for screen in (bed, station):
        screen.until(lambda screen=screen: is_fresh(screen.now) and not screen.now.bed()["strips"])
    assert bed.now.bed()["name"] == "Bed 4  Jane <b>Doe"
    assert "own limits" not in bed.now.says()
    assert "ASYSTOLE" not in station.now.listed
    assert not any(b"Jane" in message.payload for message in published(mosquitto))
    bed.press("K")
    bed.shows(None, "Marked")

    leave_traces(bed, station, patient)
    bed.stop()
    (diary,) = kept.glob("*.diary")
    _, label, mark = diary.read_text().splitlines()
    assert (diary.stem, label, mark.split(maxsplit=1)[1]) == (
        "port-4-2",
        "patient: Jane <b>Doe",
        "Marked at the bedside",
    )

    bed = window(*command)  # for a new patient, by one who did not discharge the last
    for screen in (bed, station):
        screen.until(lambda screen=screen: is_fresh(screen.now) and not screen.now.bed()["strips"])
    assert "Bed 4  *** ASYSTOLE" not in station.now.listed
    assert "Bed 4 was restarted with ASYSTOLE unanswered" in station.now.listed


def test_a_wards_standby_and_empty_beds_raise_nothing_until_a_heart_shows(
    mosquitto, board, ward_file, window
):
    boards = {name: board(name) for name in "1234"}
    ward = window("ward", ward_file(boards), "--publish", mosquitto.url)
    station = window("ward", "--broker", mosquitto.url)
    station.calm(*boards)
    for name, key, gone in zip(
        boards, ("Ctrl+B", "Ctrl+B", "Ctrl+D", "Ctrl+D"), ["LEAD_OFF", "ASYS"] * 2, strict=True
    ):
        ward.agree_to(key, name)
        boards[name].play(gone)
    for name, words in zip(boards, ("STANDBY", "STANDBY", "EMPTY BED", "EMPTY BED"), strict=True):
        away = [screen.shows(name, words) for screen in (ward, station)]
    for picture in station.watched_for(8):
        assert not any("*" in picture.says(name) for name in boards)
    assert not ward.tones(away[0]) and not station.tones(away[1])

    for name, rhythm in zip(boards, ("N", "VF", "N", "VF"), strict=True):
        boards[name].play(rhythm)
    for screen, since in zip((ward, station), away, strict=True):
        assert "STANDBY" not in screen.calm("1").says("1")
        screen.shows("2", "*** V")
        screen.shows("3", "MONITOR FAULT")
        screen.shows("4", "*** V", "MONITOR FAULT")
        screen.lists("heartbeat in this empty bed")
        screen.sounds("high", since)
    ward.agree_to("Ctrl+A", "3", typed="Roe")
    assert (ward.calm("3").bed("3")["label"], station.calm("3").bed("3")["label"]) == ("Roe", "")


def test_a_high_alarm_that_goes_on_sounds_again_until_it_is_answered_again(mosquitto, board, window):
    patient = board("4", "ASYS")
    bed = window("run", *patient.arguments, "--bed", "4", "--publish", mosquitto.url, reminder_s=3)
    station = window("ward", "--broker", mosquitto.url, reminder_s=3)
    for screen in (bed, station):
        screen.shows(None, "*** ASYSTOLE")
    for _ in range(2):
        pressed = bed.press("A")
        for screen in (bed, station):
            answered = screen.showed("✓", since=pressed)
            screen.shows(None, "*** ASYSTOLE | again")
            screen.sounds("high", since=answered)
    patient.play("N")
    bed.calm()  # it was acknowledged once, and so is not left on the screen
    station.calm()


def test_the_terminal_admits_pauses_marks_stands_by_and_discharges(
    mosquitto, board, terminal, piped, tmp_path
):
    patient, kept = board("4", "ASYS"), tmp_path / "kept"
    bed = terminal("run", *patient.arguments, "--bed", "4", "--publish", mosquitto.url, "--record", kept)
    station = piped("ward", "--broker", mosquitto.url)
    bed.shows("*** ASYSTOLE")
    bed.type("m")
    bed.shows("AUDIO PAUSED")
    station.line(type="status", audio_paused=True)
    bed.type("d\r")  # a stray letter, and then an acknowledgement
    bed.shows("(acknowledged)")
    bed.type("sy")
    bed.shows("STANDBY")
    station.line(type="status", occupancy="standby")
    bed.type("dy")
    bed.shows("EMPTY BED")
    station.line(type="status", occupancy="empty")
    bed.type("nZoë [b]x\x7f\ry")
    bed.shows("Bed 4  Zoë [b]  LIVE", "Admitted", "*** ASYSTOLE", "\a")
    bed.type("k")
    bed.shows("Marked")
    station.until(lambda: "Marked" in (kept / "port-4-2.diary").read_text(encoding="utf-8"))
    assert "Standby began" in (kept / "port-4.diary").read_text()
    assert "Zo" not in json.dumps(station.lines)


def test_a_wards_terminal_asks_which_bed(board, ward_file, terminal):
    ward = terminal("ward", ward_file({"4": board("4", "ASYS"), "5": {"input": "/nowhere/ecg.edf"}}))
    ward.shows("*** ASYSTOLE", "NO_SIGNAL")
    ward.type("d6\r")
    ward.shows("no bed named '6'")
    ward.type("dbed 5\ry")
    ward.shows("EMPTY BED")
    ward.type("n4\rRoe\ry")
    ward.shows("4  Roe")
