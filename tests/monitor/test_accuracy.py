"""Floors on real records, so that a change which costs accuracy fails."""

import pytest

from monitor import Engine
from monitor.lab.evaluate.scores import Options, score_record
from monitor.playback import play
from monitor.scoring.matching import raised_alarms
from monitor.testing import assert_alarm
from replay.inputs import open_source, read_all


@pytest.mark.parametrize(
    ("record", "qrs_floor", "v_floor"),
    [("100", 99.9, 99), ("208", 99.5, 98), ("200", 99.3, 97), ("233", 99.8, 98)],
)
def test_beats_are_found_and_labelled(physionet, record, qrs_floor, v_floor):
    score = score_record(physionet / "mitdb" / record, Options())
    for name, floor in (("qrs", qrs_floor), ("v", v_floor)):
        tally = score.tallies[name]
        assert min(tally.sensitivity, tally.predictivity) >= floor, name
    assert score.false_alarms == []


@pytest.mark.parametrize(
    ("record", "measure", "floor"),
    [
        ("mitdb/209", "s", 90),
        ("mitdb/232", "s", 80),
        ("mitdb/201", "af", 85),
        ("nstdb/119e06", "qrs", 99),
        ("qtdb/sele0110", "st", 100),
    ],
)
def test_other_measures_hold(physionet, record, measure, floor):
    tally = score_record(physionet / record, Options()).tallies[measure]
    assert min(tally.sensitivity, tally.predictivity) >= floor


def test_no_beat_is_atrial_premature_during_af(physionet):
    events, end_s = play(open_source(str(physionet / "mitdb" / "202")))
    spells = [alarm for alarm in raised_alarms(events, end_s) if alarm.name == "AF"]
    labels = {e.label for e in events if e.type == "beat" and any(s.at < e.at < s.until for s in spells)}
    assert "N" in labels and "A" not in labels


@pytest.mark.parametrize("record", ["102", "104"])
def test_a_pacemaker_that_always_captures_is_never_said_to_fail(physionet, record):
    assert "NO_CAPTURE" not in score_record(physionet / "mitdb" / record, Options()).raised


def test_real_vf_alarms_within_10_s(physionet):
    assert assert_alarm(str(physionet / "cudb" / "cu01"), ["VT", "VF"], within_s=10) <= 10


def test_real_vf_that_ends_minutes_of_asystole_alarms(physionet):
    assert assert_alarm(str(physionet / "icu-alarms" / "f450s"), "VF", onset_s=290, within_s=10) <= 10


@pytest.mark.parametrize("record", ["a670s", "f563l"])  # spikes that stop capturing; flutter at 255/min
def test_true_icu_alarms_are_kept(physionet, record):
    assert score_record(physionet / "icu-alarms" / record, Options()).icu.alarmed


@pytest.mark.parametrize(
    ("record", "start_s"), [("cudb/cu01", 300), ("vfdb/611", 1500), ("vfdb/427", 700), ("vfdb/424", 1280)]
)
def test_a_stream_that_opens_in_a_lethal_rhythm_alarms(physionet, record, start_s):
    source = open_source(str(physionet / record))
    fs = round(source.info.fs)
    events = Engine(fs, source.info.leads).push(read_all(source)[start_s * fs : (start_s + 10) * fs])
    assert {"VT", "VF"} & {event.name for event in events if event.type == "alarm"}
