import json
import os
import shutil
from contextlib import closing
from datetime import time

import numpy as np
import pytest

from dsp.base import FS, BedsideError
from monitor.events import Beat
from monitor.review import analysis_cache, past
from monitor.review.case import Case, Request
from monitor.review.hindsight import as_monitored
from monitor.review.shape_groups import MOST_SHOWN, Grouping
from monitor.settings import Limits, Settings
from replay.recorder import Recorder
from replay.simulator import Segment, simulate
from replay.source import SourceInfo


def alarm_names(editor):
    return [alarm.name for alarm in editor.reading.findings.alarms]


def test_a_recorded_folder_shows_the_events_as_they_were_raised(eventful, opened):
    for named in (eventful.parent, eventful.with_suffix(".hea"), eventful.with_suffix(".jsonl")):
        assert alarm_names(opened(named)[1]) == ["VT", "AF"]
    assert "AF" not in alarm_names(opened(eventful.parent, reanalyze=True)[1])


def test_of_several_recordings_the_newest_opens_and_says_so(recorded):
    older, newer = recorded(10), recorded(20)
    os.utime(older.with_suffix(".hea"), (0, 0))
    case = Case(Request(str(newer.parent)))
    assert (case.duration_s, "2 recordings" in case.notes[0]) == (20, True)


def test_a_released_log_in_utf16_with_damage_and_later_additions_opens(eventful, opened):
    log = eventful.with_suffix(".jsonl")
    released = ("type", "format", "source", "t", "at", "label", "aami", "hr", "pvc_per_min", "st", "quality")
    released += ("rhythm", "name", "state", "priority", "reason")
    events = [json.loads(line) for line in log.read_text().splitlines()]
    lines = [
        json.dumps({key: event[key] for key in event if key in released} | {"new": 1}) for event in events
    ]
    lines[5:5] = [
        '{"type":"breath","at":3}',
        "\0\0\0",
        '{"type":"beat","t":"x","at":1,"label":"N","aami":"N"}',
    ]
    log.write_text("\r\n".join([*lines, '{"type":"vit']), encoding="utf-16")
    case, editor = opened(eventful)
    assert len(editor.reading.times) == sum(event["type"] == "beat" for event in events)
    assert (alarm_names(editor), case.notes) == (
        ["VT", "AF"],
        ["Damaged lines of the event log were left out: 2."],
    )


def test_a_log_that_stops_early_leaves_time_lost(recorded, opened):
    case, editor = opened(
        recorded(100, [(t, "N") for t in range(40)], vitals=lambda at: {} if at <= 40 else None)
    )
    assert (editor.reading.lost.total_s, "stops at 0:40" in case.notes[0]) == (60, True)


@pytest.mark.parametrize(
    ("first_line", "message"),
    [
        ('{"type":"start","format":1,"source":"other"}', "the log of other, not of bed"),
        ('{"type":"start","format":2,"source":"bed"}', "update Bedside"),
        ('{"type":"start","format":1,"source":"bed","leads":["V2"]}', "--leads"),
        ("time,II", "no event log"),
    ],
)
def test_a_wrong_log_is_refused(eventful, opened, tmp_path, first_line, message):
    (tmp_path / "log.jsonl").write_text(first_line + "\n")
    with pytest.raises(BedsideError, match=message):
        opened(eventful, log=tmp_path / "log.jsonl")


def another_patient(tmp_path):
    made = simulate([Segment("N", 300, 81)], seed=3)
    with closing(Recorder(tmp_path / "other", SourceInfo("bed", 360, ("II", "V1"), "simulated"))) as recorder:
        recorder.write(made.signal)
    return recorder.path


def test_another_recordings_log_and_diary_are_set_aside_whatever_their_name(eventful, opened, tmp_path):
    other, log = another_patient(tmp_path), eventful.with_suffix(".jsonl")
    with pytest.raises(BedsideError, match="another recording named bed"):
        opened(other, log=log)
    shutil.copy(log, other.parent)
    other.with_suffix(".diary").write_text("patient: the first one\n")
    case, editor = opened(other)
    assert (alarm_names(editor), case.log, case.diary.patient) == ([], None, "")
    assert "set aside" in case.notes[0] and other.with_suffix(".jsonl").read_bytes() == log.read_bytes()


def test_a_renamed_recording_finds_its_log(eventful, opened):
    renamed = eventful.with_suffix(".hea").rename(eventful.with_name("smith.hea"))
    for request in ({}, {"log": eventful.with_suffix(".jsonl")}):
        assert alarm_names(opened(renamed, **request)[1]) == ["VT", "AF"]


def test_times_of_day_come_from_the_header_or_the_user(eventful):
    header = eventful.with_suffix(".hea")
    header.write_text(header.read_text().replace("\n", " 23:59:00\n", 1))
    assert Case(Request(str(eventful))).clock.when(90) == "00:00:30"
    assert Case(Request(str(eventful), began=time(7))).clock.when(90) == "07:01:30"


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize("start_s", [-3, 0, 41.37, 115])
def test_any_stretch_is_read_at_its_true_time(fs, start_s):
    trace = Case(Request("sim:sinus", {"fs": fs})).trace
    samples = trace.read(start_s, start_s + 10)[:, 0]
    times = start_s + np.arange(10 * FS) / FS
    assert np.isnan(samples[(times < 0) | (times >= 120)]).all()
    for t, _ in simulate("sinus", fs=fs).beats:
        if start_s + 0.2 < t < min(start_s + 9.8, 119.8):
            near = np.abs(times - t) < 0.15
            assert times[near][samples[near].argmax()] == pytest.approx(t, abs=0.01)


def test_a_long_recording_is_analysed_once(opened, monkeypatch, config_folder):
    monkeypatch.setattr(analysis_cache, "WORTH_KEEPING_S", 0)
    first = opened("sim:vt")[1].reading.findings
    (kept,) = (config_folder / "analyses").iterdir()
    with monkeypatch.context() as patch:
        patch.setattr("monitor.engine.Engine.push", None)
        again = opened("sim:vt")[1].reading.findings
    assert (again.alarms, again.seconds.tobytes()) == (first.alarms, first.seconds.tobytes())
    kept.write_bytes(kept.read_bytes()[:-20])
    assert opened("sim:vt")[1].reading.findings.alarms == first.alarms
    assert "BRADY" in alarm_names(opened("sim:vt", settings=Settings(Limits(brady_bpm=90)))[1])


def groups_of(path, beats):
    case = Case(Request(str(path), reanalyze=True))
    collector = case.collector()
    list(collector.take(Beat(t, t, label, "N") for t, label in beats))
    grouping = Grouping(case.trace, as_monitored(collector.findings()))
    list(grouping)
    return grouping.groups()


def test_beats_that_were_mislabelled_stand_apart_by_their_shape(recorded):
    made = simulate([Segment("N", 400, pattern="NNNNV")])
    jitter = np.random.default_rng(0).uniform(-0.015, 0.015, len(made.beats))
    beats = [(t + by, "N") for (t, _), by in zip(made.beats, jitter, strict=True)]
    normal, ventricular, *rest = groups_of(recorded(400, signal=made.signal), beats)
    assert ventricular.times == pytest.approx([t for t, label in made.beats if label == "V"], abs=0.02)
    assert len(normal.times) >= len(beats) - len(ventricular.times) - 2 and len(rest) <= 1


def test_noise_makes_a_bounded_number_of_groups_that_hold_every_beat(recorded):
    noise = np.random.default_rng(0).normal(0, 1, (700 * FS, 2))
    groups = groups_of(recorded(700, signal=noise), [(t, "N") for t in range(700)])
    assert len(groups) <= MOST_SHOWN + 1
    assert sorted(np.concatenate([group.times for group in groups])) == list(range(700))


def test_a_beds_past_opens_in_a_process_of_its_own(eventful, tmp_path, monkeypatch):
    started, start = [], past.subprocess.Popen

    def exporting(command, **streams):  # so that it ends by itself
        started.append(start([*command, "--export", str(tmp_path / "out")], **streams))
        return started[0]

    monkeypatch.setattr(past.subprocess, "Popen", exporting)
    past.open_past(eventful)
    assert started[0].wait() == 0
    assert (tmp_path / "out" / "bed.atr").is_file()
