import numpy as np
import pytest

from monitor.live.arrivals import Arrivals

FS, ONSET_S = 250, 20


def alarms(samples_by, every_s=0.04):
    """When the reason changed, and to what, for a link that gives `samples_by(t)` by each time."""
    arrivals, changes, before = Arrivals(FS, 0), [(0, None)], 0
    for wall_s in np.arange(every_s, 60, every_s):
        if (so_far := int(samples_by(wall_s))) > before:
            arrivals.add(wall_s, before := so_far)
        if (reason := arrivals.wrong_rate(wall_s)) != changes[-1][1]:
            changes.append((wall_s, reason))
    return changes[1:]


@pytest.mark.parametrize("every_s", [0.04, 0.25])
@pytest.mark.parametrize("fs", [2, 10, 125, 200, 300, 500, 1000])
def test_a_wrong_rate_is_one_alarm_within_5_s_that_gives_it_and_ends_with_it(fs, every_s):
    changes = alarms(lambda t: FS * t + (fs - FS) * np.clip(t - ONSET_S, 0, 20), every_s)
    (raised_s, reason), (ended_s, _) = changes
    assert raised_s - ONSET_S < 5 and 40 < ended_s < 47
    assert reason.startswith(f"the device sends {fs} samples a second, not 250")


@pytest.mark.parametrize(
    "samples_by",
    [
        lambda t: FS * 1.05 * t,
        lambda t: FS * (t // 0.9 * 0.9),  # in bursts
        lambda t: FS * (ONSET_S if 0 < t - ONSET_S < 1.8 else t),  # held back once
        lambda t: FS * (t - np.clip(t - ONSET_S, 0, 1.5)),  # lost once
        lambda t: FS * (t + 5),  # a backlog at the start
    ],
)
def test_a_rough_link_is_no_wrong_rate(samples_by):
    assert alarms(samples_by) == []


def test_a_link_that_loses_a_little_every_few_seconds_is_an_alarm():
    assert alarms(lambda t: FS * (t // 3 * 2.4 + min(t % 3, 2.4)))[0][0] < 13
