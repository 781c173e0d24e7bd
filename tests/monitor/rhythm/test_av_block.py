import numpy as np
import pytest

from dsp.ring import RingBuffer
from monitor import Engine, Limits, Settings
from monitor.rhythm.av_block import AvBlock, Wave, holds_steep_wave
from monitor.rhythm.episodes import Episodes
from replay.simulator import Segment, simulate

SECOND, COMPLETE = "Second-degree AV block", "Complete AV block"


def run(scenario, leads=2, **limits):
    made = simulate(scenario)
    engine = Engine(made.fs, made.leads[:leads], settings=Settings(Limits(**limits)))
    events = engine.push(made.signal[:, :leads])
    alarms = [event for event in events if event.type == "alarm" and event.name == "AV_BLOCK"]
    return events, [event for event in events if event.type == "vitals"], alarms


def judged(p_waves_s, beats_s, labels=None, log_odds=5.0):
    """Whether the rule alone, given these times, ever notes a block."""
    episodes = Episodes()
    rule = AvBlock(episodes)
    for t, label in zip(beats_s, labels or "N" * len(beats_s), strict=False):
        rule.add_beat(
            t, label, [Wave(p, log_odds) for p in p_waves_s if p < t][-24:], lambda _: False, t, Limits()
        )
    return episodes.has("AV_BLOCK")


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize(
    ("scenario", "words"), [("wenckebach", SECOND), ("mobitz-2", SECOND), ("complete-block", COMPLETE)]
)
def test_each_block_is_one_alarm_and_is_named(scenario, words, leads):
    events, vitals, (alarm,) = run(scenario, leads)
    assert 30 < alarm.at < 50
    assert {each.rhythm for each in vitals if each.at > 50} == {words}
    assert "A" not in {event.label for event in events if event.type == "beat" and event.t > 50}


def test_no_rate_alarm_hides_a_block_and_it_ends_with_it():
    events, _, (raised, ended) = run([Segment("N", 30), Segment("BII", 40, 70, "Nx"), Segment("N", 40, 70)])
    assert "EXTREME_BRADY" in {event.name for event in events if event.type == "alarm"}
    assert raised.at < 40 and 70 < ended.at < 85


def test_one_dropped_beat_is_named_but_alarms_only_if_the_limit_says_so():
    scenario = [Segment("N", 20), Segment("BII", 8, 72, "NNNNxNNNNNNN"), Segment("N", 20)]
    _, vitals, alarms = run(scenario)
    assert SECOND in {each.rhythm for each in vitals} and not alarms
    assert run(scenario, av_block_p_waves=1)[2]


@pytest.mark.parametrize("scenario", ["brady", "bigeminy", "af", "flutter", "paced", "noise"])
def test_other_rhythms_are_no_block(scenario):
    _, vitals, alarms = run(scenario)
    assert not alarms and not {each.rhythm for each in vitals} & {SECOND, COMPLETE}


def test_every_p_wave_is_reported_once_whether_or_not_it_is_conducted():
    _, vitals, _ = run([Segment("BII", 60, 80, "NNx")])
    p_waves = np.array([t for each in vitals for t in each.p_waves if t > 3])
    assert np.diff(p_waves) == pytest.approx(0.75, abs=0.06) and p_waves[-1] > 58
    assert all(0 < each.at - t < 3 for each in vitals for t in each.p_waves)


def test_no_p_wave_is_reported_in_af():
    assert not [t for each in run([Segment("AFIB", 60, 90)])[1] for t in each.p_waves if t > 15]


P_WAVES = np.arange(0, 30, 0.8)
DROPPED = np.arange(len(P_WAVES)) % 4 == 3
BEATS = P_WAVES[~DROPPED] + 0.17


def test_a_p_wave_that_is_missing_or_early_is_no_block():
    assert judged(P_WAVES, BEATS)
    assert not judged(P_WAVES[~DROPPED], BEATS)
    assert not judged(P_WAVES - 0.3 * DROPPED, BEATS)


def test_nothing_is_claimed_from_doubtful_p_waves_or_beside_ectopic_or_paced_beats():
    assert not judged(P_WAVES, BEATS, log_odds=0.3)
    assert not judged(P_WAVES, BEATS, "NNV" * 20)
    assert not judged(P_WAVES, np.arange(0, 30, 1.1), "/" * 30)


@pytest.mark.parametrize(("pattern", "steep"), [("Nx", False), ("NN", True)])
def test_a_qrs_that_the_detector_missed_is_no_dropped_beat(pattern, steep):
    made = simulate([Segment("BII", 10, 60, pattern)])
    trace = RingBuffer(len(made.signal), 2)
    trace.write(made.signal)
    assert holds_steep_wave(trace, round(made.beats[3][0] * made.fs), 1.17) == steep
