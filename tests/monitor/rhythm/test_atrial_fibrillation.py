from dataclasses import replace

import numpy as np
import pytest

from dsp.base import BedsideError
from dsp.compiled import interpreted
from dsp.ring import RingBuffer
from models.atrium.af_history import MAX_BEATS, BeatHistory
from models.atrium.af_model import AF_FILE, AF_KIND, describe, load_af
from models.runtime.store import SHIPPED, load_weights, save_weights
from monitor import Engine
from replay.simulator import Segment, simulate

AF = "Atrial fibrillation"


def run(*segments, leads=2):
    made = simulate(segments)
    events = Engine(made.fs, made.leads[:leads]).push(made.signal[:, :leads])
    named = [event.at for event in events if event.type == "vitals" and event.rhythm == AF]
    return named, [event for event in events if event.type == "alarm"]


def history_of(made, gain=1.0, second_lead=True):
    trace = RingBuffer(len(made.signal) + 360, 2)
    trace.write(gain * made.signal * [1, second_lead])
    history = BeatHistory(trace, 2)
    for t, symbol in made.beats:
        history.add(round(t * 360), symbol == "V", [1.0, 1.0])
    return history


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("bpm", [60, 110])
def test_af_is_named_within_15_s_and_alarms_after_30(leads, bpm):
    named, alarms = run(Segment("N", 60), Segment("AFIB", 60, bpm), Segment("N", 30), leads=leads)
    assert 60 < named[0] <= 75 and 120 <= named[-1] <= 135
    assert len(named) == named[-1] - named[0] + 1
    raised, ended = (alarm for alarm in alarms if alarm.name == "AF")
    assert raised.t == pytest.approx(60, abs=5) and 30 <= raised.at - raised.t <= 36
    assert ended.at <= 135


def test_a_short_spell_is_named_but_is_no_alarm():
    named, alarms = run(Segment("N", 30), Segment("AFIB", 20, 90), Segment("N", 30))
    assert named and not alarms


@pytest.mark.parametrize("pattern", ["NV", "NNV", "NNVNVNNNVVNNNNV"])
def test_ventricular_ectopy_is_not_af(pattern):
    assert run(Segment("N", 20), Segment("N", 60, pattern=pattern))[0] == []


def test_noise_is_not_af():
    assert run(Segment("NOISE", 40), Segment("N", 10), Segment("NOISE", 20))[0] == []


def test_af_is_no_longer_claimed_once_the_leads_are_off():
    named, alarms = run(Segment("AFIB", 45, 90), Segment("LEAD_OFF", 30))
    assert named[-1] <= 60
    assert [alarm.state for alarm in alarms if alarm.name == "AF"] == ["raised", "ended"]


def test_a_fast_regular_run_is_svt():
    named, alarms = run(Segment("N", 30), Segment("N", 4, 190), Segment("N", 20))
    assert not named and "SVT" in {alarm.name for alarm in alarms}


def test_features_are_the_same_interpreted_and_at_any_gain():
    made = simulate([Segment("AFIB", 90, 90)])
    row = describe(*history_of(made).last(MAX_BEATS))
    with interpreted():
        assert describe(*history_of(made).last(MAX_BEATS)) == pytest.approx(row)
    assert describe(*history_of(made, gain=5).last(MAX_BEATS)) == pytest.approx(row, abs=0.1)


@pytest.mark.parametrize(("rhythm", "is_af"), [("N", False), ("AFIB", True)])
def test_a_flat_second_lead_does_not_change_the_verdict(rhythm, is_af):
    made = simulate([Segment(rhythm, 30)])
    both, alone = (
        history_of(made, second_lead=False),
        history_of(replace(made, signal=made.signal[:, [0, 0]])),
    )
    assert load_af().log_odds(both, 24) == pytest.approx(load_af().log_odds(alone, 24))
    assert (load_af().log_odds(both, 24) > 0) == is_af


def test_a_folder_without_an_af_model_gets_the_shipped_one_and_a_bad_one_is_named(tmp_path):
    shipped = load_weights(SHIPPED / AF_FILE)
    assert load_af(tmp_path).records == shipped.records
    for change in ({"features": np.array(["unheard_of"])}, {"lowest": np.zeros(3)}):
        save_weights(tmp_path / AF_FILE, AF_KIND, {**shipped.arrays, **change}, [])
        with pytest.raises(BedsideError, match="damaged"):
            load_af(tmp_path)
