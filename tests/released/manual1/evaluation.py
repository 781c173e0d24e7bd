from monitor import Limits, Settings
from monitor.testing import assert_alarm, assert_no_alarm


def test_alarms():
    assert_alarm("sim:vf", "VF", within_s=10)
    assert_alarm("sim:asystole", "ASYSTOLE", within_s=4, settings=Settings(Limits(asystole_s=3)))
    assert_no_alarm("sim:bigeminy", ["VT", "VF"])


from monitor.testing import NoisyLead, Pacemaker, Standstill, assert_alarm

assert_alarm("sim:vf", "VF", faults=[NoisyLead(lead=0), Pacemaker(bpm=80)])
assert_alarm("demo:208", "ASYSTOLE", faults=[Standstill(start_s=120, gain=2)])
