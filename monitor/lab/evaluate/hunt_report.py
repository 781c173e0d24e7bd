"""The hunt as tables, JSON, plots, and a small test for each broken promise."""

from collections.abc import Callable, Iterator, Sequence

from monitor.alarms.names import HIGH
from monitor.lab.evaluate.hunt import Finding, signal_of
from monitor.lab.evaluate.hunt_cases import RHYTHM_SHARES
from monitor.lab.evaluate.stress import read_record
from monitor.lab.evaluate.stress_report import LEAD_IN_S, STRIP_S, alarm_plot
from monitor.lab.fault_space import KEPT_OUT
from monitor.lab.table import Table
from monitor.scoring.matching import Raised

PLOTS = 40  # keeps the report to a few MB; every test is listed
COLUMNS = (
    "Cases",
    "Promise 1 broken",
    "Promise 2 broken",
    "Red within 10 s",
    "Unreadable",
    "Of those, a false red",
)


def _share(findings: Sequence[Finding], test: Callable[[Finding], bool]) -> str:
    count = sum(map(test, findings))
    return f"{count} of {len(findings)} ({count / len(findings):.1%})" if findings else "-"


def _row(name: str, findings: Sequence[Finding]) -> list[str]:
    lethal, steady = ([each for each in findings if each.lethal == kind] for kind in (True, False))
    return [
        name + " *" * any(each.seen for each in findings),
        str(len(findings)),
        _share(lethal, lambda each: each.breaks_promise_1),
        _share([each for each in steady if each.readable], lambda each: each.breaks_promise_2),
        _share([each for each in lethal if each.readable], lambda each: each.red_in_time),
        str(sum(not each.readable for each in findings)),
        _share([each for each in steady if not each.readable], lambda each: each.breaks_promise_2),
    ]


def hunt_tables(findings: Sequence[Finding]) -> Iterator[Table]:
    """The kinds that are kept out of training stand apart."""

    def table(title: str, groups: dict[str, list[Finding]]) -> Iterator[Table]:
        if rows := [_row(name, members) for name, members in groups.items() if members]:
            yield Table(title, ["", *COLUMNS], rows)

    met, unmet = ([each for each in findings if each.case.kept_out == kept] for kept in (False, True))
    yield from table("The hunt", {"All": list(findings), "Kinds trained on": met, "Kinds kept out": unmet})
    yield from table(
        "By rhythm", {name: [e for e in findings if e.case.rhythm == name] for name in RHYTHM_SHARES}
    )
    kinds = sorted({kind for each in findings for kind in each.case.kinds})
    trained = {kind: [each for each in met if kind in each.case.kinds] for kind in kinds}
    yield from table("By kind trained on", {"None": [each for each in met if not each.case.kinds]} | trained)
    yield from table(
        "By kind kept out",
        {kind: [e for e in unmet if kind in e.case.kinds] for kind in kinds if kind in KEPT_OUT},
    )


def broken(findings: Sequence[Finding]) -> list[Finding]:
    """The gravest first."""
    silent = [each for each in findings if each.breaks_promise_1]
    return silent + [each for each in findings if each.breaks_promise_2 and each.readable]


def late(findings: Sequence[Finding]) -> list[Finding]:
    """Those that kept promise 1 by a technical alarm alone, though the rhythm could be seen."""
    return [e for e in findings if e.lethal and e.readable and not (e.red_in_time or e.breaks_promise_1)]


def as_test(finding: Finding) -> str:
    """A call of `monitor.testing` that fails while the monitor makes this mistake."""
    case = finding.case
    if not finding.lethal:
        opening = f"assert_no_alarm({case.path!r}, {list(HIGH)},"
    elif finding.breaks_promise_1:
        opening = f"assert_never_silent({case.path!r}, onset_s={case.onset_s},"
    else:
        opening = f"assert_alarm({case.path!r}, {list(HIGH)}, onset_s={case.onset_s},"
    return "\n".join(
        [
            f"# {_caption(finding)}",
            opening,
            f"    span_s={tuple(case.span[:2])}, leads={case.leads}, seed={case.seed},",
            f"    faults=[{', '.join(fault.as_code() for fault in case.faults)}])",
        ]
    )


def as_tests(findings: Sequence[Finding]) -> str:
    """A script that repeats each broken promise."""
    return "\n\n".join(["from monitor.testing import *", *map(as_test, broken(findings))])


def hunt_json(findings: Sequence[Finding]) -> list[dict[str, object]]:
    failing = {id(each) for each in broken(findings) + late(findings)}
    return [
        {
            "record": each.case.record,
            "rhythm": each.case.rhythm,
            "kinds": each.case.kinds,
            "kept_out": each.case.kept_out,
            "seen": each.seen,
            "readable": each.readable,
            "breaks_promise_1": each.breaks_promise_1,
            "breaks_promise_2": each.breaks_promise_2,
            "red_in_time": each.red_in_time if each.lethal else None,
            "test": as_test(each) if id(each) in failing else None,
        }
        for each in findings
    ]


def hunt_figures(findings: Sequence[Finding]) -> Iterator[tuple[str, bytes | None, str]]:
    """A caption, a picture and a test for each mistake. Only the first have a picture."""
    for count, finding in enumerate(broken(findings) + late(findings)):
        yield _caption(finding), _plot(finding) if count < PLOTS else None, as_test(finding)


def _caption(finding: Finding) -> str:
    if finding.breaks_promise_1:
        wrong = f"silent from {finding.silence.start:.0f} s to {finding.silence.end:.0f} s"
    else:
        wrong = "no red alarm in time" if finding.lethal else f"a false {_false_alarm(finding).name}"
    return f"{finding.case.record!r}, {', '.join([finding.case.rhythm, *finding.case.kinds])}: {wrong}"


def _false_alarm(finding: Finding) -> Raised:
    return next(alarm for alarm in finding.alarms if alarm.name in HIGH)


def _plot(finding: Finding) -> bytes:
    case, (whole, fs) = finding.case, read_record(finding.case.path)
    if not finding.lethal:
        start_s = _false_alarm(finding).at + LEAD_IN_S - STRIP_S
    else:
        start_s = (finding.silence.start if finding.breaks_promise_1 else case.onset_s) - LEAD_IN_S
    return alarm_plot(
        signal_of(case, whole, fs), fs, start_s, case.onset_s if finding.lethal else None, finding.alarms
    )
