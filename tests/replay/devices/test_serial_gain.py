import numpy as np
import pytest
from scipy.signal import butter, lfilter

from monitor import Engine
from replay.devices.serial_gain import GuessedGain
from replay.simulator import Segment, simulate

FS = 250
T = np.arange(40 * FS) / FS
QUIET = np.random.default_rng(0).normal(0, 0.004, len(T))
SINUS, VF = (simulate([Segment(rhythm, 40)], fs=FS).signal[:, 0] for rhythm in ("N", "VF"))
STILL = {
    "flat": QUIET,
    "P waves": QUIET + 0.14 * np.exp(-0.5 * ((T % 0.8 - 0.4) / 0.022) ** 2),
    "peaked P waves": QUIET + 0.13 * np.exp(-0.5 * ((T % 0.6 - 0.4) / 0.011) ** 2),
    "slow noise": lfilter(*butter(2, 8, fs=FS), 15 * QUIET),
}
TAPS = {
    "even": QUIET + 7 * np.exp(-(T % 0.9) / 0.02),
    "like beats": 7 * SINUS,
    "ringing": QUIET + 7 * np.exp(-(T**1.3 % 1.7) / 0.1) * np.cos(20 * (T**1.3 % 1.7)),
}
BOARDS = {  # counts a mV, and at zero
    "AD8232": (225, 512),
    "faint": (60, 512),
    "12 bits": (1365, 2048),
    "signed": (300, 0),
    "24 bits": (44_000, 300_000),
}


@pytest.fixture(params=BOARDS)
def scale(request):
    (counts_per_mv, zero), gain = BOARDS[request.param], GuessedGain(FS)

    def scaled(mv):
        counts = np.round(zero + counts_per_mv * mv)
        return gain.scale(counts.clip(0, 2 * zero - 1) if 0 < zero < 4096 else counts)

    scaled.relearn = gain.relearn
    return scaled


def analysed(*parts):
    events = Engine(FS, ["ECG"], calibrated=False).push(np.concatenate(parts))
    alarms = [(e.name, e.state, e.at) for e in events if e.type == "alarm" and e.priority == "high"]
    return [event.t for event in events if event.type == "beat"], alarms


@pytest.mark.parametrize("taps", TAPS)
@pytest.mark.parametrize("lasting_s", [8, 40])
def test_the_gain_recovers_from_taps_by_itself(scale, taps, lasting_s):
    scale(TAPS[taps][: lasting_s * FS])
    assert 0.7 < np.ptp(scale(SINUS)[10 * FS : 12 * FS]) < 3


@pytest.mark.parametrize("still", STILL)
def test_a_still_heart_is_never_scaled_into_beats_even_on_relearn(scale, still):
    before = scale(SINUS), scale(STILL[still])
    scale.relearn()
    beats, alarms = analysed(*before, scale(STILL[still]))
    assert (len(beats), [alarm[:2] for alarm in alarms]) == (48, [("ASYSTOLE", "raised")])


@pytest.mark.parametrize("still", ["flat", "P waves", "slow noise"])
def test_a_patient_connected_in_asystole_alarms(scale, still):
    _, alarms = analysed(scale(STILL[still]))
    assert [(name, state, at < 10) for name, state, at in alarms] == [("ASYSTOLE", "raised", True)]


def test_a_patient_connected_in_vf_alarms(scale):
    assert next(at for name, _, at in analysed(scale(VF))[1] if name == "VF") < 10


def test_wide_beats_that_shrink_are_scaled_up_only_on_relearn(scale):
    wide = simulate([Segment("N", 40, 60, "V")], fs=FS).signal[:, 0]
    scale(wide)
    assert np.ptp(scale(wide / 5)[-2 * FS :]) < 0.5
    scale.relearn()
    assert np.ptp(scale(wide / 5)[-2 * FS :]) > 1
