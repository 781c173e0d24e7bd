"""What the report says, as blocks in the order of reading. The HTML page and the PDF both set these."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from monitor.live.history import STRIP_S, Strip
from monitor.live.twelve_leads import standard_columns
from monitor.review.case import Case
from monitor.review.corrections import LABEL_WORDS
from monitor.review.figures import Summary
from monitor.review.reading import RATE_INTERVALS, Reading
from monitor.review.report.chosen_strips import LINE_S, ChosenStrip, chosen_strips
from monitor.review.report.details import Details
from monitor.review.report.narrative import findings_in_words, limits_in_words
from monitor.review.report.phrases import counted, listed
from monitor.review.report.plots import Plot, rr_plot, trend_plot
from monitor.review.report.wording import (
    Facts,
    Table,
    alarm_table,
    diary_table,
    episode_table,
    hourly_table,
    panels,
    strip_panels,
)
from monitor.review.spans import Spans
from monitor.review.stored_trace import DIAGNOSTIC_HZ, MONITOR_HZ
from monitor.review.strips import cut_strip
from replay.annotations import Span

NOTICE = "Machine-made by Bedside, which is not a certified medical device. This is not a diagnosis."
MM_PER_S = 25.0
FAULTS_QUOTED = 3  # the table of alarms counts them all
METHOD = (
    f"Rates are means of {RATE_INTERVALS} intervals, and their extremes are from clean signal. A run is 3 or "
    "more beats, and a tachycardia from 100/min. Beats in lost time or in VF are not counted. Burden is the "
    "share of beats, or of the time analysed. Variability is of intervals between two normal beats, outside "
    "AF, flutter and block, less the few that are far from their neighbours."
)


@dataclass(frozen=True)
class Heading:
    text: str
    note: str = ""


@dataclass(frozen=True)
class Text:
    text: str
    urgent: bool = False


@dataclass(frozen=True)
class Points:
    sentences: list[str]


@dataclass(frozen=True)
class Panels:
    by_title: dict[str, Facts]


@dataclass(frozen=True, eq=False)
class Tracing:
    """ECG to print at true scale."""

    caption: str
    lines: dict[str, Strip]  # of one length, by the time at which each begins


@dataclass(frozen=True, eq=False)
class TwelveLeads:
    """The standard page, which lies on its side."""

    strip: Strip
    patient: str


Block = Heading | Text | Points | Panels | Table | Plot | Tracing | TwelveLeads


@dataclass(frozen=True)
class Document:
    title: str
    blocks: list[Block]


def compose(case: Case, reading: Reading, summary: Summary, details: Details) -> Document:
    body = _of_strip if reading.is_strip else _of_recording
    blocks = [*_first_page(case, reading, summary, details), *body(case, reading, summary, details)]
    return Document(f"ECG report: {details.patient or case.info.name}", blocks)


def _first_page(case: Case, reading: Reading, summary: Summary, details: Details) -> Iterator[Block]:
    if case.info.kind == "simulated":
        yield Text("SIMULATED signal, not a patient.", urgent=True)
    yield Text(" ".join([*_about(case, summary), *case.notes]))
    for fault in reading.standing("MONITOR_FAULT")[:FAULTS_QUOTED]:
        yield Text(f"Monitor fault at {case.clock.when(fault.t)}: {fault.raised.reason}.", urgent=True)
    if summary.time.lost_s > summary.time.analysed_s > 0:
        yield Text("Most of this recording could not be analysed.", urgent=True)
    yield Heading("Findings")
    yield Points(findings_in_words(case, reading, summary))
    yield Text(limits_in_words(case))
    if details.comments:
        yield Heading("Comments")
        yield from map(Text, filter(str.strip, details.comments.splitlines()))
    yield Text(f"Reviewed by: {details.reviewer or '_' * 32}    Signature and date: {'_' * 40}")


def _about(case: Case, summary: Summary) -> Iterator[str]:
    info, clock = case.info, case.clock
    if clock.began:
        yield f"Recording {info.name}, from {clock.in_full(0)} to {clock.in_full(case.duration_s)}."
    else:
        yield f"Recording {info.name}. Times count from its start."
    yield f"Lead{'s' * (len(info.leads) > 1)} {listed(list(info.leads), 'and')}, at {info.fs:g} Hz."
    if len(info.leads) > len(info.analysed):
        yield f"Beats were found in {listed(list(summary.st), 'and')}."
    if not info.calibrated:
        yield "The gain is unknown, so heights are not in mV."
    if case.log:
        yield "The analysis is the one that the monitor logged."
    done = {"beat": (summary.beats_corrected, "labelled"), "span": (summary.spans_marked, "marked")}
    done["alarm"] = (summary.alarms_judged, "judged")
    corrections = [f"{counted(count, thing)} {verb}" for thing, (count, verb) in done.items() if count]
    yield (
        f"In review: {listed(corrections, 'and')}."
        if corrections
        else "Nothing has been corrected in review."
    )
    yield f"Made {datetime.now():%Y-%m-%d %H:%M}."


def _of_strip(case: Case, reading: Reading, summary: Summary, details: Details) -> Iterator[Block]:
    yield Panels(strip_panels(case, summary))
    if case.diary.entries:
        yield diary_table(case, reading)
    whole_s = max(1, round(case.duration_s))
    lines, pages = math.ceil(whole_s / LINE_S), list(_twelve_leads(case, reading, details))
    if whole_s > STRIP_S or not pages or len(case.info.leads) > len(standard_columns(case.info.leads)):
        yield _tracing(case, reading, ChosenStrip(0, "The whole strip", 0, lines), math.ceil(whole_s / lines))
    yield from _strips(case, reading, summary)
    yield Text(f"{_scale_words()} High-pass {MONITOR_HZ:g} Hz, which can distort ST.")
    yield from pages


def _of_recording(case: Case, reading: Reading, summary: Summary, details: Details) -> Iterator[Block]:
    yield Panels(panels(case, summary))
    yield Text(METHOD)
    if case.diary.entries:
        yield Heading("Diary")
        yield diary_table(case, reading)
    episodes, note = episode_table(case, reading)
    if episodes.rows:
        yield Heading("Episodes", note)
        yield episodes
    yield Heading("Trends")
    yield trend_plot(reading, case.clock, case.diary.entries)
    yield Heading("Hour by hour")
    yield hourly_table(case, summary)
    yield Heading("RR intervals")
    yield rr_plot(reading)
    raised = "raised at the time" if case.log else "would have raised"
    yield Heading("Alarms", f"What the monitor {raised}, without hindsight. One may cover many episodes.")
    yield alarm_table(case, summary) if summary.alarms else Text("None was raised.")
    yield Heading("Strips", f"{_scale_words()} High-pass {MONITOR_HZ:g} Hz, or {DIAGNOSTIC_HZ:g} Hz for ST.")
    yield from _strips(case, reading, summary) or [Text("All were left out in review.")]
    yield from _twelve_leads(case, reading, details)


def _scale_words() -> str:
    letters = ", ".join(f"{label} {words.lower()}" for label, words in LABEL_WORDS.items())
    marks = "p marks a P wave, and an arrow a pacer spike"
    return f"{MM_PER_S:g} mm/s when printed at actual size. {letters}; {marks}."


def _strips(case: Case, reading: Reading, summary: Summary) -> list[Block]:
    return [
        _tracing(case, reading, strip) for strip in chosen_strips(case, reading, summary) if strip.printed
    ]


def _tracing(case: Case, reading: Reading, chosen: ChosenStrip, line_s: int = LINE_S) -> Tracing:
    highpass_hz = DIAGNOSTIC_HZ if chosen.shows_st else MONITOR_HZ
    starts_s = (chosen.start_s + line * line_s for line in range(chosen.lines))
    lines = {
        case.clock.short(t): cut_strip(case, reading, Span(t, t + line_s), highpass_hz) for t in starts_s
    }
    return Tracing(f"{chosen.facts}\n{chosen.caption}".strip(), lines)


def _twelve_leads(case: Case, reading: Reading, details: Details) -> Iterator[TwelveLeads]:
    """The first ten seconds that can be read. In a long recording, those are after the electrodes settled."""
    if standard_columns(case.info.leads):
        readable = Spans.between(0 if reading.is_strip else STRIP_S, case.duration_s) - reading.lost
        start_s = float(next(iter(readable.starts[readable.lengths_s >= STRIP_S]), 0))
        yield TwelveLeads(
            cut_strip(case, reading, Span(start_s, start_s + STRIP_S), DIAGNOSTIC_HZ), details.patient
        )
