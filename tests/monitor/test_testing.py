import pytest

from monitor import BedsideError, Limits, Settings
from monitor.testing import assert_alarm, assert_no_alarm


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
