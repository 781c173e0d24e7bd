from functools import cache

import numpy as np
import pytest

from dsp.ring import RingBuffer
from monitor import Engine, Limits, Settings
from monitor.lab.made_rhythms import Piece, Pieces, plan_rhythms, render
from monitor.rhythm.av_block import holds_steep_wave
from replay.simulator import Segment, simulate

SECOND, COMPLETE = "Second-degree AV block", "Complete AV block"


def run(scenario, leads=2, **limits):
    made = simulate(scenario)
    engine = Engine(made.fs, made.leads[:leads], settings=Settings(Limits(**limits)))
    events = engine.push(made.signal[:, :leads])
    alarms = [event for event in events if event.type == "alarm" and event.name == "AV_BLOCK"]
    return events, [event for event in events if event.type == "vitals"], alarms


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize(
    ("scenario", "words"), [("wenckebach", SECOND), ("mobitz-2", SECOND), ("complete-block", COMPLETE)]
)
def test_each_block_is_one_alarm_and_is_named(scenario, words, leads):
    events, vitals, (alarm,) = run(scenario, leads)
    assert 30 < alarm.at < 50
    assert {each.rhythm for each in vitals if each.at > 50} == {words}
    assert {event.label for event in events if event.type == "window" and event.at > 50} == {"OTHER"}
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


@cache
def own_waves():
    """The simulator's P wave and QRS-T, to rearrange."""
    made = simulate([Segment("N", 10, 60)])
    r_peak = round(made.beats[4][0] * made.fs)
    beat = made.signal[r_peak - 100 : r_peak + 180].T
    p_wave, qrs_t = (w - np.linspace(w[:, 0], w[:, -1], w.shape[1], axis=1) for w in np.hsplit(beat, [75]))
    p_peak = int(p_wave[0].argmax())
    return Pieces(Piece(p_wave, p_peak), Piece(qrs_t, 25), (100 - p_peak) / made.fs, 1.0)


def alarms_in(rhythm, seed, p_gain=1.0, ventricular=None):
    rng, pieces = np.random.default_rng(seed), own_waves()
    pieces = pieces._replace(p_wave=pieces.p_wave._replace(signal_mv=p_gain * pieces.p_wave.signal_mv))
    plan = plan_rhythms([("sinus rhythm", 15), (rhythm, 30)], pieces, rng)
    events = Engine(360, ["II", "V5"]).push(render(plan, pieces, rng, ventricular))
    return {event.name for event in events if event.type == "alarm"}


@pytest.mark.parametrize("seed", range(3))
def test_a_p_wave_that_is_missing_or_early_is_no_block(seed):
    assert "AV_BLOCK" in alarms_in("Mobitz II", seed) & alarms_in("3:1 block", seed)
    assert "AV_BLOCK" not in alarms_in("sinus pauses", seed) | alarms_in("blocked early P waves", seed)


@pytest.mark.parametrize("seed", range(3))
def test_nothing_is_claimed_without_p_waves_or_beside_ventricular_beats(seed):
    assert "AV_BLOCK" not in alarms_in("Mobitz II", seed, p_gain=0.0)
    wide = Piece(-1.5 * np.repeat(own_waves().qrs_t.signal_mv[:, :90], 2, axis=1), 50)
    assert "AV_BLOCK" not in alarms_in("ventricular beats", seed, ventricular=wide)


def test_p_waves_that_a_pacemaker_ignores_are_no_alarm():
    paced, p_waves = simulate([Segment("P", 60, 50, "/")]), own_waves().p_wave.signal_mv.T
    signal = paced.signal.copy()
    for first in range(0, len(signal) - len(p_waves), 270):
        signal[first : first + len(p_waves)] += p_waves
    events = Engine(paced.fs, paced.leads).push(signal)
    assert [event.label for event in events if event.type == "beat"][-1] == "/"
    assert "AV_BLOCK" not in {event.name for event in events if event.type == "alarm"}


@pytest.mark.parametrize(("pattern", "steep"), [("Nx", False), ("NN", True)])
def test_a_qrs_that_the_detector_missed_is_no_dropped_beat(pattern, steep):
    made = simulate([Segment("BII", 10, 60, pattern)])
    trace = RingBuffer(len(made.signal), 2)
    trace.write(made.signal)
    assert holds_steep_wave(trace, round(made.beats[3][0] * made.fs), 1.17) == steep
