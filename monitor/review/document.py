"""What the report says, as blocks in the order of reading. The HTML page and the PDF both set these."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import datetime

from monitor.alarms.names import LETHAL
from monitor.live.board import spoken
from monitor.live.history import Strip
from monitor.review.case import Case
from monitor.review.corrections import LABEL_WORDS
from monitor.review.figures import REPORT_FORMAT, Summary
from monitor.review.moments import (
    GREATEST_ST,
    LEAD_IN_S,
    VERDICT_WORDS,
    Moment,
    gravest_moments,
)
from monitor.review.plots import Plot, rr_plot, trend_plot
from monitor.review.reading import RATE_INTERVALS, Reading
from monitor.review.stored_trace import DIAGNOSTIC_HZ, MONITOR_HZ
from monitor.review.strips import cut_strip
from monitor.review.wording import Facts, Table, alarm_table, hourly_table, panels, strip_panels
from replay.annotations import Span

NOTICE = "Machine-made by Bedside, which is not a certified medical device. This is not a diagnosis."
MM_PER_S = 25.0
LINE_S = 7  # what the width of an A4 or Letter page holds
FAULTS_QUOTED = 3  # the table of alarms counts them all
METHOD = (
    f"Rates are means of {RATE_INTERVALS} intervals. Beats in lost time or in VF are not counted. Burden is "
    "the share of beats, or of the time analysed. Variability is of intervals between two normal beats, "
    "outside AF, less the few that are far from their neighbours. An alarm outlasts its cause, by "
    "minutes if it recurs, and one marked false counts for nothing else."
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
class Panels:
    by_title: dict[str, Facts]


@dataclass(frozen=True, eq=False)
class Tracing:
    """ECG to print at true scale."""

    caption: str
    lines: list[Strip]  # of one length


Block = Heading | Text | Panels | Table | Plot | Tracing


@dataclass(frozen=True)
class Document:
    title: str
    blocks: list[Block]


def compose(case: Case, reading: Reading, summary: Summary) -> Document:
    body = _of_strip if reading.is_strip else _of_recording
    blocks = [*_opening(case, reading, summary), *body(case, reading, summary)]
    return Document(f"ECG report: {case.info.name}", blocks)


def as_json(case: Case, summary: Summary) -> str:
    info = case.info
    about = {
        "format": REPORT_FORMAT,
        "notice": NOTICE,
        "source": info.name,
        "kind": info.kind,
        "fs": info.fs,
        "leads": info.leads,
        "calibrated": info.calibrated,
        "began": case.time_of_day(0) or None,
        "events": "logged" if case.log else "analysed",
        "notes": case.notes,
    }
    return json.dumps(about | asdict(summary), indent=1, allow_nan=False) + "\n"


def _opening(case: Case, reading: Reading, summary: Summary) -> Iterator[Block]:
    info = case.info
    if info.kind == "simulated":
        yield Text("SIMULATED signal, not a patient.", urgent=True)
    about = [f"{'Leads' if len(info.leads) > 1 else 'Lead'} {' and '.join(info.leads)}, at {info.fs:g} Hz."]
    if not info.calibrated:
        about.append("The gain is unknown, so heights are not in mV.")
    if began := case.time_of_day(0):
        about.append(f"Began at {began}; times count from then, with the time of day in brackets.")
    if case.log:
        about.append("The events are those that the monitor logged.")
    if summary.beats_corrected or summary.alarms_judged:
        about.append(
            f"In review: beats labelled, {summary.beats_corrected:,}; alarms judged, {summary.alarms_judged}."
        )
    else:
        about.append("Nothing has been corrected in review.")
    yield Text(" ".join([*about, f"Made {datetime.now():%Y-%m-%d %H:%M}.", *case.notes]))
    high = {
        name: count.raised - count.marked_false
        for name, count in summary.alarms.items()
        if count.priority == "high"
    }
    if any(high.values()):
        counts = (f"{spoken(name)} × {count}" for name, count in high.items() if count)
        yield Text(f"High alarms: {', '.join(counts)}.", urgent=True)
    for fault in reading.standing("MONITOR_FAULT")[:FAULTS_QUOTED]:
        yield Text(f"Monitor fault at {case.when(fault.raised.t)}: {fault.raised.reason}.", urgent=True)
    if summary.time.lost_s > summary.time.analysed_s:
        yield Text("Most of this recording could not be analysed.", urgent=True)


def _of_strip(case: Case, reading: Reading, summary: Summary) -> Iterator[Block]:
    yield Panels(strip_panels(case, summary))
    whole_s = max(1, round(case.duration_s))
    lines = math.ceil(whole_s / LINE_S)
    yield _tracing(case, reading, "The whole strip", 0, math.ceil(whole_s / lines), lines, MONITOR_HZ)
    yield Text(f"{_scale_words()} High-pass {MONITOR_HZ:g} Hz, which can distort ST.")


def _of_recording(case: Case, reading: Reading, summary: Summary) -> Iterator[Block]:
    yield Panels(panels(case, summary))
    yield Text(METHOD)
    yield Heading("Alarms")
    yield alarm_table(case, summary) if summary.alarms else Text("None was raised.")
    yield Heading("Trends")
    yield trend_plot(reading, case.info.leads)
    yield Heading("Hour by hour")
    yield hourly_table(case, summary)
    yield Heading("RR intervals")
    yield rr_plot(reading)
    yield Heading("Strips", f"{_scale_words()} High-pass {MONITOR_HZ:g} Hz, or {DIAGNOSTIC_HZ:g} Hz for ST.")
    yield from _strips(case, reading, gravest_moments(reading, summary))


def _scale_words() -> str:
    letters = ", ".join(f"{label} {words.lower()}" for label, words in LABEL_WORDS.items())
    return f"{MM_PER_S:g} mm/s when printed at actual size. {letters}."


def _strips(case: Case, reading: Reading, moments: list[Moment]) -> Iterator[Tracing]:
    """Moments that one strip shows share it."""
    sharing: list[list[Moment]] = []
    for moment in moments or [Moment(0, "The start", "nothing was measured", 0)]:
        for strip in sharing:
            seen = 0 <= moment.shown_s - strip[0].shown_s + LEAD_IN_S / 2 <= LINE_S / 2
            if seen and _shows_st(moment) == _shows_st(strip[0]):
                strip.append(moment)
                break
        else:
            sharing.append([moment])
    for strip in sharing:
        first = strip[0]
        lines = 2 if first.alarm and first.alarm.name in LETHAL else 1  # the onset, and what came of it
        start_s = max(0, min(first.shown_s - LEAD_IN_S, case.duration_s - lines * LINE_S))
        caption = "\n".join(_caption(case, reading, moment) for moment in strip)
        yield _tracing(
            case, reading, caption, start_s, LINE_S, lines, DIAGNOSTIC_HZ if _shows_st(first) else MONITOR_HZ
        )


def _shows_st(moment: Moment) -> bool:
    return moment.kind == GREATEST_ST or bool(moment.alarm and moment.alarm.name.startswith("ST_"))


def _caption(case: Case, reading: Reading, moment: Moment) -> str:
    verdict = VERDICT_WORDS[reading.corrected.verdict(moment.alarm) if moment.alarm else None]
    return f"{moment.kind} at {case.when(moment.t)}: {'; '.join(filter(None, (moment.detail, verdict)))}"


def _tracing(
    case: Case, reading: Reading, caption: str, start_s: float, line_s: int, lines: int, highpass_hz: float
) -> Tracing:
    spans = (Span(start_s + line * line_s, start_s + (line + 1) * line_s) for line in range(lines))
    return Tracing(caption, [cut_strip(case, reading.corrected, span, highpass_hz) for span in spans])
