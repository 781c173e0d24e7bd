from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from monitor import Limits
from monitor.alarms.manager import AlarmManager, Condition
from monitor.scoring.matching import raised_alarms


def play(conditions_at, duration_s, manager=None):
    """`conditions_at` gives each second's conditions, as severities by name."""
    manager = manager or AlarmManager(Limits())
    return [
        event
        for now_s in range(duration_s)
        for event in manager.update(
            now_s,
            [
                Condition(name, now_s, "why", None, severity)
                for name, severity in conditions_at(now_s).items()
            ],
        )
    ]


def every(period_s, name, severity=0.0, until_s=float("inf")):
    return lambda now_s: {name: severity} if now_s % period_s < 5 and now_s < until_s else {}


def raised(events):
    return [event for event in events if event.state == "raised"]


@pytest.mark.parametrize("name", ["BRADY", "PAUSE", "SVT", "ST_LOW", "NO_CAPTURE", "NOISE"])
def test_a_returning_condition_is_always_shown_and_raised_ever_less_often(name):
    events = play(every(60, name), 4 * 3600)
    waits = [later.at - earlier.at for earlier, later in pairwise(raised(events))]
    assert waits == [60, 1800, 3600, 7200]
    assert [event.returns > 0 for event in raised(events)] == [False, True, True, True, True]
    alarms = raised_alarms(events, 4 * 3600)
    assert all(any(alarm.at <= t < alarm.until for alarm in alarms) for t in range(0, 4 * 3600, 60))


@pytest.mark.parametrize("name", ["VT", "EXTREME_BRADY", "LEAD_OFF"])
def test_high_and_other_technical_alarms_never_back_off(name):
    events = play(every(60, name), 600)
    assert [(event.at, event.returns) for event in raised(events)] == [(t, 0) for t in range(0, 600, 60)]


def test_it_ends_minutes_after_the_last_return_and_is_news_again_after_half_an_hour():
    events = play(
        lambda now_s: every(60, "BRADY", until_s=200)(now_s) or ({"BRADY": 0} if now_s == 2000 else {}), 2002
    )
    assert [(e.state, e.at, e.returns) for e in events[2:]] == [
        ("raised", 60, 1),
        ("ended", 484, 1),
        ("raised", 2000, 0),
        ("ended", 2001, 0),
    ]


@pytest.mark.parametrize("name", ["PAUSE", "NSVT"])
def test_a_worse_return_is_raised_at_once_even_while_ectopy_rests(name):
    events = play(lambda now_s: every(60, name, 0.5 if now_s < 240 else 1.6)(now_s), 600)
    assert [event.at for event in raised(events)][2:] == [240]


def test_a_rate_that_stops_coming_back_into_range_is_a_plain_alarm_again():
    events = play(lambda now_s: {"BRADY": 0} if now_s >= 120 else every(60, "BRADY")(now_s), 3600)
    assert [(event.at, event.returns) for event in raised(events)] == [(0, 0), (60, 1), (420, 0)]


def test_a_lapsed_alarm_keeps_back_only_what_it_already_says():
    def conditions_at(now_s):
        return {"BIGEMINY": 0, "PVC_RATE": 0} if now_s == 300 else {"PVC_RATE": 0} if now_s == 301 else {}

    events = play(lambda now_s: every(200, "COUPLET")(now_s) | conditions_at(now_s), 350)
    assert [event.name for event in raised(events)] == ["COUPLET", "COUPLET", "BIGEMINY"]


def test_graver_ectopy_is_news_and_milder_is_not():
    names = {0: "COUPLET", 10: "TRIGEMINY", 20: "NSVT"}
    events = play(lambda now_s: {names[now_s]: 0} if now_s in names else {}, 30)
    assert [(e.name, e.returns) for e in raised(events)] == [("COUPLET", 0), ("TRIGEMINY", 1), ("NSVT", 0)]


def test_switching_off_ends_a_recurring_alarm_at_once():
    manager = AlarmManager(Limits())
    play(every(60, "BRADY"), 100, manager)
    manager.limits = Limits(alarms_off=("BRADY",))
    assert [(event.name, event.state) for event in manager.update(100, [])] == [("BRADY", "ended")]
    manager.limits = Limits()
    assert [event.returns for event in manager.update(101, [Condition("BRADY", 101, "why")])] == [0]


def test_the_first_two_spells_of_af_end_when_they_do():
    events = play(every(60, "AF", until_s=150), 400)
    assert [event.at for event in events if event.state == "ended"] == [5, 65, 214]


@pytest.mark.parametrize("seed", range(6))
def test_passing_over_unchanged_conditions_changes_no_alarm(seed):
    rng = np.random.default_rng(seed)
    names = ["VT", "NSVT", "COUPLET", "PVC_RATE", "SVT", "TACHY", "AF", "NOISE"]
    sparing, thorough = AlarmManager(Limits()), AlarmManager(Limits())
    present, count = {}, 0
    for now_s in np.arange(0, 4 * 3600, 2.5).tolist():
        if rng.random() < 0.04:
            name = str(rng.choice(names))
            if rng.random() < 0.4:
                present[name] = Condition(name, now_s, "why", None, 3 * rng.random())
            else:
                present.pop(name, None)
        if rng.random() < 0.001:
            off = (str(rng.choice(names[:-1])),)
            sparing.limits = Limits(ectopy_timeout_s=rng.uniform(30, 600), alarms_off=off)
        thorough.limits = replace(sparing.limits, audio_pause_s=60 + now_s % 5)  # so it never passes over
        events = thorough.update(now_s, list(present.values()))
        assert sparing.update(now_s, list(present.values())) == events
        count += len(events)
    assert count > 30


def test_recurring_noise_sounds_again_once_it_stays():
    events = play(lambda now_s: {"NOISE": 0.0} if now_s % 60 < 5 or now_s > 300 else {}, 600)
    assert [event.at for event in raised(events)] == [0, 60, 360]


def test_noise_sounds_again_for_a_graver_cause():
    events = play(lambda now_s: {"NOISE": float(now_s >= 10)}, 30)
    assert [event.at for event in raised(events)] == [0, 10]


def test_spells_of_block_that_lie_minutes_apart_end_when_they_do():
    assert [event.at for event in play(every(200, "AV_BLOCK"), 700) if event.state == "ended"] == [
        5,
        205,
        405,
        605,
    ]
