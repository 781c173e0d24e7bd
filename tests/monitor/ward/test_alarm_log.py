"""A station's log as docs/ward.md describes it, and the report on it."""

import json
from datetime import datetime, timedelta

import pytest

from dsp.base import BedsideError
from monitor.alarms import PRIORITY
from monitor.ward.alarm_load import alarm_load
from monitor.ward.alarm_log import AlarmLog, recall
from monitor.ward.load_report import as_html
from monitor.ward.plan import BedPlan

EVENING = datetime.fromisoformat("2026-03-01T23:50:00+01:00")
ODD = "<b>5"


def line(at_s, kind, **details):
    return (
        json.dumps({"time": (EVENING + timedelta(seconds=at_s)).isoformat(), "type": kind, **details}) + "\n"
    )


def alarm(at_s, bed, name, state):
    event = {"type": "alarm", "name": name, "state": state, "priority": PRIORITY[name], "t": 0, "at": at_s}
    return line(at_s, "alarm", bed=bed, admission=f"of {bed}", event=event)


@pytest.fixture
def folder(tmp_path):
    lines = [
        line(0, "start", format=1),
        alarm(10, "4", "VT", "raised"),
        alarm(15, "4", "VT", "ended"),
        alarm(40, "4", "VT", "acknowledged"),
        alarm(50, ODD, "BRADY", "raised"),
        alarm(60, ODD, "BRADY", "ended"),
        line(590, "watched", seconds=3600, beds=["4", ODD]),
        '{"time":"2026-03-01T23:5\n',  # where it was killed
        line(595, "a later version's"),
        alarm(10, "4", "VT", "raised"),  # told again by the bed
        alarm(700, ODD, "BRADY", "raised"),
        alarm(704, ODD, "BRADY", "acknowledged"),
        alarm(800, "4", "VF", "raised"),
        alarm(810, "4", "VF", "acknowledged"),
        alarm(935, "4", "VF", "acknowledged"),  # its reminder
        alarm(940, None, "NO_SIGNAL", "raised"),
        line(950, "watched", seconds=3600, beds=["4"]),
    ]
    (tmp_path / "alarms.jsonl").write_text("".join(lines))
    return tmp_path


def test_the_load_and_the_time_to_answer(folder):
    load = alarm_load(folder)
    high, medium, technical = load.by_priority.values()
    assert (high.alarms, high.unanswered, high.median_s, high.longest_s) == (2, 0, 20, 30)
    assert (medium.alarms, medium.unanswered, medium.longest_s) == (2, 1, 4)
    assert (technical.alarms, technical.median_s) == (1, None)
    assert (load.watched_h, load.alarms_per_bed_day, load.damaged_lines) == (3, 32, 1)
    assert [(bed.bed, bed.alarms_per_day) for bed in load.beds] == [("4", 24), (ODD, 48), (None, None)]
    assert [(day.day.day, day.alarms["high"]) for day in load.days if day.bed == "4"] == [(1, 1), (2, 1)]
    assert "&lt;b&gt;5" in (page := as_html(load)) and ODD not in page


def test_a_restart_recalls_the_alarms_of_present_patients_and_spoils_no_line(folder):
    with (folder / "alarms.jsonl").open("a") as file:
        file.write(line(960, "patient", bed=ODD, state="discharged") + '{"time":"cut sho')
    AlarmLog(folder).close()
    assert [(past.bed, past.alarm.name) for past in recall(folder).alarms] == [
        ("4", "VT"),
        ("4", "VF"),
        (None, "NO_SIGNAL"),
    ]
    assert alarm_load(folder).damaged_lines == 2


def test_a_newer_or_foreign_log_is_refused(tmp_path):
    for text, said in (
        (line(0, "start", format=2), "update Bedside"),
        ("words\n", "no line of a station's log"),
    ):
        (tmp_path / "alarms.jsonl").write_text(text)
        with pytest.raises(BedsideError, match=said):
            alarm_load(tmp_path)


def test_a_log_that_cannot_be_written_is_a_fault_and_loses_nothing(tmp_path, open_ward, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr("os.fsync", full)
        ward = open_ward([BedPlan("4", "sim:asystole", speed=0.01, start_s=25)], record_dir=tmp_path)
        ward.until(lambda: not ward.bed("4").vacant)
        ward.bed("4").feed.hurry(40)
        ward.until_alarm("4", "ASYSTOLE")
        ward.until_alarm("4", "MONITOR_FAULT", "log of alarms is not being written: No space")
    ward.until(lambda: "MONITOR_FAULT" not in ward.present("4"))
    ward.close()
    assert alarm_load(tmp_path).by_name["ASYSTOLE"].alarms == 1
