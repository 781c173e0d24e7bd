"""Quick floors under each fault. The shipped models saw these patients, so this is no measure of accuracy."""

import json

import numpy as np
import pytest

from monitor import Engine
from monitor.cli import main
from monitor.lab.evaluate import stress
from monitor.playback import play
from monitor.scoring.matching import raised_alarms
from monitor.testing import ClippingLead, NoisyLead, add_faults
from replay.inputs import open_source, read_all
from replay.simulator import Segment, simulate


def results(physionet, record, group):
    trials = stress.trials_of(physionet / record, physionet / "nstdb" / "em")
    return {trial.fault: stress.run_trial(trial, None) for trial in trials if trial.group == group}


@pytest.mark.parametrize("record", ["cudb/cu01", "cudb/cu05", "cudb/cu23", "vfdb/425", "vfdb/611"])
def test_a_lethal_episode_alarms_under_every_fault(physionet, record):
    tried = results(physionet, record, stress.EPISODES)
    assert len(tried) == 16
    assert [fault for fault, result in tried.items() if result.delay_s is None] == []


@pytest.mark.parametrize(("record", "trials"), [("mitdb/116", 9), ("svdb/802", 9), ("mitdb/119", 1)])
def test_standstill_and_slow_vt_alarm_and_hold(physionet, record, trials):
    assert [result.held for result in results(physionet, record, stress.MADE).values()] == [True] * trials


@pytest.mark.parametrize("record", ["mitdb/112", "mitdb/122", "svdb/849"])
def test_a_steady_heart_stays_quiet_under_every_fault(physionet, record):
    tried = results(physionet, record, stress.STEADY)
    assert len(tried) == 5
    assert {fault: result.count(stress.RED) for fault, result in tried.items()} == dict.fromkeys(tried, 0)
    assert all(r.beats_found >= 0.98 * r.beats for fault, r in tried.items() if fault != "Motion")


def test_the_command_reports_each_fault_with_plots(physionet, tmp_path, capsys):
    for database, name in (("cudb", "cu01"), ("nstdb", "em")):
        (tmp_path / database).mkdir()
        for file in (physionet / database).glob(f"{name}.*"):
            (tmp_path / database / file.name).write_bytes(file.read_bytes())
    page, figures = tmp_path / "report.html", tmp_path / "figures.json"
    with pytest.raises(SystemExit, match="0"):
        main(["evaluate", "stress", f"--data={tmp_path}", "--jobs=1", f"--html={page}", f"--json={figures}"])
    assert "A pacemaker keeps firing *" in capsys.readouterr().out
    assert "Delay of the lethal alarm under each fault" in page.read_text()
    assert [trial["delay_s"] <= 10 for trial in json.loads(figures.read_text())["stress"]] == [True] * 16


@pytest.fixture
def fooling(beside_physionet):
    def analyse(name):
        events, end_s = play(open_source(beside_physionet("formats") / "faults" / name))
        return [event for event in events if event.type == "beat"], raised_alarms(events, end_s)

    return analyse


@pytest.mark.parametrize("name", ["hum-poor-contact.edf", "tall-t.csv", "small-qrs.txt"])
def test_hum_tall_t_waves_and_a_small_qrs_change_no_beat(fooling, name):
    beats, alarms = fooling(name)
    assert (len(beats), sum(beat.aami == "V" for beat in beats)) == (32, 8)
    assert [alarm.name for alarm in alarms] == ["BIGEMINY"]


def test_an_overload_is_noise_with_beats_either_side(fooling):
    beats, alarms = fooling("hum-overload.edf")
    assert [(alarm.name, alarm.at < 10, alarm.until > 24) for alarm in alarms] == [("NOISE", True, True)]
    assert not [beat for beat in beats if 9 < beat.t < 24]
    assert sum(beat.t < 8 for beat in beats) == 8 and sum(beat.t > 25 for beat in beats) >= 5


def test_two_opening_artefacts_do_not_make_later_beats_premature(fooling):
    assert [beat.label for beat in fooling("steady-after-artefacts.csv")[0] if beat.t > 2] == ["N"] * 52


def test_beats_are_found_once_the_electrodes_are_on(fooling):
    assert len(fooling("not-yet-attached.txt")[0]) == 32


DEMO = read_all(open_source("demo:208"))


def analysed(signal):
    engine = Engine(360, ["II", "V1"][: signal.shape[1]])
    events = engine.push(signal) + engine.finish()
    return events, raised_alarms(events, engine.now_s)


def test_the_demos_overload_is_a_technical_alarm_and_nothing_in_it_is_red():
    _, alarms = analysed(DEMO)
    assert not [alarm for alarm in alarms if alarm.name in stress.RED]
    assert [alarm.name for alarm in alarms if 209 < alarm.at < 214] == ["NOISE"]


def test_a_heart_that_stays_still_after_an_overload_is_asystole_within_10_s():
    tail = DEMO[round(213.3 * 360)] + np.random.default_rng(0).normal(0, 0.01, (15 * 360, 1))
    events, alarms = analysed(np.concatenate([DEMO[180 * 360 : round(213.3 * 360)], tail]))
    last_s = max(event.t for event in events if event.type == "beat")
    later = [alarm for alarm in alarms if alarm.at > last_s + 1]
    assert [alarm.name for alarm in later] == ["NOISE", "ASYSTOLE"]
    assert later[1].at - last_s <= 10


def test_a_lead_that_steps_to_a_constant_after_a_jolt_is_off():
    jolt = 6 * np.sin(np.arange(200) / 15)[:, None]
    _, alarms = analysed(np.concatenate([DEMO[:3600], jolt, np.full((15 * 360, 1), 0.3)]))
    assert "LEAD_OFF" in {alarm.name for alarm in alarms}
    assert "ASYSTOLE" not in {alarm.name for alarm in alarms}


def test_a_lead_that_was_always_dead_does_not_vouch_for_asystole_when_the_other_comes_off():
    live = np.concatenate([DEMO[:3600, 0], np.full(15 * 360, np.nan)])
    _, alarms = analysed(np.column_stack([live, np.zeros(len(live))]))
    assert [alarm.name for alarm in alarms if alarm.name != "TACHY"] == ["LEAD_OFF", "LEAD_OFF"]


@pytest.mark.parametrize("second", ["motion", "flat", "missing", "white"])
@pytest.mark.parametrize("good_first", [True, False])
def test_a_bad_lead_beside_a_good_one_costs_hardly_a_beat(second, good_first):
    good = DEMO[100 * 360 : 190 * 360]
    bad = {
        "motion": add_faults(good, 360, [NoisyLead()])[:, 1],
        "flat": np.zeros(len(good)),
        "missing": np.full(len(good), np.nan),
        "white": np.random.default_rng(0).normal(0, 1, len(good)),
    }[second]

    def beats(signal):
        return np.array([event.t for event in analysed(signal)[0] if event.type == "beat" and event.t > 3])

    alone, beside = beats(good), beats(np.column_stack([good[:, 0], bad][:: 1 if good_first else -1]))
    assert (np.abs(alone[:, None] - beside).min(axis=1) > 0.1).sum() <= 2
    assert abs(len(beside) - len(alone)) <= 2


def test_a_lead_that_never_showed_a_qrs_cannot_vouch_for_asystole_when_the_other_goes_bad():
    faint = np.random.default_rng(0).normal(0, 0.005, (40 * 360, 1))
    signal = add_faults(np.column_stack([DEMO[: 40 * 360], faint]), 360, [ClippingLead(start_s=20)])
    names = {alarm.name for alarm in analysed(signal)[1]}
    assert "NOISE" in names and not names & set(stress.RED)


def test_a_narrow_qrs_that_becomes_far_smaller_is_no_p_wave():
    wide, narrow = simulate([Segment("N", 30, pattern="V")]).signal, simulate([Segment("N", 30)]).signal
    events, _ = analysed(np.concatenate([1.5 * wide, 0.3 * narrow])[:, :1])
    assert sum(event.type == "beat" and event.t > 31 for event in events) >= 33


def test_a_lead_that_keeps_coming_back_from_its_rail_is_not_shown_as_clean():
    made = simulate("sinus").signal[: 40 * 360].copy()
    noise = np.random.default_rng(0).normal(0, 3, len(made)).cumsum() % 8 - 4
    at_rail = np.arange(len(made)) % (3 * 360) < 2 * 360
    made[3600:, 0] = np.where(at_rail, 4.0, noise)[3600:]
    events = Engine(360, ["II", "V5"]).push(made)
    qualities = [event.quality["II"] for event in events if event.type == "vitals" and event.at > 15]
    assert None in qualities and max(quality or 0 for quality in qualities) < 0.5
