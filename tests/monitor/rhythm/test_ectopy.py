import pytest

from monitor import Limits
from monitor.rhythm.ectopy import Ectopy
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.svt import Svt


def ectopy(pattern, interval_s=0.5, limits=None):
    episodes = Episodes()
    rule = Ectopy(episodes)
    for i, label in enumerate(pattern):
        rule.add_beat(i * interval_s, label == "V", i * interval_s, limits or Limits(pvc_per_min=99))
    return {condition.name: condition for condition in episodes.present(0)}


@pytest.mark.parametrize(
    ("pattern", "interval_s", "names"),
    [
        ("NVNVNVN", 0.5, {"BIGEMINY"}),
        ("NVNVNVVN", 0.5, {"COUPLET"}),
        ("NNVNNVNNVN", 0.5, {"TRIGEMINY"}),
        ("NVVVN", 0.5, {"NSVT"}),
        ("NVVVN", 1.0, {"COUPLET"}),
        ("N" + "V" * 300 + "N", 1.0, {"VENT_RHYTHM"}),
    ],
)
def test_each_pattern_has_one_name(pattern, interval_s, names):
    assert set(ectopy(pattern, interval_s)) == names


def test_a_slow_run_is_still_told_of_when_its_own_alarm_is_off():
    assert "COUPLET" in ectopy("N" + "V" * 20 + "N", 1.0, Limits(alarms_off=("VENT_RHYTHM",)))


def test_a_much_longer_run_is_worse():
    assert ectopy("NVVVVVVVN")["NSVT"].severity >= ectopy("NVVVN")["NSVT"].severity + 1


@pytest.mark.parametrize(
    ("labels", "intervals_s", "in_af", "expected"),
    [
        ("NAAAA", [0.33] * 4, False, True),
        ("NAAA", [0.3] * 3, False, False),
        ("NAAAA", [0.35] * 4, False, False),
        ("NAVAAA", [0.3] * 5, False, False),
        ("NNNNN", [0.22, 0.22, 0.44, 0.44], False, False),  # one false detection at 136/min
        ("NNNNN", [0.3] * 4, True, False),
    ],
)
def test_svt_is_five_fast_beats_from_above(labels, intervals_s, in_af, expected):
    episodes, t = Episodes(), 0.0
    rule = Svt(episodes)
    for label, interval_s in zip(labels, [0, *intervals_s], strict=True):
        t += interval_s
        rule.add_beat(t, label, in_af, t, Limits())
    assert episodes.has("SVT") == expected
