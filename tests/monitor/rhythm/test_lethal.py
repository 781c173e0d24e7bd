"""The rules for VT and VF, on given probabilities."""

import numpy as np
import pytest

from models.beats.beat_features import COLUMN, Described
from models.beats.labeller import Chances, JudgedBeat
from models.waveform.segments import Segment
from monitor import Limits
from monitor.rhythm.beat_label import decide_label
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.lethal import Lethal


def own(start_s, end_s):
    return [(t, 0.0, 0) for t in np.arange(start_s, end_s, 0.6)]


def run_of(times, chance, template=1):
    return [(t, chance, template) for t in times]


def beat_at(t, chance, template):
    """Template 0 is the patient's own. A chance of None is a wave that only the network calls ventricular."""
    features = np.zeros(len(COLUMN))
    features[COLUMN["rhythm.distance"]] = 0 if template else -4
    shape = Described(features, template, template == 0)
    if chance is None:
        return JudgedBeat(0, round(360 * t), "X", Chances(0.2, 0, 0, 0, 0, 0.8), shape, 3.0)
    return JudgedBeat(0, round(360 * t), "NV"[chance > 0.5], Chances(1 - chance, 0, chance, 0, 0, 0), shape)


def watch(beats, risk=0.0, risky_s=(0, 0), vf_share=0.0, quality=1.0):
    """Beats are a time, a chance of being ventricular and a template. Returns what holds each half second."""
    episodes, beats, held = Episodes(), list(beats), {}
    rule = Lethal(episodes)
    for now_s in np.arange(0.5, beats[-1][0] + 1, 0.5):
        while beats and beats[0][0] <= now_s:
            t, chance, template = beats.pop(0)
            rule.add_beat(t, beat_at(t, chance, template), quality, Limits())
        lethal = risk * (risky_s[0] <= now_s <= risky_s[1])
        segment = Segment(round(360 * now_s), lethal, vf_share, [1.0], [quality], [True], [0], quality, False)
        rule.add_segment(segment, Limits())
        held[now_s] = [condition.name for condition in episodes.present(now_s)] + ["doubt"] * bool(
            rule.doubtful
        )
    return held


def alarms(*arguments, **options):
    return sorted({name for names in watch(*arguments, **options).values() for name in names})


@pytest.mark.parametrize(("gap_s", "expected"), [(1.1, ["VT"]), (1.6, [])])
def test_a_missed_beat_does_not_slow_a_backed_run_but_a_pause_parts_it(gap_s, expected):
    run = run_of(30 + np.cumsum([0, 0.55, 0.55, gap_s, 0.55]), 0.9)
    assert alarms(own(0, 30) + run, 0.6, (31, 33.5)) == expected


@pytest.mark.parametrize(("risk", "expected"), [(0.6, ["VT"]), (0.0, [])])
def test_a_doubtful_run_needs_the_backing_of_the_waveform(risk, expected):
    assert alarms(own(10, 39.9) + run_of(40 + 0.4 * np.arange(5), 0.7), risk, (41, 42)) == expected


@pytest.mark.parametrize(("quality", "expected"), [(1.0, ["VT"]), (0.3, [])])
def test_a_run_in_noise_is_no_alarm_by_itself(quality, expected):
    assert alarms(own(0, 30) + run_of(30 + 0.4 * np.arange(5), 0.99), quality=quality) == expected


@pytest.mark.parametrize(("until_s", "expected"), [(31.5, []), (33, ["VF"])])
def test_a_short_burst_is_no_vf(until_s, expected):
    assert alarms(own(0, 36), 0.95, (30.5, until_s), vf_share=0.9) == expected


def test_a_risk_that_stays_doubtful_is_not_passed_over():
    assert alarms(own(0, 45), 0.5, (30, 45)) == ["doubt"]


@pytest.mark.parametrize(
    ("interval_s", "template", "expected"), [(0.52, 1, ["VT"]), (0.52, 0, []), (0.52, 2, []), (0.8, 1, [])]
)
def test_vt_ends_when_its_shape_or_rate_changes_and_not_when_the_model_gets_used_to_it(
    interval_s, template, expected
):
    vt = run_of(30 + 0.52 * np.arange(20), 0.99)
    later = run_of(np.arange(vt[-1][0] + interval_s, 100, interval_s), 0.0, template)
    assert watch(own(0, 30) + vt + later)[99.0] == expected


def test_the_backing_may_come_after_a_short_run_has_ended():
    beats = own(10, 39.9) + run_of(40 + 0.3 * np.arange(5), 0.7) + own(41.9, 50)
    assert alarms(beats, 0.7, (42.5, 42.5)) == ["VT"]
    assert alarms(beats, 0.7, (44, 44)) == []


def test_a_strange_wave_within_a_run_is_one_of_its_beats():
    run = run_of(30 + 0.55 * np.arange(5), 0.99)
    run[1] = (run[1][0], None, 2)
    assert alarms(own(0, 30) + run) == ["VT"]


@pytest.mark.parametrize(("template", "risk", "expected"), [(2, 0.7, ["VT"]), (2, 0, []), (0, 0.7, [])])
def test_four_ventricular_beats_and_an_odd_one_are_vt_if_the_waveform_agrees(template, risk, expected):
    run = [*run_of(30 + 0.4 * np.arange(4), 0.99), (31.6, 0.05, template)]
    assert alarms(own(0, 30) + run, risk, (31.5, 32)) == expected


@pytest.mark.parametrize(("sure_beats", "label"), [(20, "V"), (6, "N")])
def test_a_vt_that_the_models_soon_doubt_keeps_its_alarm_but_not_its_labels(sure_beats, label):
    episodes = Episodes()
    rule = Lethal(episodes)
    for number, t in enumerate(0.4 * np.arange(1, 100)):
        last = beat_at(t, 0.99 if number < sure_beats else 0.0, 1)
        carries_on = rule.add_beat(t, last, 1.0, Limits())
    decided = decide_label(last, in_vf=False, carries_on_vt=carries_on)
    assert (decided, [condition.name for condition in episodes.present(t)]) == (label, ["VT"])
