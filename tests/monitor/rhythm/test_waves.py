"""The stage is given simulated beats at known places, so that nothing here rests on the detector."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pytest

from dsp.base import FS
from dsp.compiled import interpreted
from models.catalog import load_models
from monitor import Engine, Limits, Settings
from monitor.playback import play
from monitor.rhythm.averaged_beat import Intervals
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.waves import Waves
from replay.inputs import open_source
from replay.simulator import simulate

# A wave is a bell: its centre and width in seconds, and its height in mV in II and V1.
P_WAVE = (-0.16, 0.02, (0.14, 0.06))
NARROW = ((-0.024, 0.007, (-0.1, 0.15)), (0, 0.01, (1.2, -0.9)), (0.025, 0.008, (-0.25, 0)))
LEFT_BLOCK = ((-0.015, 0.02, (0.7, -1.2)), (0.035, 0.022, (0.7, -0.9)))
RIGHT_BLOCK = ((-0.024, 0.007, (-0.1, 0.25)), (0, 0.01, (1.1, -0.4)), (0.06, 0.019, (-0.35, 0.9)))
MODELS = cache(load_models)


@dataclass(frozen=True)
class Span:
    seconds: float
    qrs: tuple = NARROW
    st_mv: float = 0.0
    st_growth_mv: float = 0.0  # over the span
    t_wave_s: float = 0.27
    t_wave_mv: tuple = (0.3, 0.15)
    bpm: float = 70
    gain: float = 1.0
    has_p_wave: bool = True
    noise_mv: float = 0.004
    label: str = "N"
    usable: tuple = (True, True)
    alarm: str | None = None


@dataclass
class Run:
    stage: Waves
    intervals: list = field(default_factory=list)
    alarms: dict = field(default_factory=dict)  # when each was first present
    present: list = field(default_factory=list)


def draw(spans):
    rng, signals, beats, seconds = np.random.default_rng(0), [], [], []
    since_s = np.arange(-110, 290)[:, None] / FS
    for span in spans:
        signal = rng.normal(0, span.noise_mv, (round(span.seconds * FS) + 400, 2))
        waves = [*span.qrs, (span.t_wave_s, 0.04, span.t_wave_mv), *[P_WAVE] * span.has_p_wave]
        beat = sum(np.exp(-0.5 * ((since_s - at) / width) ** 2) * heights for at, width, heights in waves)
        plateau = (np.tanh((since_s - 0.03) / 0.012) - np.tanh((since_s - span.t_wave_s) / 0.04)) / 2
        for start in range(0, round(span.seconds * FS) - 300, round(60 * FS / span.bpm)):
            st_mv = span.st_mv + span.st_growth_mv * start / FS / span.seconds
            signal[start : start + 400] += beat + st_mv * plateau
            beats.append((len(seconds) * FS + start + 110, hash(span.qrs), span.label))
        signals.append(span.gain * signal[:-400])
        seconds += [span] * round(span.seconds)
    return np.concatenate(signals), beats, seconds


def run(*spans, leads=("II", "V1"), limits=None, ischemia=None, calibrated=True, block_s=1):
    signal, beats, seconds = draw(spans)
    episodes, models = Episodes(), replace(MODELS(), ischemia=ischemia)
    result = Run(Waves(episodes, leads, Settings(), models, calibrated))
    for second, span in enumerate(seconds):
        end = (second + 1) * FS
        if second % block_s == 0:
            result.stage.write(signal[second * FS : (second + block_s) * FS, : len(leads)])
        while beats and beats[0][0] + 108 <= end:
            result.stage.add_beat(*beats.pop(0))
        if span.alarm:
            episodes.note(span.alarm, 0, "", second + 1)
        result.stage.each_second(end, span.usable[: len(leads)], limits or Limits())
        result.intervals.append(result.stage.intervals)
        result.present = [c for c in episodes.present(second + 1) if c.name != span.alarm]
        for condition in result.present:
            result.alarms.setdefault((condition.name, condition.lead), second + 1)
    return result


def through_the_engine(spans, leads):
    """The beats' labels, and the last words for the rhythm."""
    events = Engine(FS, leads).push(draw(spans)[0][:, : len(leads)])
    labels = "".join(event.label for event in events if event.type == "beat")
    return labels, [event.rhythm for event in events if event.type == "vitals"][-1]


def test_ten_seconds_give_every_interval_and_the_marks_that_bound_them():
    stage = run(Span(10, bpm=75)).stage
    pr_ms, qrs_ms, qt_ms, qtc_ms = stage.intervals
    assert (pr_ms, qrs_ms, qt_ms) == pytest.approx((165, 85, 400), abs=20)
    assert qtc_ms == round(qt_ms / 0.8 ** (1 / 3))
    beat = stage.averaged_beat()
    assert beat.marks.t_end_ms - beat.marks.qrs_onset_ms == pytest.approx(qt_ms, abs=0.5)
    assert beat.st_point_ms == pytest.approx(beat.marks.j_point_ms + 80, abs=3)
    assert [lead.name for lead in beat.leads] == ["II", "V1"]
    assert beat.leads[0].signal_mv[beat.times_ms == 0] == pytest.approx(1.2, abs=0.08)
    assert not beat.leads[0].signal_mv.flags.writeable


def test_what_cannot_be_measured_is_none():
    assert run(Span(20, has_p_wave=False)).stage.intervals.pr_ms is None
    assert run(Span(20, alarm="AF")).stage.intervals.pr_ms is None
    fast = run(Span(20, bpm=160, t_wave_s=0.17)).stage.intervals
    assert fast.qrs_ms and fast.qt_ms is None and fast.qtc_ms is None


@pytest.mark.parametrize("lapse", [Span(1, usable=(False, False)), Span(1, alarm="VT"), Span(20, label="V")])
def test_no_stale_number_outlives_the_beats_it_came_from(lapse):
    stage = run(Span(20), lapse).stage
    assert (stage.intervals, list(stage.st_levels), stage.averaged_beat()) == (
        Intervals(),
        [None, None],
        None,
    )


def test_an_unusable_lead_is_left_out():
    stage = run(Span(20, usable=(False, True))).stage
    assert [lead.name for lead in stage.averaged_beat().leads] == ["V1"]
    assert stage.st_levels[0] is None and stage.intervals.qrs_ms


@pytest.mark.parametrize(
    ("qrs", "leads", "label", "words"),
    [
        (NARROW, ("II", "V1"), "N", "Normal beats"),
        (LEFT_BLOCK, ("II", "V1"), "L", "Left bundle branch block"),
        (RIGHT_BLOCK, ("II", "ECG v1"), "R", "Right bundle branch block"),
        (LEFT_BLOCK, ("V6",), "L", "Left bundle branch block"),
        (RIGHT_BLOCK, ("Lead I",), "R", "Right bundle branch block"),
        (LEFT_BLOCK, ("ECG",), "N", "Wide QRS"),
        (RIGHT_BLOCK, ("ECG1", "(?"), "N", "Wide QRS"),
    ],
)
def test_a_block_is_named_only_where_the_leads_can_tell(qrs, leads, label, words):
    labels, rhythm = through_the_engine([Span(12, qrs)], leads)
    assert set(labels[1:]) == {label} and rhythm == words


def test_a_block_that_comes_and_goes_is_known_at_its_first_beat_back():
    spans = [Span(10, qrs, bpm=60) for qrs in (NARROW, RIGHT_BLOCK, NARROW, RIGHT_BLOCK)]
    assert through_the_engine(spans, ("II", "V1"))[0][15:] == "R" * 5 + "N" * 10 + "R" * 10


def test_only_a_rhythm_that_says_nothing_else_is_named_after_its_block():
    stage = run(Span(10, LEFT_BLOCK, label="L")).stage
    assert stage.qualify("Tachycardia") == "Tachycardia, wide QRS"
    assert stage.qualify("Atrial fibrillation") == "Atrial fibrillation"


def test_paced_beats_and_unknown_gains_have_intervals_but_no_st():
    for result in (run(Span(20, LEFT_BLOCK, label="/")), run(Span(20), calibrated=False)):
        assert result.stage.intervals.qrs_ms and list(result.stage.st_levels) == [None, None]


@pytest.mark.parametrize(("st_mv", "name"), [(0.13, "ST_HIGH"), (-0.2, "ST_LOW"), (0.9, "ST_HIGH")])
def test_an_st_shift_alarms_after_its_delay_and_ends_with_it(st_mv, name):
    result = run(Span(60), Span(60, st_mv=st_mv), Span(60))
    assert set(result.alarms) == {(name, "II"), (name, "V1")}
    assert all(30 <= at - 60 <= 45 for at in result.alarms.values())
    assert not result.present


@pytest.mark.parametrize(
    "change",
    [
        [Span(90, st_mv=0.07)],
        [Span(10, st_mv=0.3), Span(80)],
        [Span(90, LEFT_BLOCK, st_mv=0.3)],
        [Span(90, gain=-1, st_mv=0.15)],
        [Span(90, noise_mv=0.25, st_mv=0.1)],
        [Span(90, st_mv=0.4, usable=(False, False))],
    ],
    ids=["small", "brief", "conduction", "lead", "noise", "unusable"],
)
def test_no_st_alarm_for(change):
    assert not run(Span(60), *change).alarms


def test_st_is_watched_again_after_conduction_changed():
    result = run(Span(60), Span(60, LEFT_BLOCK, st_mv=0.1), Span(50, LEFT_BLOCK, st_mv=0.35))
    assert result.alarms["ST_HIGH", "II"] > 120


def test_the_st_baseline_outlasts_a_loose_lead():
    assert run(Span(60), Span(60, usable=(False, False)), Span(60, st_mv=0.2)).alarms


def test_a_slow_st_shift_is_not_learned_as_normal():
    assert run(Span(60), Span(2400, st_growth_mv=0.3), leads=["II"], block_s=60).present


@pytest.mark.parametrize("alarm", ["VT", "EXTREME_TACHY"])
def test_no_baseline_is_learned_during_a_high_alarm(alarm):
    assert not run(Span(60, st_mv=-0.2, alarm=alarm), Span(90, st_mv=0.1)).alarms


def test_st_is_watched_in_a_patient_whose_high_alarm_has_been_on_from_the_start():
    slow = {"bpm": 36, "alarm": "EXTREME_BRADY"}
    assert ("ST_LOW", "II") in run(Span(60, **slow), Span(70, st_mv=-0.15, **slow)).alarms


@pytest.mark.parametrize(("st_mv", "name"), [(0.35, "ST_HIGH"), (-0.3, "ST_LOW")])
def test_a_marked_shift_from_the_start_is_told_once_and_is_then_the_baseline(st_mv, name):
    (told,) = run(Span(130, st_mv=st_mv)).present
    assert told.name == name and told.t <= 10 and "from the start" in told.reason
    assert not run(Span(400, st_mv=st_mv), block_s=60).present
    worse = run(Span(400, st_mv=st_mv), Span(60, st_mv=1.5 * st_mv), block_s=20).present
    assert worse and all(each.name == name and "from baseline" in each.reason for each in worse)


@pytest.mark.parametrize(
    "spans",
    [
        [Span(150, st_mv=0.12)],
        [Span(150, LEFT_BLOCK, st_mv=0.35)],
        [Span(150, st_mv=0.35, noise_mv=0.11)],
        [Span(80, st_mv=0.35), Span(70)],
        [Span(30), Span(150, gain=-1, st_mv=0.35)],
        [Span(150, st_mv=0.28, t_wave_mv=(0.9, 0.8))],
    ],
    ids=["slight", "wide", "noisy", "resolved", "lead", "early repolarisation"],
)
def test_no_alarm_for_a_shift_from_the_start_that_is(spans):
    assert not run(*spans).alarms


def test_an_early_depression_from_a_slightly_raised_st_is_no_recovery():
    assert ("ST_LOW", "II") in run(
        Span(60, st_mv=0.11), Span(90, st_mv=0.11, st_growth_mv=-0.15), Span(30, st_mv=-0.04)
    ).alarms


def test_noise_delays_an_st_alarm_but_does_not_prevent_it():
    assert 50 < run(Span(60), Span(200, st_mv=0.3, noise_mv=0.11)).alarms["ST_HIGH", "II"] - 60 < 150


def test_time_without_measurements_is_no_evidence_of_a_shift():
    glimpse, gap = Span(15, st_mv=0.3), Span(20, st_mv=0.3, usable=(False, False))
    assert not run(Span(60), glimpse, gap, Span(60)).alarms


def test_relearning_takes_the_present_beat_as_normal():
    stage = run(Span(20, LEFT_BLOCK)).stage
    stage.forget()
    assert stage.averaged_beat() is None and stage.qualify("Normal beats") == "Normal beats"


@pytest.mark.parametrize("probability", [0.0, 1.0])
def test_an_ischemia_model_takes_the_place_of_the_limit(probability):
    class Model:
        def ischemia_probability(self, cycle):
            assert cycle.signal.shape == (2, 234)
            return probability

    shift = Span(60, st_mv=0.02 if probability else 0.3)
    assert bool(run(Span(60), shift, ischemia=Model()).alarms) == bool(probability)


def test_a_long_qt_alarms_after_five_minutes():
    result = run(Span(400, t_wave_s=0.43, bpm=60), block_s=60)
    assert 300 <= result.alarms["QTC_HIGH", None] <= 315


def test_a_qtc_that_rises_alarms_though_under_the_limit():
    result = run(Span(300, t_wave_s=0.24), Span(400, t_wave_s=0.325), block_s=60)
    assert 600 <= result.alarms["QTC_HIGH", None] <= 680
    assert "over its baseline" in result.present[0].reason


def test_a_qrs_that_widens_is_no_rise_of_qtc():
    before, after = Span(300, t_wave_s=0.24), Span(400, RIGHT_BLOCK, t_wave_s=0.31)
    assert not run(before, after, block_s=60).alarms


def test_blocks_and_compilation_change_nothing():
    spans = Span(8), Span(12, RIGHT_BLOCK, st_mv=0.1), Span(20, RIGHT_BLOCK, st_mv=0.1)
    usual, in_blocks = run(*spans), run(*spans, block_s=40)
    with interpreted():
        plain = run(*spans)
    for other in (in_blocks, plain):
        assert other.intervals == usual.intervals
        assert other.stage.st_levels == usual.stage.st_levels


def test_any_beats_on_any_signal_are_survived():
    rng = np.random.default_rng(0)
    stage = Waves(Episodes(), ["V1", "V6"], Settings(), MODELS(), True)
    for second in range(300):
        stage.write(rng.normal(0, 1, (FS, 2)) * rng.choice([0, 0.01, 1, 1e3, np.nan], 2))
        for at in np.sort(rng.integers(second * FS, (second + 1) * FS, rng.integers(6))).tolist():
            stage.add_beat(max(0, at - rng.choice([20, 108, 600])), int(rng.geometric(0.3)), "N")
        stage.each_second((second + 1) * FS, (rng.random(2) < 0.8).tolist(), Limits())
        if beat := stage.averaged_beat():
            assert all(np.isfinite(lead.signal_mv).all() for lead in beat.leads)


def test_the_engine_serves_the_beat_that_its_vitals_were_read_from():
    engine = Engine(FS, ["II", "V5"])
    assert engine.averaged_beat() is None
    vitals = [event for event in engine.push(simulate("sinus").signal[: 20 * FS]) if event.type == "vitals"][
        -1
    ]
    assert engine.averaged_beat().intervals == (vitals.pr_ms, vitals.qrs_ms, vitals.qt_ms, vitals.qtc_ms)
    assert all(engine.averaged_beat().intervals)


@pytest.mark.parametrize(("record", "label"), [("101", "N"), ("109", "L"), ("118", "R")])
def test_real_blocks(physionet, record, label):
    events, _ = play(open_source(str(physionet / "mitdb" / record)), until_s=120)
    conducted = [event.label for event in events if event.type == "beat" and event.aami == "N"]
    assert conducted.count(label) > 0.85 * len(conducted)


def test_beats_that_are_marked_now_on_r_and_now_on_s_are_averaged_in_step():
    def qrs(r_mv):
        return (-0.02, 0.009, (r_mv, r_mv)), (0.02, 0.009, (-1.0, -1.0))

    signal = draw([Span(2, qrs(r_mv), bpm=60) for r_mv in [0.85, 1.2] * 14])[0]
    engine = Engine(FS, ["II", "V1"])
    marks_s = [event.t % 1 for event in engine.push(signal) if event.type == "beat"]
    assert np.ptp(marks_s) > 0.03
    assert np.ptp(engine.averaged_beat().leads[0].signal_mv) == pytest.approx(2.0, abs=0.15)
