import numpy as np
import pytest

from monitor import BedsideError, Limits, Settings
from monitor.testing import (
    ClippingLead,
    Hum,
    Motion,
    NoisyLead,
    Pacemaker,
    SlowVt,
    SmallQrs,
    Standstill,
    add_faults,
    assert_alarm,
    assert_no_alarm,
)


def test_returns_the_delay_and_obeys_the_settings():
    usual_s = assert_alarm("sim:asystole", "ASYSTOLE")
    longer_s = assert_alarm("sim:asystole", "ASYSTOLE", settings=Settings(Limits(asystole_s=6)))
    assert longer_s - usual_s == pytest.approx(2, abs=0.2)


def test_a_late_alarm_fails_and_lists_what_was_raised():
    with pytest.raises(AssertionError, match=r"no ASYSTOLE within 1 s .* ASYSTOLE at"):
        assert_alarm("sim:asystole", "ASYSTOLE", within_s=1)


def test_no_alarm():
    assert_no_alarm("sim:bigeminy", ["VT", "VF"])
    with pytest.raises(AssertionError, match="ASYSTOLE at"):
        assert_no_alarm("sim:asystole")


def test_mistakes_are_errors_not_passes():
    with pytest.raises(BedsideError, match="choose from"):
        assert_no_alarm("sim:vf", "VFIB")
    with pytest.raises(BedsideError, match="pass onset_s"):
        assert_alarm("sim:bigeminy", "VF")


def test_takes_the_onset_from_a_record(physionet):
    assert 0 < assert_alarm(physionet / "cudb" / "cu01", ["VT", "VF"]) <= 10


@pytest.mark.parametrize("fault", [Hum(), Pacemaker(), NoisyLead(), ClippingLead(), Motion(gain=0.3)])
def test_vf_alarms_under_a_fault(fault):
    assert assert_alarm("sim:vf", "VF", faults=[fault]) <= 10


def test_a_made_rhythm_gives_its_own_onset():
    assert assert_alarm("sim:sinus", "ASYSTOLE", faults=[Standstill(start_s=40, gain=2)]) <= 5
    assert assert_alarm("demo:208", "VT", faults=[SlowVt(start_s=200)]) <= 10
    assert_no_alarm("sim:sinus", faults=[SmallQrs()])


def test_a_fault_is_seeded_begins_on_time_and_leaves_its_input_alone():
    signal = np.zeros(3600)
    spoiled = add_faults(signal, 360, [Hum(start_s=5), NoisyLead(start_s=8)], seed=1)
    assert (
        spoiled.shape == (3600, 2) and not signal.any() and not spoiled[:1800].any() and spoiled[1800:].all()
    )
    assert (spoiled == add_faults(signal, 360, [Hum(start_s=5), NoisyLead(start_s=8)], seed=1)).all()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (Hum(start_s=500), "lasts 120 s"),
        (SlowVt(start_s=60), "class V"),
        (NoisyLead(lead=2), "0 or 1"),
        (Motion(recording="nowhere"), "cannot read the noise"),
    ],
)
def test_a_fault_that_cannot_be_made_says_why(fault, cause):
    with pytest.raises(BedsideError, match=cause):
        assert_no_alarm("sim:sinus", faults=[fault])
