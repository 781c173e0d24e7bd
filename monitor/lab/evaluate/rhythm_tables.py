"""The scores of the atrial rhythms, ST and the medium alarms, and every alarm's rate, as tables."""

from collections import Counter
from collections.abc import Mapping, Sequence

from monitor.alarms.names import PRIORITY
from monitor.lab.evaluate.cells import Sets, number, pair, set_title, share
from monitor.lab.evaluate.diagnosis_scores import MEASURES
from monitor.lab.evaluate.gross import alarms_an_hour, gross, strip_figures
from monitor.lab.evaluate.made_block import DEADLINE_S, MADE
from monitor.lab.evaluate.scores import RecordScore
from monitor.lab.table import Table

LONG_RECORD_HOURS = 0.05  # on shorter records, a rate an hour says little
_SPELLS = {
    "af": "AF, seconds",
    "atrial_flutter_s": "Atrial flutter, seconds",
    "av_block_s": "AV block, seconds",
    "p_waves": "P waves before the marked beats",
    "st": "ST episodes",
    "bigeminy": "Bigeminy episodes, by alarm",
    "bigeminy_windows": "Bigeminy episodes, by window label",
}
_STRIP_RHYTHMS = ("AF", "normal", "other", "noise", "flutter", "SVT")
_NO_FAULT_IN_HEALTH = ("BRADY", "TACHY")


def rhythm_tables(databases: Sets, sets: Sets) -> list[Table]:
    """`sets` adds the parts of `databases` that are reported apart. Some tables may have no rows."""
    long = {
        db: scores for db, scores in databases.items() if any(s.hours >= LONG_RECORD_HOURS for s in scores)
    }
    scores = [score for members in long.values() for score in members]
    return [
        _alarms_by_record(scores),
        _spells(sets),
        _strips(sets),
        _patients("Ten-second ECGs against their diagnoses", MEASURES, sets),
        _patients(
            f"AV_BLOCK within {DEADLINE_S:g} s, in rhythms made from the patients' own waves", MADE, sets
        ),
        _conditions(databases),
        _healthy(scores),
        _rates(long),
    ]


def _spells(sets: Sets) -> Table:
    rows = [
        [
            words,
            set_title(name, scores),
            f"{tally.reference:.0f}",
            f"{tally.reported:.0f}",
            pair(scores, kind, 1),
        ]
        for kind, words in _SPELLS.items()
        for name, scores in sets.items()
        if (tally := gross(scores, kind)).reference or tally.reported
    ]
    return Table("Other rhythms", ("Rhythm", "Records", "Reference", "Reported", "Se/+P"), rows)


def _strips(databases: Sets) -> Table:
    rows = []
    for name, scores in databases.items():
        if figures := strip_figures(scores):
            called, strips = figures["called_af"], figures["strips"]
            counts = [f"{called[kind]} of {strips[kind]}" if strips[kind] else "-" for kind in _STRIP_RHYTHMS]
            rows.append(
                [set_title(name, scores), *counts, pair(scores, "af_strips", 1), number(figures["f1"], 3)]
            )
    return Table("Short strips called AF, by their label", ("Records", *_STRIP_RHYTHMS, "Se/+P", "F1"), rows)


def _patients(title: str, measures: Mapping[str, str], sets: Sets) -> Table:
    """`measures` has the words for each tally."""
    sets = {
        name: scores for name, scores in sets.items() if any(gross(scores, m).reference for m in measures)
    }
    tallies = {words: [gross(scores, name) for scores in sets.values()] for name, words in measures.items()}
    rows = [
        [words, *(share(tally.found, tally.reference, 1) for tally in row)]
        for words, row in tallies.items()
        if any(tally.reference for tally in row)
    ]
    return Table(title, ("Patients", *map(set_title, sets, sets.values())), rows)


def _conditions(databases: Sets) -> Table:
    rows = [
        [
            alarm,
            set_title(name, scores),
            f"{tally.found:.0f} of {tally.reference:.0f}",
            f"{tally.right:.0f} of {tally.reported:.0f}",
            pair(scores, alarm, 0),
        ]
        for alarm in PRIORITY
        for name, scores in databases.items()
        if (tally := gross(scores, alarm)).reference or tally.reported
    ]
    columns = ("Alarm", "Records", "Occurrences shown", "Alarms right", "Se/+P")
    return Table("Medium alarms against the annotated beats", columns, rows)


def _listed(raised: dict[str, int]) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(raised).most_common()) or "none"


def _alarms_by_record(scores: Sequence[RecordScore]) -> Table:
    rows = [[set_title(score.record, [score]), _listed(score.raised)] for score in scores if score.raised]
    return Table("Alarms raised by record", ("Record", "Alarms"), rows, detail=True)


def _healthy(scores: Sequence[RecordScore]) -> Table:
    rows = [
        [
            set_title(score.record, [score]),
            _listed({name: count for name, count in score.raised.items() if name not in _NO_FAULT_IN_HEALTH}),
        ]
        for score in scores
        if score.healthy and score.raised is not None
    ]
    return Table("Healthy people", ("Record", "Alarms other than BRADY and TACHY"), rows)


def _rates(databases: Sets) -> Table:
    rates = {
        set_title(name, scores): each
        for name, scores in databases.items()
        if (each := alarms_an_hour(scores))
    }
    rows = [[alarm, *(number(each[alarm], 2) for each in rates.values())] for alarm in (*PRIORITY, "All")]
    return Table("Alarms raised an hour", ("Alarm", *rates), rows if rates else [])
