import numpy as np
import pytest

from monitor.events import Alarm
from monitor.lab.databases import patient_of
from monitor.lab.evaluate.gross import icu_figures, lethal_figures
from monitor.lab.evaluate.scores import RecordScore
from monitor.scoring import matching
from monitor.scoring.matching import Episode, IcuAlarm, IcuVerdict, Raised
from monitor.scoring.tally import Tally
from replay.annotations import Reference, Span

REFERENCE = Reference(
    250,
    1000,
    np.array([500, 500.4, 500.8, 502, 600, 600.4]),
    np.array(list("VFVNVV")),
    rhythms=(Span(100, 130, "VF"), Span(300, 310, "HGEA")),
    hidden=(Span(130, 160, "VF"), Span(700, 720, "N")),
)


def alarm(name, at, until):
    return Raised(name, at, at, until, None)


@pytest.mark.parametrize(
    ("raised", "delay_s", "in_time"),
    [
        (alarm("VT", 104, 120), 4, True),
        (alarm("VT", 90, 101), 0, True),
        (alarm("VF", 111, 120), 11, False),
        (alarm("VF", 90, 99), None, False),
        (alarm("ASYSTOLE", 104, 120), None, False),
    ],
)
def test_delay(raised, delay_s, in_time):
    (episode,) = matching.lethal_episodes(REFERENCE, [raised])
    assert (episode.delay_s, episode.in_time) == (delay_s, in_time)


def test_acknowledging_does_not_end_an_alarm_and_an_open_one_lasts():
    events = [
        Alarm("VT", state, "high", 1, at)
        for state, at in (("raised", 2), ("acknowledged", 3), ("ended", 5), ("raised", 8))
    ]
    assert [(a.at, a.until) for a in matching.raised_alarms(events, 20)] == [(2, 5), (8, 20)]


def test_false_alarms():
    alarms = [alarm("VT", at, at + 1) for at in (97, 98, 169, 171, 305, 510, 512, 601, 710)]
    assert [a.at for a in matching.false_alarms(REFERENCE, alarms)] == [97, 171, 512, 601, 710]


@pytest.mark.parametrize(
    ("kind", "raised", "agrees"),
    [
        ("Ventricular_Tachycardia", alarm("VF", 280, 285), True),
        ("Ventricular_Tachycardia", alarm("VT", 270, 283), False),
        ("Ventricular_Flutter_Fib", alarm("VT", 290, 300), False),
        ("Bradycardia", alarm("ASYSTOLE", 299, 300), True),
    ],
)
def test_icu_matching(kind, raised, agrees):
    assert matching.icu_verdict(IcuAlarm(kind, True), [raised]).alarmed == agrees


def test_a_lost_icu_alarm_costs_five():
    cases = [(True, True), (True, False), (False, True), (False, False)]
    assert icu_figures([IcuVerdict("Asystole", *case) for case in cases])["score"] == 25


def test_misses_count_in_the_median_and_unjudged_hours_not_in_the_rate():
    found = [Episode(0, 20, "VF", "VF", 2), Episode(30, 50, "VT", "VT", 6), Episode(60, 80, "VF", None, None)]
    unjudged = RecordScore("cudb", "a", "", hours=9, episodes=found)
    figures = lethal_figures(
        [unjudged, RecordScore("vfdb", "b", "", hours=2, false_alarms=[alarm("VT", 1, 2)])]
    )
    assert (figures["median_delay_s"], figures["false_per_hour"], figures["vf_in_time"]) == (6, 0.5, 1)


def test_duration_and_overlap():
    truth, reported = [Span(0, 100), Span(200, 210)], [Span(50, 80), Span(60, 120)]
    assert matching.by_duration(truth, reported) == Tally(50, 110, 50, 70)
    assert matching.by_overlap(truth, reported) == Tally(1, 2, 2, 2)


def test_one_patient_has_one_key():
    for pair in (
        "mitdb/201 mitdb/202",
        "nstdb/118e06 mitdb/118",
        "cpsc2021/data_7_1 cpsc2021/data_7_12",
        "qtdb/sel100 mitdb/100",
    ):
        assert len(set(map(patient_of, pair.split()))) == 1
    assert patient_of("cpsc2021/data_7_1") != patient_of("cpsc2021/data_71_1")
