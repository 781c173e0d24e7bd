import numpy as np
import pytest

from monitor import Engine, Settings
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
