"""A station's alarm load as JSON, and as a page in the plain HTML that Qt can also print."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from html import escape

from monitor.live.board import spoken
from monitor.live.readout import clock, figure, roughly
from monitor.ward.alarm_load import PRIORITIES, AlarmLoad, Answers

REPORT_FORMAT = 1
TITLE = "Alarm load and time to answer"
SHORT_H = 1.0  # a rate a day that rests on less is no guide
ANSWER_COLUMNS = ("Alarms", "Never acknowledged", "Median", "90% within", "Longest")
PRIORITY_COLUMNS = tuple(priority.capitalize() for priority in PRIORITIES)
METHOD = (
    "The time to answer runs from an alarm's raising to its first acknowledgement, at this station or at the "
    "bedside, in minutes and seconds. A pause is no answer. A medium or technical alarm that ends by itself "
    "is never acknowledged. A bed counts as watched while it has a patient, is not on standby, and is in "
    "touch. Not a certified medical device."
)
STYLE = (
    "body { font-family: sans-serif; } table { border-collapse: collapse; } "
    "th, td { padding: 3px 10px; border-bottom: 1px solid #ccc; }"
)


def as_json(load: AlarmLoad) -> str:
    figures = {"format": REPORT_FORMAT, "kind": "ward", **asdict(load)}
    return json.dumps(figures, indent=2, default=lambda time: time.isoformat()) + "\n"


def as_html(load: AlarmLoad) -> str:
    by_bed = (
        [
            _bed(bed.bed),
            _watched(bed.watched_h),
            *bed.alarms.values(),
            figure(bed.alarms_per_day, ".0f"),
            _wait(bed.high.median_s),
            _wait(bed.high.longest_s),
        ]
        for bed in load.beds
    )
    by_day = ([day.day, _bed(day.bed), _watched(day.watched_h), *day.alarms.values()] for day in load.days)
    by_priority = ([name.capitalize(), *_answers(each)] for name, each in load.by_priority.items())
    by_name = ([spoken(name), *_answers(each)] for name, each in load.by_name.items())
    parts = [
        f"<h1>{TITLE}</h1>",
        *(f"<p>{escape(sentence)}</p>" for sentence in _summary(load)),
        _table("Time to answer", ["Priority", *ANSWER_COLUMNS], by_priority),
        _table(
            "By bed", ["Bed", "Watched", *PRIORITY_COLUMNS, "A day", "High: median", "High: longest"], by_bed
        ),
        _table("By alarm", ["Alarm", *ANSWER_COLUMNS], by_name),
        _table("By day and bed", ["Day", "Bed", "Watched", *PRIORITY_COLUMNS], by_day),
        f"<p><small>{escape(METHOD)}</small></p>",
    ]
    head = f'<head><meta charset="utf-8"><title>{TITLE}</title><style>{STYLE}</style></head>'
    return "\n".join(["<!DOCTYPE html>", f'<html lang="en">{head}<body>', *parts, "</body></html>\n"])


def _summary(load: AlarmLoad) -> list[str]:
    total = sum(answers.alarms for answers in load.by_priority.values())
    short = " That is too little to foretell a day." if load.watched_h < SHORT_H else ""
    sentences = [
        f"From {load.first:%Y-%m-%d %H:%M} to {load.last:%Y-%m-%d %H:%M}. Alarms: {total}. "
        f"Alarms a bed and day: {figure(load.alarms_per_bed_day, '.0f')}, "
        f"from {_watched(load.watched_h)} of beds watched.{short}",
        f"Pauses: {load.pauses}. Changes of limits: {load.changes_of_limits}. Admissions: {load.admissions}. "
        f"Messages sent: {load.messages_sent}; failed at first: {load.messages_failed}.",
    ]
    if load.not_patients:
        sentences.append(
            f"These beds had a replay or a simulation, not a patient: {', '.join(load.not_patients)}."
        )
    if load.damaged_lines:
        sentences.append(f"Lines of the log that are damaged, and left out: {load.damaged_lines}.")
    return sentences


def _table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    body = "\n".join(_row("td", row) for row in rows)
    return f'<h2>{title}</h2>\n<table cellspacing="0"><thead>{_row("th", columns)}</thead>\n{body}</table>'


def _row(tag: str, cells: Sequence[object]) -> str:
    sides = ["left", *["right"] * (len(cells) - 1)]
    written = (
        f'<{tag} align="{side}">{escape(str(cell))}</{tag}>' for side, cell in zip(sides, cells, strict=True)
    )
    return f"<tr>{''.join(written)}</tr>"


def _answers(answers: Answers) -> list[object]:
    waits_s = (answers.median_s, answers.percentile_90_s, answers.longest_s)
    return [answers.alarms, answers.unanswered, *map(_wait, waits_s)]


def _wait(seconds: float | None) -> str:
    return figure(None) if seconds is None else clock(round(seconds))


def _watched(hours: float) -> str:
    return roughly(3600 * hours) if hours else figure(None)


def _bed(name: str | None) -> str:
    return name or "(the station)"
