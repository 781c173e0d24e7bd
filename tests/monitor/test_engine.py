import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import firwin

from dsp.compiled import interpreted
from monitor import BedsideError, Engine, Limits, Settings
from replay.inputs import open_source, read_all
from replay.simulator import Segment, simulate


def run(signal, fs=360, size=None, **options):
    signal = np.asarray(signal).reshape(len(signal), -1)
    engine, size = Engine(fs, ["II", "V1"][: signal.shape[1]], **options), size or len(signal)
    return [event for i in range(0, len(signal), size) for event in engine.push(signal[i : i + size])]


def raised(events):
    return [event for event in events if event.type == "alarm" and event.state == "raised"]


def names(events):
    return [alarm.name for alarm in raised(events)]


@pytest.fixture(scope="module")
def real():
    """The demo's real ECG, with ectopy and noise."""
    return read_all(open_source("demo:208"))[: 130 * 360]


@pytest.mark.parametrize("size", [1, 14, 361, 60 * 360])
def test_chunk_size_changes_no_event(real, size):
    signal = real[: 25 * 360] if size == 1 else real
    assert run(signal, size=size) == run(signal)


@pytest.mark.parametrize("fs", [128, 250, 1000])
def test_chunk_size_changes_no_event_through_an_arrest(fs):
    signal = simulate("arrest", fs=fs).signal
    assert run(signal, fs, size=fs // 25) == run(signal, fs)


@pytest.mark.parametrize("cut_s", [3.05, 17.5, 61.23, 100])
def test_cutting_the_input_changes_no_earlier_event(real, cut_s):
    assert run(real[: round(cut_s * 360)]) == [event for event in run(real) if event.at <= cut_s]


def test_the_engine_gives_the_same_events_before_it_is_compiled():
    signal = simulate("arrest").signal[35 * 360 : 55 * 360]
    with interpreted():
        events = run(signal)
    assert events == run(signal)
    assert "VT" in names(events)


def test_a_dead_first_lead_gives_way_to_the_second():
    signal = simulate("sinus").signal[: 40 * 360] * 0.5
    signal[3600:, 0] = np.random.default_rng(0).integers(0, 2, 30 * 360) * 0.01
    assert "ASYSTOLE" not in names(run(signal))


def test_events_are_frozen_ordered_and_prompt(real):
    events = run(real)
    assert [event.at for event in events] == sorted(event.at for event in events)
    delays = [event.at - event.t for event in events if event.type == "beat"]
    assert min(delays) > 0 and max(delays) <= 2
    with pytest.raises(FrozenInstanceError):
        events[0].at = 0


@pytest.mark.parametrize(("scenario", "alarm"), [("vt", "VT"), ("vf", "VF"), ("asystole", "ASYSTOLE")])
@pytest.mark.parametrize("opens_in_it", [False, True])
def test_lethal_rhythms_alarm_within_10_s(scenario, alarm, opens_in_it):
    simulation = simulate(scenario)
    onset_s = next(t for t, rhythm in simulation.onsets if rhythm.startswith(alarm[:4]))
    start_s = onset_s + 1 if opens_in_it else 0
    first = next(a for a in raised(run(simulation.signal[round(start_s * 360) :])) if a.name == alarm)
    assert 0 <= first.at - max(0, onset_s - start_s) <= 10
    assert first.priority == "high" and first.reason


@pytest.mark.parametrize(
    ("scenario", "alarm"),
    [
        ("couplets", "COUPLET"),
        ("bigeminy", "BIGEMINY"),
        ("trigeminy", "TRIGEMINY"),
        ("af", "AF"),
        ("noise", "NOISE"),
        ("lead-off", "LEAD_OFF"),
    ],
)
def test_lesser_conditions_alarm_without_a_lethal_one(scenario, alarm):
    found = names(run(simulate(scenario).signal))
    assert alarm in found
    assert not {"VT", "VF", "ASYSTOLE"} & set(found)


def test_st_shift_alarms_unless_the_gain_is_unknown():
    signal = simulate("st").signal
    assert {"ST_HIGH", "ST_LOW"} & set(names(run(signal)))
    uncalibrated = run(signal, calibrated=False)
    assert {level for e in uncalibrated if e.type == "vitals" for level in e.st.values()} == {None}


def test_recovery_from_an_st_shift_that_was_there_at_the_start_is_no_alarm_but_its_return_is():
    signal = simulate([Segment("N", 60, st_mv=0.25), Segment("N", 120), Segment("N", 90, st_mv=0.25)]).signal
    assert {(alarm.name, alarm.t > 180) for alarm in raised(run(signal))} == {("ST_HIGH", True)}


def test_an_early_st_depression_that_mirrors_the_other_leads_elevation_is_no_recovery():
    def lead(column, usual_mv, episode_mv):
        spans = [(60, usual_mv), (90, episode_mv), (120, usual_mv)]
        return simulate([Segment("N", seconds, st_mv=mv) for seconds, mv in spans]).signal[:, column]

    alarms = raised(run(np.column_stack([lead(0, 0.25, 0), lead(1, 0, 0.25)])))
    assert sorted((alarm.name, alarm.lead) for alarm in alarms) == [("ST_HIGH", "V1"), ("ST_LOW", "II")]


def test_asystole_after_vf_alarms_within_10_s():
    made = simulate("arrest")
    alarm = next(alarm for alarm in raised(run(made.signal)) if alarm.name == "ASYSTOLE")
    assert 0 < alarm.at - made.onsets[-1][0] <= 10


def test_a_rate_that_hovers_at_an_extreme_limit_is_one_alarm():
    hovering = [Segment("N", 15, bpm) for bpm in (90, 110, 125, 145, 135, 145, 135, 145)]
    assert names(run(simulate(hovering).signal)).count("EXTREME_TACHY") == 1


def test_a_vt_is_not_called_vf_nor_a_vf_left_as_vt():
    assert names(run(simulate("vt").signal)) == ["VT"]
    assert names(run(simulate("vf").signal))[-1] == "VF"


@pytest.mark.parametrize(("beats", "alarm"), [(3, "NSVT"), (4, "NSVT"), (5, "VT")])
def test_vt_begins_at_five_beats(beats, alarm):
    made = simulate(
        [
            Segment("N", 30.05),
            Segment("VT", 0.4 * beats - 0.15, 150, "V"),
            Segment("ASYS", 0.6),
            Segment("N", 10),
        ]
    )
    assert [symbol for _, symbol in made.beats].count("V") == beats
    assert names(run(made.signal)) == [alarm]


def test_pacer_spikes_that_a_filter_has_widened_are_still_no_beats():
    spikes = np.where(np.arange(40 * 360) % 300 == 0, 5.0, 0.0)
    signal = np.convolve(spikes, firwin(41, 70, fs=360), "same")
    signal[: 20 * 360] += np.convolve(spikes[: 20 * 360], np.r_[np.zeros(12), 0.2 * np.hanning(45)])[
        : 20 * 360
    ]
    assert names(run(signal))[-1] == "ASYSTOLE"


def test_sinus_rhythm_is_quiet_until_a_limit_is_moved():
    signal = simulate("sinus").signal
    assert names(run(signal)) == []
    assert names(run(signal, settings=Settings(limits=Limits(tachy_bpm=55)))) == ["TACHY"]


def test_rate_is_unknown_while_the_lead_is_off(real):
    events = run(np.concatenate([real[:3600], np.full((2000, 1), np.nan)]))
    assert [event.hr for event in events if event.type == "vitals"][-1] is None


def test_finish_labels_the_last_beat_and_closes_the_stream(real):
    last = [event for event in run(real[:7200]) if event.type == "beat"][10]
    engine = Engine(360, ["II"])
    engine.push(real[: round((last.t + 0.15) * 360)])
    assert engine.finish()[-1].t == pytest.approx(last.t, abs=0.02)
    with pytest.raises(BedsideError, match="finished"):
        engine.push([0.0])


@settings(max_examples=20)
@given(st.lists(st.floats(), min_size=1, max_size=200))
def test_no_float_poisons_the_engine(real, values):
    signal = real[: 30 * 360].copy()
    signal[1800 : 1800 + len(values), 0] = values

    def late(events):
        return sum(event.type == "beat" and event.t > 15 for event in events)

    assert late(run(signal)) == pytest.approx(late(run(real[: 30 * 360])), abs=1)


@pytest.mark.parametrize("chunk", [np.zeros(5), np.zeros((5, 3)), np.zeros((2, 2, 2)), [["a", "b"]]])
def test_a_wrong_chunk_is_named(chunk):
    with pytest.raises(BedsideError, match="chunk"):
        Engine(360, ["I", "II"]).push(chunk)


def test_importing_the_engine_loads_no_qt():
    code = "import sys; from monitor import Engine; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_neither_the_first_trace_nor_the_first_alarm_waits_for_scipys_filters():
    code = "import sys, monitor.gui.bed.launch, monitor.engine; sys.exit('scipy.signal' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
