import numpy as np
import pytest

from monitor import Engine, Limits, Settings
from replay.artefacts import pacer_spikes
from replay.simulator import SPIKE_LEAD_S, simulate


def analysed(signal, **settings):
    return Engine(360, ["II", "V5"], settings=Settings(**settings)).push(signal)


def raised(events):
    return [event for event in events if event.type == "alarm" and event.state == "raised"]


def test_paced_beats_are_labelled_and_their_spikes_reported():
    made = simulate("paced")
    events = analysed(made.signal[: 38 * 360])
    assert {event.label for event in events if event.type == "beat"} == {"/"}
    vitals = [event for event in events if event.type == "vitals"]
    spikes = [t for second in vitals for t in second.pacer_spikes]
    assert spikes == pytest.approx([t - SPIKE_LEAD_S for t, _ in made.beats[1:]][: len(spikes)], abs=0.01)
    assert len(spikes) >= 43 and vitals[-1].rhythm == "Paced rhythm"
    assert raised(events) == []


def test_a_spike_that_fails_to_capture_alarms():
    alarms = raised(analysed(simulate("paced").signal))
    assert [alarm.name for alarm in alarms] == ["NO_CAPTURE", "PAUSE"]
    assert 40 < alarms[0].t < alarms[0].at < 42.5


@pytest.mark.parametrize(
    ("declared", "spike_mv", "expected"), [(True, 2, True), (False, 2, False), (True, 0, False)]
)
def test_a_demand_pacemaker_that_fails_its_first_beat_alarms_if_it_was_declared(declared, spike_mv, expected):
    made = simulate("asystole")
    spikes = spike_mv * pacer_spikes(len(made.signal), 360, made.beats[-1][0] + np.arange(1, 9), 100)
    names = [alarm.name for alarm in raised(analysed(made.signal + spikes[:, None], paced=declared))]
    assert ("NO_CAPTURE" in names, names[-1]) == (expected, "ASYSTOLE")


def wide_rhythm(bpm, spike_mv):
    """Blunt beats whose spikes are too small and smeared to be found by themselves."""
    t = np.arange(30 * 360) / 360
    times = np.arange(1, 29, 60 / bpm)
    since = t[:, None] - times
    beats = 0.5 * np.exp(-(((since - 0.27) / 0.07) ** 2)) - 1.5 * np.exp(-((since / 0.035) ** 2))
    beats += 0.15 * np.exp(-(((since + 0.22) / 0.03) ** 2))  # P waves, so that only the spike tells
    lead = beats.sum(axis=1) + spike_mv * pacer_spikes(len(t), 360, times - 0.1, 50)
    return np.column_stack([lead, -0.7 * lead])


@pytest.mark.parametrize(("bpm", "spike_mv", "paced"), [(70, 0.12, True), (70, 0, False)])
def test_a_faint_spike_before_each_wide_beat_makes_it_paced(bpm, spike_mv, paced):
    labels = [event.label for event in analysed(wide_rhythm(bpm, spike_mv)) if event.type == "beat"]
    assert {label == "/" for label in labels[5:]} == {paced}


def test_a_faint_spike_does_not_explain_a_ventricular_tachycardia_away():
    assert "VT" in [alarm.name for alarm in raised(analysed(wide_rhythm(170, 0.12)))]


@pytest.mark.parametrize(("vt_bpm", "paced"), [(100, True), (90, False)])
def test_nor_does_it_explain_away_a_rate_that_the_user_calls_vt(vt_bpm, paced):
    events = analysed(wide_rhythm(95, 0.12), limits=Limits(vt_bpm=vt_bpm))
    assert {event.label == "/" for event in events if event.type == "beat" and event.t > 10} == {paced}
