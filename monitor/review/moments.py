"""The moments worth a look: every one for the event list, and the gravest and most extreme for the report."""

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.alarms.names import LETHAL
from monitor.live.board import spoken
from monitor.live.readout import clock
from monitor.review.figures import Summary
from monitor.review.findings import PastAlarm
from monitor.review.reading import RUN_BEATS, Reading

LEAD_IN_S = 2.0  # of signal shown before a moment
LOOK_BACK_S = 6.0  # an alarm that took longer to raise is shown by this much of its end
HALF_STRIP_S = 1.5  # with the lead-in, puts a moment in the middle of a printed strip
LETHAL_SHOWN = 3  # of each name; of any other alarm, one
GREATEST_ST = "Greatest ST level"
VERDICT_WORDS = {True: "marked true", False: "marked false", None: ""}
_CLASS_WORDS = {"V": "Ventricular", "S": "Supraventricular"}


@dataclass(frozen=True)
class Moment:
    t: float
    kind: str
    detail: str
    shown_s: float  # where the signal is worth seeing from
    alarm: PastAlarm | None = None


def lasting(seconds: float) -> str:
    if seconds < 60:
        return f"{round(seconds, 1):g} s"
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60} h {minutes % 60:02} min" if minutes >= 60 else f"{minutes} min {second:02} s"


def every_moment(reading: Reading, summary: Summary) -> list[Moment]:
    moments = [*map(_of_alarm, reading.findings.alarms), *_extremes(summary)]
    for aami, words in _CLASS_WORDS.items():
        for run in reading.runs(aami):
            kind = f"{words} {'run' if run.beats >= RUN_BEATS else 'couplet'}"
            moments.append(Moment(run.t, kind, f"{run.beats} beats at {run.bpm:.0f}/min", run.t))
    spells = {"Pause": reading.pauses, "AF episode": reading.spans(reading.af)}
    for kind, spans in (spells | {"Time lost": reading.spans(reading.lost)}).items():
        for span in spans:
            detail = ("at least " if span.label == "open" else "") + lasting(span.end - span.start)
            moments.append(Moment(span.start, kind, detail, span.start))
    return sorted(moments, key=lambda moment: moment.t)


def gravest_moments(reading: Reading, summary: Summary) -> list[Moment]:
    """The longest high alarms, the extremes, then the longest of each other alarm. None marked false."""
    high, medium = [], []
    for name, count in summary.alarms.items():
        alarms = reading.standing(name)
        alarms.sort(key=lambda alarm: (not reading.corrected.verdict(alarm), -alarm.duration_s))
        if count.priority == "high":
            high += alarms[: LETHAL_SHOWN if name in LETHAL else 1]
        elif count.priority == "medium":
            medium += alarms[:1]
    return [*map(_of_alarm, high), *_extremes(summary), *map(_of_alarm, medium)]


def _of_alarm(alarm: PastAlarm) -> Moment:
    raised = alarm.raised
    lead = raised.lead if raised.lead and raised.lead not in (raised.reason or "") else None
    parts = (
        lead,
        raised.reason,
        "recurring" if raised.returns else None,
        f"raised at {clock(raised.at)}",
        f"lasted {lasting(alarm.duration_s)}",
    )
    shown_s = max(raised.t, raised.at - LOOK_BACK_S)
    return Moment(raised.t, f"{spoken(alarm.name)} alarm", "; ".join(filter(None, parts)), shown_s, alarm)


def _extremes(summary: Summary) -> Iterator[Moment]:
    rate = summary.rate
    for kind, bpm, t in (
        ("Lowest", rate.lowest_bpm, rate.lowest_t),
        ("Highest", rate.highest_bpm, rate.highest_t),
    ):
        if t is not None:
            yield Moment(t, f"{kind} rate", f"{bpm:.0f}/min", t - HALF_STRIP_S)
    for kind, spells in (("Longest pause", summary.pauses), ("Longest AF", summary.af)):
        if spells.longest_t is not None and spells.longest_s is not None:
            yield Moment(spells.longest_t, kind, lasting(spells.longest_s), spells.longest_t)
    for words, ectopy in (
        ("ventricular", summary.ventricular),
        ("supraventricular", summary.supraventricular),
    ):
        for extreme, run in (("Longest", ectopy.longest_run), ("Fastest", ectopy.fastest_run)):
            if run:
                yield Moment(
                    run.t, f"{extreme} {words} run", f"{run.beats} beats at {run.bpm:.0f}/min", run.t
                )
    levels = [
        (level_mv, t, lead)
        for lead, st in summary.st.items()
        if st
        for level_mv, t in ((st.lowest_mv, st.lowest_t), (st.highest_mv, st.highest_t))
    ]
    if levels:
        level_mv, t, lead = max(levels, key=lambda level: abs(level[0]))
        yield Moment(t, GREATEST_ST, f"{level_mv:+.2f} mV in {lead}", t)
