"""The rules for VT and VF, on given probabilities."""

import numpy as np
import pytest

from models.labeller import LabelledBeat, LabelledWindow
from monitor import Limits
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.lethal import Lethal


def own(start_s, end_s):
    return [(t, 0.0) for t in np.arange(start_s, end_s, 0.6)]


def alarms(beats, lethal_s, chance):
    """Beats are times and ventricular probabilities. Windows have `chance` of VF in the span `lethal_s`."""
    episodes = Episodes()
    rule, beats = Lethal(episodes), list(beats)
    for now_s in np.arange(0.5, beats[-1][0] + 1, 0.5):
        while beats and beats[0][0] <= now_s:
            t, odd = beats.pop(0)
            rule.add_beat(t, LabelledBeat(0, 0, "V" if odd else "N", odd, 0.0, 0.0, 0.0 if odd else -2.0))
            rule.check_run(t, 1.0, Limits())
        vf = chance * (lethal_s[0] <= now_s <= lethal_s[1])
        rule.add_window(now_s, LabelledWindow(0, 0.0, vf, [1.0], 5, 0), Limits())
    return [condition.name for condition in episodes.present(0)]


@pytest.mark.parametrize(("gap_s", "expected"), [(1.1, ["VT"]), (1.6, [])])
def test_a_missed_beat_does_not_slow_a_backed_run_but_a_pause_parts_it(gap_s, expected):
    run = [(30 + t, 0.9) for t in np.cumsum([0, 0.55, 0.55, gap_s, 0.55])]
    assert alarms(own(0, 30) + run, (31, 35), 0.5) == expected


@pytest.mark.parametrize(("known_s", "expected"), [(30, ["VT"]), (3, [])])
def test_a_doubtful_run_alarms_only_once_the_patients_beats_are_known(known_s, expected):
    run = [(40 + 0.4 * i, 0.6) for i in range(5)]
    assert alarms(own(40 - known_s, 39.9) + run, (40, 44), 0.5) == expected


@pytest.mark.parametrize(("after", "expected"), [(own(31.2, 34), []), ([(33.5, 0.2)], ["VF"])])
def test_a_short_burst_is_no_vf_if_the_patients_beats_are_back(after, expected):
    burst = [(30 + 0.25 * i, 0.9) for i in range(4)]
    assert alarms(own(0, 30) + burst + after, (30.5, 33), 0.95) == expected
