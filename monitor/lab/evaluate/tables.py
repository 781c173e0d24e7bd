"""An evaluation as tables of plain text, which the terminal and the HTML report both show."""

from collections.abc import Sequence

from monitor.lab.evaluate.cells import Sets, number, pair, set_title
from monitor.lab.evaluate.gross import Evaluation, gross_windows, icu_figures, lethal_figures
from monitor.lab.evaluate.rhythm_tables import rhythm_tables
from monitor.lab.evaluate.scores import RecordScore
from monitor.lab.evaluate.wave_tables import wave_tables
from monitor.lab.table import Table
from monitor.scoring.ec57 import RUN_LENGTHS
from monitor.scoring.matching import DEADLINE_S, ICU_MATCHES, Episode

LEGEND = (
    "Pairs are sensitivity/positive predictivity, gross, in percent. "
    "* The models were trained on some of these patients, so the figure flatters them."
)


def tables(evaluation: Evaluation) -> list[Table]:
    """Those that have rows: first the details, then the totals."""
    scores, sets = evaluation.scores, evaluation.sets
    databases = {name: members for name, members in sets.items() if name == members[0].db}
    pooled = {name: members for name, members in sets.items() if len({score.db for score in members}) > 1}
    parts = {name: members for name, members in sets.items() if name not in pooled}
    bench = [
        [test.name, test.requirement, test.measured, "pass" if test.passed else "FAIL"]
        for test in evaluation.bench
    ]
    failures = [[score.record, score.error] for score in scores if score.error]
    every = [
        _beats("Beats and runs by record", {score.record: [score] for score in scores}, detail=True),
        _episodes(scores),
        _false_alarms(scores),
        _icu_errors(scores),
        Table(
            "Bench tests (simulated signals)", ("Test", "Must hold", "Measured", "Result"), bench, detail=True
        ),
        _beats("Beats and runs (EC57, after the first 5 minutes)", parts),
        _lethal(databases | pooled),
        _windows(scores),
        _icu(scores),
        *wave_tables(parts),
        *rhythm_tables(databases, parts),
        Table("Not scored", ("Record", "Cause"), failures),
    ]
    return sorted((table for table in every if table.rows), key=lambda table: not table.detail)


def clock(t: float) -> str:
    minutes, tenths = divmod(round(t * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def outcome_of(episode: Episode) -> str:
    if episode.delay_s is None:
        return "MISSED"
    return f"{'' if episode.in_time else 'LATE: '}{episode.alarm} after {episode.delay_s:.1f} s"


def _beats(title: str, sets: Sets, detail: bool = False) -> Table:
    rows = [
        [
            set_title(name, scores),
            *(pair(scores, kind, 2) for kind in ("qrs", "v", "s")),
            *(pair(scores, kind, 0) for kind in RUN_LENGTHS),
        ]
        for name, scores in sets.items()
        if any(score.confusion for score in scores)
    ]
    return Table(title, ("Records", "QRS", "V", "S", "Couplets", "Short runs", "Long runs"), rows, detail)


def _episodes(scores: Sequence[RecordScore]) -> Table:
    rows = [
        [
            set_title(score.record, [score]),
            clock(e.start),
            e.rhythm,
            f"{e.end - e.start:.0f} s",
            outcome_of(e),
        ]
        for score in scores
        for e in score.episodes
    ]
    return Table("Lethal episodes", ("Record", "Onset", "Rhythm", "Length", "Alarm"), rows, detail=True)


def _false_alarms(scores: Sequence[RecordScore]) -> Table:
    rows = [
        [set_title(score.record, [score]), clock(alarm.at), alarm.name, alarm.reason or ""]
        for score in scores
        for alarm in score.false_alarms or ()
    ]
    return Table("False lethal alarms", ("Record", "Raised", "Alarm", "Its reason"), rows, detail=True)


def _icu_errors(scores: Sequence[RecordScore]) -> Table:
    rows = [
        [kind.replace("_", " "), error, " ".join(names)]
        for true, error in ((True, "true alarm LOST"), (False, "false alarm repeated"))
        for kind in ICU_MATCHES
        if (
            names := [
                s.name
                for s in scores
                if s.icu and (s.icu.kind, s.icu.true, s.icu.alarmed) == (kind, true, not true)
            ]
        )
    ]
    return Table("ICU alarms judged wrongly", ("Alarm", "Error", "Records"), rows, detail=True)


def _lethal(sets: Sets) -> Table:
    rows = [
        [
            set_title(name, scores),
            f"{figures['in_time']} of {figures['episodes']}",
            f"{figures['vf_in_time']} of {figures['vf_episodes']}",
            number(figures["median_delay_s"], 1),
            number(figures["false_alarms"], 0),
            number(figures["false_per_hour"], 2),
        ]
        for name, scores in sets.items()
        if (figures := lethal_figures(scores))
    ]
    columns = (
        "Records",
        f"Within {DEADLINE_S:.0f} s",
        "VF and flutter",
        "Median delay, s",
        "False",
        "False an hour",
    )
    return Table("Lethal alarms", columns, rows)


def _windows(scores: Sequence[RecordScore]) -> Table:
    rows = []
    for rhythm, words in (("VT", "VT"), ("VF", "VF or flutter")):
        labels = gross_windows(scores, rhythm)
        if total := labels.total():
            counts = (labels["VT"], labels["VF"], total - labels["VT"] - labels["VF"])
            rows.append([words, str(total), *(f"{count / total:.1%}" for count in counts)])
    return Table(
        "VT against VF, by window", ("Reference", "Windows", "Called VT", "Called VF", "Neither"), rows
    )


def _icu(scores: Sequence[RecordScore]) -> Table:
    rows = []
    for kind in (*ICU_MATCHES, "All"):
        members = [score for score in scores if score.icu and kind in (score.icu.kind, "All")]
        if f := icu_figures([score.icu for score in members if score.icu]):
            kept = f"{f['true_kept']} ({number(f['kept_percent'], 1, '%')})"
            repeated = f"{f['false_repeated']} ({number(f['repeated_percent'], 1, '%')})"
            rows.append([set_title(kind.replace("_", " "), members), kept, repeated, number(f["score"], 1)])
    return Table("ICU alarms", ("Alarm", "True kept", "False repeated", "Score"), rows)
