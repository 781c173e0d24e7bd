from monitor.testing import assert_alarm, assert_no_alarm


def test_vf_alarms_within_10_s():
    assert_alarm("sim:vf", "VF", within_s=10)


def test_bigeminy_is_not_taken_for_a_lethal_rhythm():
    assert_no_alarm("sim:bigeminy", ["VT", "VF", "ASYSTOLE"])


from monitor import Limits, Settings


def test_a_shorter_limit_brings_asystole_sooner():
    usual_s = assert_alarm("sim:asystole", "ASYSTOLE")
    sooner_s = assert_alarm("sim:asystole", "ASYSTOLE", settings=Settings(Limits(asystole_s=3)))
    assert sooner_s < usual_s


def test_a_loose_lead_is_announced():
    assert_alarm("sim:lead-off", "LEAD_OFF", onset_s=30, within_s=2)


from monitor.testing import Hum, NoisyLead, Pacemaker, Standstill


def test_vf_alarms_through_hum_and_a_bad_lead():
    faults = [Hum(size_mv=1.0), NoisyLead(lead=1, start_s=10)]
    assert_alarm("sim:vf", ["VF", "VT"], within_s=10, faults=faults)


def test_pacer_spikes_do_not_hide_a_standstill():
    faults = [Standstill(start_s=60), Pacemaker(start_s=60)]
    assert_alarm("sim:sinus", "ASYSTOLE", within_s=10, faults=faults)


from monitor.testing import SlowVt


def test_a_slow_vt_in_a_real_ecg():
    assert_alarm("demo:208", "VT", within_s=10, faults=[SlowVt(start_s=150, bpm=120)])


from monitor.testing import Fault


class SwappedElectrodes(Fault):
    def spoil(self, signal_mv, fs, rng):  # signal_mv has shape (samples, leads)
        return -signal_mv


def test_vt_alarms_upside_down():
    assert_alarm("sim:vt", "VT", within_s=10, faults=[SwappedElectrodes()])
