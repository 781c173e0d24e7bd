"""An evaluation as one HTML file that needs nothing else: tables, confusion matrices, plots and strips."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from html import escape
from itertools import starmap
from typing import Any

from dsp.base import BedsideError
from monitor.lab.evaluate import plots
from monitor.lab.evaluate.gross import REPORT_FORMAT, Evaluation, gross_confusion
from monitor.lab.evaluate.hunt import Finding
from monitor.lab.evaluate.hunt_report import hunt_figures, hunt_tables
from monitor.lab.evaluate.scores import STRIP_S, RecordScore
from monitor.lab.evaluate.stress import Result
from monitor.lab.evaluate.stress_report import stress_figures, stress_tables
from monitor.lab.evaluate.tables import LEGEND, clock, outcome_of, tables
from monitor.lab.table import Table
from monitor.scoring.ec57 import CLASSES, count_errors
from monitor.scoring.matching import ICU_SPAN

STRIPS_OF_A_KIND = 12  # keeps the file to a few MB; the tables list every error
RECORDS_PLOTTED = 48
LEAD_IN_S = 2.0  # of signal shown before an onset, and after an alarm

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1100px;
  margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0 2.5em 1.5em 0 }
caption { text-align: left; font-weight: 600; padding: .3em 0 }
th, td { padding: .2em .8em; text-align: left; border-bottom: 1px solid #ddd }
th { background: #f1f4f7 }
.matrices { display: flex; flex-wrap: wrap }
.matrices td { text-align: right }
pre { white-space: pre-wrap; font-size: 12px }
figure { margin: 1em 0 } figcaption { font-weight: 600 } img { max-width: 100% }
"""


def render(evaluation: Evaluation, stress: Sequence[Result] = (), hunt: Sequence[Finding] = ()) -> str:
    options, scores = evaluation.options, evaluation.scores
    subject = (
        f"Annotator {options.annotator}"
        if options.annotator
        else f"The monitor, on up to {options.leads} lead(s)"
    )
    records = f"{len(scores)} records, {sum(score.hours for score in scores):.1f} hours"
    trials = len(stress) + len(hunt)
    scope = ", and ".join(
        [records] * (bool(scores) or not trials) + [f"{trials} trials under faults"] * bool(trials)
    )
    every = tables(evaluation)
    sections = {
        "Totals": [_table(table) for table in every if not table.detail],
        "Plots": list(_plots(scores)),
        "Under faults": [*map(_table, stress_tables(stress)), *starmap(_figure, stress_figures(stress))],
        "The hunt": [*map(_table, hunt_tables(hunt)), *starmap(_mistake, hunt_figures(hunt))],
        "Confusion matrices": _matrices(evaluation),
        "The worst errors": list(_strips(scores)),
        "Details": [_table(table) for table in every if table.detail],
    }
    body = "\n".join(f"<h2>{title}</h2>\n" + "\n".join(parts) for title, parts in sections.items() if parts)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width"><meta name="format" content="{REPORT_FORMAT}">'
        f"<title>Bedside evaluation</title><style>{_STYLE}</style></head><body><h1>Bedside evaluation</h1>"
        f"<p>{escape(subject)}: {scope}. "
        f"{escape(LEGEND)}</p>\n{body}\n<p>Bedside is not a certified medical device. "
        "PhysioNet's recordings and annotations are their contributors' work "
        "(Goldberger et al., Circulation 101(23), 2000).</p></body></html>\n"
    )


def _table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    rows = row(table.columns, "th") + "".join(row(cells, "td") for cells in table.rows)
    return f"<table><caption>{escape(table.title)}</caption>\n{rows}</table>"


def _figure(caption: str, png: bytes) -> str:
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{b64encode(png).decode()}">'
    return f"<figure><figcaption>{escape(caption)}</figcaption>{image}</figure>"


def _mistake(caption: str, png: bytes | None, test: str) -> str:
    return f"{_figure(caption, png) if png else ''}<pre>{escape(test)}</pre>"


def _matrices(evaluation: Evaluation) -> list[str]:
    names = [*CLASSES[:-1], "none"]
    drawn = [
        _table(
            Table(
                title, ["", *names], [[name, *map(str, row)] for name, row in zip(names, matrix, strict=True)]
            )
        )
        for title, scores in evaluation.sets.items()
        if "+" not in title and (matrix := gross_confusion(scores))
    ]
    key = "<p>Rows are the reference's classes, columns those reported.</p>"
    return [key, '<div class="matrices">', *drawn, "</div>"] if drawn else []


def _beat_errors(score: RecordScore) -> float:
    return sum(
        t.reference - t.found + t.reported - t.right for t in (score.tallies["qrs"], score.tallies["v"])
    )


def _plots(scores: Sequence[RecordScore]) -> Iterator[str]:
    if episodes := [episode for score in scores for episode in score.episodes]:
        yield _figure("Delay of lethal alarms", plots.delay_plot(episodes))
    if with_beats := sorted((score for score in scores if score.confusion), key=_beat_errors, reverse=True):
        yield _figure("Beat errors, worst records first", plots.error_plot(with_beats[:RECORDS_PLOTTED]))


def _strips(scores: Sequence[RecordScore]) -> Iterator[str]:
    late = [(score, episode) for score in scores for episode in score.episodes if not episode.in_time]
    for score, e in late[:STRIPS_OF_A_KIND]:
        caption = f"{e.rhythm} from {clock(e.start)} (red line), {outcome_of(e)}"
        yield _strip(score, caption, e.start - LEAD_IN_S, mark_s=e.start)
    lost = [
        (score, score.icu.kind) for score in scores if score.icu and score.icu.true and not score.icu.alarmed
    ]
    for score, kind in lost[:STRIPS_OF_A_KIND]:
        yield _strip(score, f"true ICU alarm lost, {kind.replace('_', ' ')}", ICU_SPAN.end - STRIP_S)
    false = [(score, alarm) for score in scores for alarm in score.false_alarms or ()]
    for score, alarm in false[:STRIPS_OF_A_KIND]:
        caption = f"false {alarm.name} at {clock(alarm.at)} (red line): {alarm.reason}"
        yield _strip(score, caption, alarm.at + LEAD_IN_S - STRIP_S, mark_s=alarm.at)
    worst = sorted((score for score in scores if score.worst), key=lambda score: -count_errors(score.worst))
    for score in worst[:STRIPS_OF_A_KIND]:
        start_s = score.worst[0].t // STRIP_S * STRIP_S
        caption = f"beat errors from {clock(start_s)} (reference/reported, – for no beat)"
        yield _strip(score, caption, start_s, pairs=score.worst)


def _strip(score: RecordScore, caption: str, start_s: float, **marks: Any) -> str:
    caption = f"{score.record}: {caption}"
    try:
        return _figure(caption, plots.strip_plot(score.path, start_s, **marks))
    except BedsideError as error:  # annotators can be scored without the signal files
        return f"<p>{escape(caption)}. No strip: {escape(str(error))}</p>"
