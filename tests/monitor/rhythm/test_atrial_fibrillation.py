import shutil
from pathlib import Path

import numpy as np
import pytest

from dsp.base import BedsideError
from models.catalog import FILES, OLD_AF_FILES, load_default, load_models
from models.runtime.store import SHIPPED, load_weights, save_weights
from monitor import Engine
from replay.simulator import Segment, simulate

AF = "Atrial fibrillation"


def run(*segments, leads=2):
    made = simulate(segments)
    events = Engine(made.fs, made.leads[:leads]).push(made.signal[:, :leads])
    named = [event.at for event in events if event.type == "vitals" and event.rhythm == AF]
    return named, [event for event in events if event.type == "alarm"]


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


@pytest.mark.parametrize("gain", [0.0, 1e-4, 25.0, 5000.0, np.nan])
def test_af_is_found_after_an_hour_of_sinus_rhythm_and_any_signal(gain):
    sinus, fibrillation = simulate([Segment("N", 60)]).signal, simulate([Segment("AFIB", 60, 90)]).signal
    engine = Engine(360, ["II", "V5"])
    engine.push(np.tile(sinus, (60, 1)))
    engine.push(gain * (sinus + np.random.default_rng(0).standard_t(2, sinus.shape) * 0.02))
    assert AF not in {event.rhythm for event in engine.push(sinus)[-40:] if event.type == "vitals"}
    assert [event.rhythm for event in engine.push(fibrillation) if event.type == "vitals"][20:] == [AF] * 40


def test_noise_is_not_af():
    assert run(Segment("NOISE", 40), Segment("N", 10), Segment("NOISE", 20))[0] == []


def test_af_is_no_longer_claimed_once_the_leads_are_off():
    named, alarms = run(Segment("AFIB", 45, 90), Segment("LEAD_OFF", 30))
    assert named[-1] <= 60
    assert [alarm.state for alarm in alarms if alarm.name == "AF"] == ["raised", "ended"]


def test_a_fast_regular_run_is_svt():
    named, alarms = run(Segment("N", 30), Segment("N", 4, 190), Segment("N", 20))
    assert not named and "SVT" in {alarm.name for alarm in alarms}


@pytest.mark.parametrize(("rhythm", "is_af"), [("N", False), ("AFIB", True)])
def test_a_flat_second_lead_does_not_change_the_verdict(rhythm, is_af):
    made = simulate([Segment(rhythm, 30)])
    events = Engine(made.fs, made.leads).push(made.signal * [1, 0])
    assert ([event.rhythm for event in events if event.type == "vitals"][-1] == AF) == is_af


@pytest.mark.parametrize("bpm", [60, 75, 100])
def test_flutter_is_told_from_af_and_alarms_after_30_s(bpm):
    named, alarms = run(Segment("N", 30), Segment("AFL", 60, bpm), Segment("N", 30))
    raised, ended = alarms
    assert len(named) < 6 and raised.name == "ATRIAL_FLUTTER"
    assert 55 <= raised.at <= 72 and ended.at <= 105


def test_a_change_from_af_to_flutter_is_no_new_sound():
    made = simulate([Segment("AFIB", 60, 90), Segment("AFL", 90, 75)])
    engine, change = Engine(made.fs, made.leads), round(60 * made.fs)
    engine.push(made.signal[:change])
    assert [alarm.name for alarm in engine.acknowledge()] == ["AF"]
    alarms = [event for event in engine.push(made.signal[change:]) if event.type == "alarm"]
    assert [(alarm.name, alarm.state) for alarm in alarms] == [
        ("AF", "ended"),
        ("ATRIAL_FLUTTER", "raised"),
        ("ATRIAL_FLUTTER", "acknowledged"),
    ]
    assert len({alarm.at for alarm in alarms}) == 1


def test_a_folder_without_a_rhythm_network_gets_the_shipped_one_and_a_bad_one_is_named(tmp_path):
    shipped = load_weights(SHIPPED / FILES["rhythm"])
    assert load_default("rhythm", tmp_path)[1] == shipped.records
    for change in ({"features": np.array(["unheard_of"])}, {"head.bias": np.zeros(3)}):
        save_weights(tmp_path / FILES["rhythm"], shipped.kind, {**shipped.arrays, **change}, [])
        with pytest.raises(BedsideError, match="damaged"):
            load_default("rhythm", tmp_path)


@pytest.mark.parametrize("shift", [0.0, -100.0])
@pytest.mark.parametrize(("folder", "name"), [*zip(("format4", "format3"), OLD_AF_FILES, strict=True)])
def test_the_weights_of_a_released_af_model_decide(tmp_path, folder, name, shift):
    released = load_weights(Path(__file__).parents[2] / "released" / folder / name)
    bias = released.arrays["bias1"] + shift * (
        released.arrays["classes"][-len(released.arrays["bias1"]) :] != "other"
    )
    save_weights(tmp_path / name, released.kind, {**released.arrays, "bias1": bias}, [])
    shutil.copy(SHIPPED / FILES["beats"], tmp_path)
    made = simulate([Segment("N", 30), Segment("AFIB", 40, 90)])
    events = Engine(made.fs, made.leads, models=load_models(folder=tmp_path)).push(made.signal)
    named = [event.at for event in events if event.type == "vitals" and event.rhythm == AF]
    assert not named if shift else 30 < named[0] < 45 and named[-1] == 70
