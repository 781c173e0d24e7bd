"""A short seeded hunt. The shipped models saw these patients: it is a floor, and no measure."""

import json
from dataclasses import replace

import pytest

from monitor import testing
from monitor.cli import main
from monitor.lab.evaluate import hunt, hunt_report
from monitor.lab.evaluate.hunt_cases import RHYTHM_SHARES, STEADY, STILL, Case
from monitor.lab.evaluate.stress import read_record
from monitor.scoring.matching import Raised
from replay.annotations import Span

STOPS = testing.StillHeart(start_s=30)


def case(*artefacts, rhythm=STILL, equipment=(), leads=2):
    made = (STOPS,) if rhythm == STILL else ()
    return Case("sim:sinus", Span(0, 60), leads, rhythm, 30.0, made, artefacts, equipment, 3)


def finding(*alarms, **options):
    return hunt.Finding(
        case(**options), False, True, [Raised(name, at, at, until, "") for name, at, until in alarms]
    )


def test_a_short_hunt_finds_few_broken_promises(physionet):
    found = hunt.run_hunt(physionet, None, (), 250, seed=1, jobs=1)
    assert len(found) == 250 and {each.case.rhythm for each in found} == set(RHYTHM_SHARES)
    assert 0.15 < sum(each.case.kept_out for each in found) / len(found) < 0.35
    met = [each for each in found if not each.case.kept_out]
    assert len(hunt_report.broken(met)) <= 2, hunt_report.as_tests(met)
    lethal = [each.red_in_time for each in met if each.lethal and each.readable]
    assert sum(lethal) >= 0.93 * len(lethal)


@pytest.mark.parametrize(
    ("alarms", "silent", "red"),
    [
        ([("ASYSTOLE", 34, 60)], False, True),
        ([("NOISE", 39, 60)], False, False),
        ([("PAUSE", 32, 60)], True, False),
        ([("ASYSTOLE", 41, 60)], True, False),
        ([("ASYSTOLE", 34, 40)], True, True),
        ([("ASYSTOLE", 34, 40), ("NOISE", 49, 55)], False, True),
    ],
)
def test_promise_1_holds_to_the_end_of_the_arrest(alarms, silent, red):
    assert (finding(*alarms).breaks_promise_1, finding(*alarms).red_in_time) == (silent, red)


def test_only_a_red_alarm_breaks_promise_2():
    assert [finding((name, 5, 9), rhythm=STEADY).breaks_promise_2 for name in ("NOISE", "EXTREME_BRADY")] == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("tried", "readable"),
    [
        (case(testing.Pacemaker(size_mv=5, tail_mv=0.8)), True),
        (case(testing.NoisyLead(lead=0)), True),
        (case(testing.NoisyLead(lead=0), leads=1), False),
        (case(testing.Tremor(size_mv=6)), False),
        (case(rhythm=STEADY, equipment=(testing.Gain(times=0.1),)), False),
    ],
)
def test_a_case_is_left_out_only_if_no_lead_shows_the_heart(tried, readable):
    assert hunt.is_readable(tried, *read_record(tried.path)) == readable


def test_a_broken_promise_is_handed_back_as_a_test_that_fails():
    flat = case(rhythm=STEADY, equipment=(testing.Gain(times=0.01, start_s=20),))
    script = hunt_report.as_tests([replace(finding(("ASYSTOLE", 24, 60)), case=flat)])
    with pytest.raises(AssertionError, match=r"raised.*ASYSTOLE"):
        exec(script, {})
    exec(hunt_report.as_tests([finding()]), {})  # this one the monitor gets right


def test_the_command_reports_by_kind_and_is_seeded(physionet, tmp_path, capsys):
    (tmp_path / "cudb").mkdir()
    for file in (physionet / "cudb").glob("cu01.*"):
        (tmp_path / "cudb" / file.name).write_bytes(file.read_bytes())

    def run(*more):
        with pytest.raises(SystemExit, match="0"):
            main(["evaluate", "hunt", "--cases=12", "--seed=5", "--jobs=1", f"--data={tmp_path}", *more])
        return capsys.readouterr().out

    printed = run(f"--json={tmp_path / 'hunt.json'}", f"--html={tmp_path / 'hunt.html'}")
    assert "Kinds kept out *" in printed and printed == run()
    assert len(json.loads((tmp_path / "hunt.json").read_text())["hunt"]) == 12
    assert "By kind trained on" in (tmp_path / "hunt.html").read_text()
