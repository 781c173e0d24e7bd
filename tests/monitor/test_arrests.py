"""An arrest is announced whatever goes on in the leads, and a beating heart is not taken for one."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from monitor import Engine, testing
from monitor.alarms.names import HIGH
from monitor.lab.fault_space import ARTEFACTS, EQUIPMENT
from monitor.playback import play
from monitor.scoring.matching import raised_alarms
from monitor.testing import Band, Compressions, FastHeart, Pacemaker, StillHeart, Tone, add_faults
from replay.inputs import open_source, read_all
from replay.simulator import Segment, simulate

DEMO = read_all(open_source("demo:208"))[: 90 * 360]


def analysed(signal, *faults):
    signal = add_faults(signal, 360, faults)
    engine = Engine(360, ["II", "V5"][: signal.shape[1]])
    events = engine.push(signal) + engine.finish()
    return events, raised_alarms(events, engine.now_s)


def red(alarms):
    return [(alarm.name, alarm.at, alarm.until) for alarm in alarms if alarm.name in HIGH]


@pytest.mark.parametrize("lowpass_hz", [30, 45, 60])
@pytest.mark.parametrize("pair_s", [None, 0.2])
def test_a_pacemaker_that_captures_nothing_is_no_heartbeat(lowpass_hz, pair_s):
    firing = Pacemaker(start_s=30, size_mv=3, lowpass_hz=lowpass_hz, tail_mv=0.8, pair_s=pair_s)
    events, alarms = analysed(DEMO, StillHeart(start_s=30), firing)
    assert [(name, at <= 40, until) for name, at, until in red(alarms)] == [("ASYSTOLE", True, 90)]
    assert not [event for event in events if event.type == "beat" and event.t > 33]
    assert {(e.hr or 0, e.rhythm) for e in events if e.type == "vitals" and e.at > 40} == {(0, "Asystole")}


@pytest.mark.parametrize(("rhythm", "name"), [("ASYS", "ASYSTOLE"), ("VF", "VF")])
@pytest.mark.parametrize("bpm", [100, 120])
def test_compressions_are_named_and_neither_end_nor_rename_the_alarm(rhythm, name, bpm):
    signal = simulate([Segment("N", 20), Segment(rhythm, 50)]).signal
    _, alarms = analysed(signal, Compressions(start_s=35, bpm=bpm, size_mv=4))
    assert [(each, until) for each, _, until in red(alarms)] == [(name, 70)]
    assert any(
        "chest compressions" in alarm.reason and alarm.at < 45 for alarm in alarms if alarm.name == "NOISE"
    )


def test_the_alarm_ends_when_compressions_bring_the_beats_back():
    signal = simulate([Segment("N", 20), Segment("ASYS", 30), Segment("N", 30)]).signal
    events, alarms = analysed(signal, Compressions(start_s=30, stop_s=50))
    assert [(name, 50 < until < 58) for name, _, until in red(alarms)] == [("ASYSTOLE", True)]
    assert all(event.hr for event in events if event.type == "vitals" and event.at > 60)


def test_the_time_that_the_leads_were_off_does_not_count_towards_asystole():
    _, alarms = analysed(simulate([Segment("N", 10), Segment("LEAD_OFF", 8), Segment("ASYS", 10)]).signal)
    assert [(name, 22 <= at <= 28) for name, at, _ in red(alarms)] == [("ASYSTOLE", True)]


@pytest.mark.parametrize("pause_s", [1.8, 2.2, 2.6])
@pytest.mark.parametrize("pattern", ["N", "V", "/"])
def test_the_beat_that_ends_a_pause_is_counted(pattern, pause_s):
    beating = Segment("N", 20, pattern=pattern)
    made = simulate([beating, Segment("ASYS", pause_s), beating])
    events, alarms = analysed(made.signal)
    assert (sum(event.type == "beat" for event in events), red(alarms)) == (len(made.beats), [])


def test_strange_beats_after_an_arrest_are_doubted_until_the_user_relearns():
    signal = simulate([Segment("N", 30), Segment("ASYS", 8), Segment("N", 60, 60, "V")]).signal
    engine = Engine(360, ["II", "V5"])
    events = engine.push(signal[: 70 * 360])
    engine.relearn()
    doubts = [a for a in raised_alarms(events + engine.push(signal[70 * 360 :]), 98) if a.name == "NOISE"]
    assert [("familiar beats" in a.reason, a.at < 48, 70 < a.until < 80) for a in doubts] == [
        (True, True, True)
    ]


@pytest.mark.parametrize("fault", [Band(), Tone()])
@pytest.mark.parametrize("scenario", ["vt", "vf"])
def test_vt_and_vf_alarm_through_a_narrow_band_and_railway_hum(scenario, fault):
    assert testing.assert_alarm(f"sim:{scenario}", ["VT", "VF"], faults=[fault], leads=1) <= 10


@pytest.mark.parametrize(("shorter", "bpm"), [(1.8, 220), (2.0, 260), (2.2, 300)])
def test_a_very_fast_narrow_rhythm_is_counted_and_is_not_ventricular(shorter, bpm):
    events, alarms = analysed(DEMO[: 50 * 360], FastHeart(start_s=20, shorter=shorter, bpm=bpm))
    assert [name for name, *_ in red(alarms)] == ["EXTREME_TACHY"]
    assert [e.hr for e in events if e.type == "vitals" and e.at > 30] == pytest.approx([bpm] * 20, rel=0.02)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("pvc-smooth-missed.csv", {"N": 34, "V": 5}),
        ("narrow-qrs-as-spikes.csv", {"N": 63}),
        ("narrow-qrs-asystole.csv", {"N": 34}),
    ],
)
def test_reported_beats_are_found_and_labelled(beside_physionet, name, labels):
    events, end_s = play(open_source(beside_physionet("formats") / "reported" / name))
    assert Counter(event.label.replace("A", "N") for event in events if event.type == "beat") == labels
    assert red(raised_alarms(events, end_s)) == []


def test_vt_from_the_first_sample_is_one_run_and_not_paced(beside_physionet):
    events, end_s = play(open_source(beside_physionet("formats") / "reported" / "vt-from-start-paced.csv"))
    assert [event.label for event in events if event.type == "beat"] == ["V"] * 78  # the first is at 0.5 s
    assert [name for name, *_ in red(raised_alarms(events, end_s))] == ["VT"]


def test_monomorphic_vt_is_not_called_vf(physionet):
    alarms = raised_alarms(*play(open_source(str(physionet / "mitdb" / "205"))))
    assert {name for name, *_ in red(alarms)} == {"VT"}


@pytest.mark.parametrize("kind", ARTEFACTS + EQUIPMENT, ids=lambda kind: kind.name)
@pytest.mark.parametrize("fs", [128, 500])
def test_every_fault_is_seeded_keeps_to_its_time_and_prints_itself(kind, fs):
    signal, drawn = 2 * simulate("pvcs", fs=fs).signal[25 * fs : 40 * fs], kind.draw(np.random.default_rng(2))
    assert eval(drawn.as_code(), vars(testing)) == drawn
    fault = replace(drawn, start_s=2, stop_s=13)
    spoiled = add_faults(signal, fs, [fault], seed=1)
    np.testing.assert_array_equal(spoiled, add_faults(signal, fs, [fault], seed=1))
    assert np.array_equal(spoiled[: 2 * fs], signal[: 2 * fs]) and np.array_equal(
        spoiled[13 * fs :], signal[13 * fs :]
    )
    assert not (np.isinf(spoiled).any() or np.array_equal(spoiled, signal))


def test_windows_say_vf_while_its_alarm_holds_under_compressions():
    made = simulate("vf")
    signal = add_faults(made.signal, made.fs, [Compressions(start_s=40, size_mv=3.0)])
    events = Engine(made.fs, made.leads).push(signal)
    assert any(event.type == "alarm" and "compressions" in (event.reason or "") for event in events)
    assert {event.label for event in events if event.type == "window" and event.t > 36} == {"VF"}
