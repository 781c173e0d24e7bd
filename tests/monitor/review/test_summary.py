"""Each rule of the figures, on events that are scripted so that the right value is plain."""

import numpy as np
import pytest

from monitor.events import Alarm, Window
from monitor.review.actions import marked_as
from monitor.review.corrections import ARTEFACT
from monitor.review.hindsight.rhythm_spans import USUAL_LAG_S
from monitor.review.kinds import Kind
from monitor.review.summary import summarise
from replay.annotations import Span


def steady(start_s, end_s, labels="N", rr_s=1.0):
    times = np.arange(start_s + 0.5, end_s, rr_s).tolist()
    return [(t, labels[i % len(labels)]) for i, t in enumerate(times)]


def figures(editor):
    return summarise(editor.reading)


def test_counts_runs_and_rates(recorded, opened):
    run = [(100.0 + 0.4 * i, "V") for i in range(9)]
    beats = steady(0, 100, "NNNNNNVVNA") + run + steady(103.5, 150, "N", 1.5) + steady(150, 200, "AAANN")
    summary = figures(opened(recorded(200, beats))[1])
    assert summary.beats.total == len(beats)
    assert (summary.ventricular.beats, summary.ventricular.couplets, summary.ventricular.runs) == (29, 10, 1)
    assert summary.ventricular.burden_percent == pytest.approx(100 * 29 / len(beats), abs=0.001)
    assert (summary.ventricular.longest_run.beats, summary.ventricular.longest_run.bpm) == (9, 150)
    assert (summary.supraventricular.beats, summary.supraventricular.runs) == (40, 10)
    assert (summary.rate.lowest_bpm, summary.rate.highest_bpm, summary.rate.highest_t) == (40, 150, 101.6)
    assert summary.rate.mean_bpm == pytest.approx(60 * (len(beats) - 1) / 199, abs=0.05)


def test_lost_time_has_one_cause_and_holds_no_beat_or_pause(recorded, opened):
    alarms = [("NOISE", 20, 30), ("LEAD_OFF", 50, 80, "II"), ("LEAD_OFF", 60, 70, "V1"), ("NOISE", 65, 72)]
    beats = steady(0, 60) + steady(70, 100)
    path = recorded(120.5, beats, alarms, vitals=lambda at: {} if at <= 100 else None)
    summary = figures(opened(path)[1])
    assert summary.time.lost_s_by_cause == {
        "no_signal": 0,
        "leads_off": 10,
        "noise": 12,
        "not_analysed": 20.5,
        "artefact": 0,
        "no_heartbeat": 0,
    }
    assert (summary.time.analysed_s, summary.time.lost_s) == (78, 42.5)
    assert (summary.beats.total, summary.beats.not_counted, summary.pauses.count) == (78, 12, 0)
    assert summary.rate.lowest_bpm == 60


def test_fibrillation_is_no_pause_and_asystole_to_the_end_is_one(recorded, opened):
    windows = [Window(t, t + 3, "VF") for t in range(29, 49)]
    path = recorded(
        100, steady(0, 30) + steady(51, 80), [("VF", 30, 58), ("ASYSTOLE", 79.5, 100)], more=windows
    )
    summary = figures(opened(path)[1])
    assert (summary.vf.count, round(summary.vf.total_s)) == (1, 21)  # not the seconds that the alarm lingered
    assert (summary.pauses.count, summary.pauses.longest_t, summary.pauses.longest_s) == (1, 79.5, 20.5)


def test_an_asystole_that_ends_is_one_pause(recorded, opened):
    path = recorded(100, steady(0, 30) + steady(35, 100), [("PAUSE", 29.5, 37), ("ASYSTOLE", 29.5, 37)])
    pauses = figures(opened(path)[1]).pauses
    assert (pauses.count, pauses.total_s) == (1, 6)


@pytest.mark.parametrize(
    ("duration_s", "named_s", "sure", "possible"), [(40, 15, 1, 0), (200, 15, 0, 1), (200, 40, 1, 0)]
)
def test_af_that_was_named_without_an_alarm(recorded, opened, duration_s, named_s, sure, possible):
    def vitals(at):
        return {"rhythm": "Atrial fibrillation" if at > duration_s - named_s else "Normal beats"}

    summary = figures(opened(recorded(duration_s, steady(0, duration_s), vitals=vitals))[1])
    assert (summary.af.count, summary.possible_af.count) == (sure, possible)
    assert summary.af.total_s + summary.possible_af.total_s == pytest.approx(named_s + USUAL_LAG_S, abs=1)


def test_a_false_alarm_takes_its_claim_with_it(recorded, opened):
    run = [(50.0 + 0.4 * i, "V") for i in range(10)]
    alarms = [("PAUSE", 19.5, 24), ("VT", 50, 60), ("AF", 100, 150), ("NOISE", 170, 180)]
    _, editor = opened(recorded(200, steady(0, 20) + steady(22, 50) + run + steady(54, 200), alarms))

    def claims():
        summary = figures(editor)
        return summary.pauses.count, summary.ventricular.runs, summary.af.total_s, summary.time.lost_s

    assert claims() == (1, 1, 50, 10)
    for alarm in editor.reading.findings.alarms:
        editor.judge(alarm, False)
    assert claims() == (0, 0, 0, 3)  # a pause that is none was three seconds in which beats were missed
    assert (figures(editor).alarms["VT"].marked_false, figures(editor).hours[0].high_alarms) == (1, 0)


@pytest.mark.parametrize(("false", "pauses"), [("ASYSTOLE", 0), ("PAUSE", 1)])
def test_of_two_alarms_on_one_pause_the_graver_decides(recorded, opened, false, pauses):
    alarms = [("PAUSE", 29.5, 37), ("ASYSTOLE", 29.5, 37)]
    _, editor = opened(recorded(100, steady(0, 30) + steady(35, 100), alarms))
    editor.judge(editor.reading.standing(false)[0], False)
    assert figures(editor).pauses.count == pauses


def test_a_recurring_alarm_stands_only_for_the_spell_that_raised_it(recorded, opened):
    def vitals(at):
        return {"rhythm": "Atrial fibrillation" if 110 < at <= 140 or 200 < at <= 220 else "Normal beats"}

    recurring = [
        Alarm("PAUSE", "raised", "medium", 19.5, 22, returns=1),
        Alarm("AF", "raised", "medium", 100, 130, returns=2),
    ]
    beats = steady(0, 20) + steady(22, 60) + steady(62, 300)
    _, editor = opened(recorded(300, beats, more=recurring, vitals=vitals))
    editor.judge(editor.reading.standing("PAUSE")[0], False)
    summary = figures(editor)
    assert (summary.pauses.count, summary.pauses.longest_t) == (1, 59.5)
    assert (summary.af.count, summary.possible_af.count) == (1, 1)


def test_beats_marked_as_artefact_leave_lost_time_unless_the_gap_is_called_a_pause(recorded, opened):
    _, editor = opened(recorded(100, steady(0, 100)))
    editor.relabel(np.array([40.5, 41.5]), ARTEFACT)
    summary = figures(editor)
    assert (summary.beats.total, summary.time.lost_s, summary.rate.lowest_bpm) == (98, 3, 60)
    assert (summary.pauses.count, summary.possible_pauses.count) == (0, 0)
    editor.make(marked_as(editor.reading, Kind.PAUSE, Span(39.5, 42.5)))
    assert (figures(editor).pauses.longest_s, figures(editor).time.lost_s) == (3, 0)
    editor.relabel(np.array([41.0]), "V")
    assert (figures(editor).ventricular.beats, figures(editor).pauses.count) == (1, 0)


def test_variability_is_of_neighbouring_normal_intervals(recorded, opened):
    times = np.cumsum([0.8, 0.9] * 50).tolist()
    beats = [(t, "V" if i == 40 else "N") for i, t in enumerate(times)]
    hrv = figures(opened(recorded(90, beats))[1]).hrv
    assert (hrv.nn_intervals, hrv.rmssd_ms, hrv.pnn50_percent) == (97, 100, 100)
    assert hrv.sdnn_ms == pytest.approx(50.3, abs=0.1)


def test_a_missed_beat_does_not_count_as_variability(recorded, opened):
    beats = steady(0, 90, rr_s=0.8)
    del beats[50]
    hrv = figures(opened(recorded(90, beats))[1]).hrv
    assert (hrv.sdnn_ms, hrv.rmssd_ms) == (0, 0)


def test_hours_add_up_and_intervals_are_medians(recorded, opened):
    def vitals(at):
        return {"qrs_ms": 90 if at % 4 else 150, "st": {"V1": None, "II": 0.3 if 600 < at <= 630 else 0.0}}

    path = recorded(3900, steady(0, 3900, "NNNV"), [("AF", 3500, 3700)], vitals=vitals)
    summary = figures(opened(path)[1])
    hours = [(hour.analysed_s, hour.beats, hour.ventricular, hour.af_s) for hour in summary.hours]
    assert hours == [(3600, 3600, 900, 100), (300, 300, 75, 100)]
    assert (summary.intervals["qrs_ms"].median, summary.intervals["pr_ms"]) == (90, None)
    assert (summary.st["II"].highest_mv, summary.st["II"].highest_t, summary.st["V1"]) == (0.3, 615, None)


def measured(at):
    return {"pr_ms": 160, "qrs_ms": 90, "qt_ms": 400, "st": {"II": 0.1, "V1": 0.0}}


def test_what_means_nothing_in_af_is_left_out_with_the_reason(recorded, opened):
    summary = figures(opened(recorded(200, steady(0, 200), [("AF", 5, 200)], vitals=measured))[1])
    assert (summary.intervals["pr_ms"], summary.hrv.sdnn_ms, summary.intervals["qt_ms"].median) == (
        None,
        None,
        400,
    )
    assert summary.left_out == dict.fromkeys(("pr_ms", "hrv"), "atrial fibrillation or flutter")
    assert summary.af_rate.mean_bpm == 60


def test_paced_beats_have_no_st_level_or_variability(recorded, opened):
    summary = figures(opened(recorded(200, steady(0, 200, "//NNNN"), vitals=measured))[1])
    assert (summary.st["II"], summary.hrv.sdnn_ms, summary.left_out["st"]) == (None, None, "paced beats")


def test_a_few_normal_intervals_give_no_variability(recorded, opened):
    summary = figures(opened(recorded(600, steady(0, 580, "NV") + steady(580, 600)))[1])
    assert (summary.hrv.nn_intervals, summary.hrv.sdnn_ms) == (19, None)
    assert "too few" in summary.left_out["hrv"]


def test_extremes_are_not_taken_from_a_poor_signal(recorded, opened):
    def vitals(at):
        return {"quality": {"II": 0.4 if 50 < at <= 56 else 1.0, "V1": None}}

    beats = steady(0, 50) + steady(50, 55, rr_s=0.4) + steady(55, 100)
    assert figures(opened(recorded(100, beats, vitals=vitals))[1]).rate.highest_bpm == 60


def test_leads_that_are_off_lose_no_time_while_a_spare_is_read(recorded, opened):
    def vitals(at):
        return {"quality": {"II": None, "V1": None} if 20 < at <= 22 else {"III": 1.0}}

    alarms = [("LEAD_OFF", 20, 80, "II"), ("LEAD_OFF", 20, 80, "V1")]
    assert figures(opened(recorded(100, steady(0, 100), alarms, vitals=vitals))[1]).time.lost_s == 4


def test_standby_is_lost_time(recorded, opened):
    path = recorded(100, steady(0, 100))
    path.with_suffix(".diary").write_text("+30 Standby began\n+50 Standby ended\n+90 Standby began\n")
    assert figures(opened(path)[1]).time.lost_s == 30


def test_a_recurring_noise_alarm_loses_only_the_time_that_was_noisy(recorded, opened):
    recurring = Alarm("NOISE", "raised", "technical", 20, 22, returns=1)
    windows = [Window(at - 3, at, "NOISE") for at in (*range(22, 31), *range(61, 71))]
    summary = figures(opened(recorded(300, steady(0, 300), more=[recurring, *windows]))[1])
    assert summary.time.lost_s == 12 + 14


def test_asystole_is_not_lost_under_an_alarm_for_noise(recorded, opened):
    path = recorded(100, steady(0, 30) + steady(45, 100), [("NOISE", 30, 46), ("ASYSTOLE", 29.5, 46)])
    assert figures(opened(path)[1]).pauses.longest_s == 16


def test_no_range_of_rates_is_given_from_a_scrap(recorded, opened):
    def vitals(at):
        return {"quality": {"II": 1.0 if at <= 12 else 0.5}}

    summary = figures(opened(recorded(100, steady(0, 12) + steady(12, 100, rr_s=0.6), vitals=vitals))[1])
    assert (summary.rate.highest_bpm, summary.left_out["rate"]) == (None, "too little clean signal")
