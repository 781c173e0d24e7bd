"""The figures in words: the panels and tables that the report prints and the window shows."""

from dataclasses import dataclass

from monitor.live.board import spoken
from monitor.live.readout import figure
from monitor.review.case import Case
from monitor.review.figures import Ectopy, RunFigures, Spells, Summary
from monitor.review.moments import lasting

_CAUSES = {
    "no_signal": "No signal",
    "leads_off": "Leads off",
    "noise": "Noise",
    "not_analysed": "Not analysed",
}
_INTERVALS = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc (Fridericia)"}
_UNKNOWN = "not measured"

Facts = dict[str, str]


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]


def panels(case: Case, summary: Summary) -> dict[str, Facts]:
    """By title, in the order of reading."""
    return {
        "Time": _time(summary),
        "Heart rate": _rate(case, summary),
        "Ventricular beats": _ectopy(case, summary.ventricular, summary),
        "Supraventricular beats": _ectopy(case, summary.supraventricular, summary),
        "Pauses, AF and VF": _rhythm(case, summary),
        "Beats": _beats(summary),
        "Intervals: median (5% to 95%)": _intervals(summary, spread=True),
        "ST level": _st(case, summary),
        "Variability of normal beats": _variability(summary),
    }


def strip_panels(case: Case, summary: Summary) -> dict[str, Facts]:
    """What half a minute can tell, on a third of a page."""
    rate, beats = summary.rate, summary.beats
    shares = (f"{words} ({lasting(seconds)})" for words, seconds in summary.rhythm_s.items())
    standing = [name for name, count in summary.alarms.items() if count.raised > count.marked_false]
    extremes = "" if rate.lowest_bpm is None else f" ({rate.lowest_bpm:.0f} to {rate.highest_bpm:.0f})"
    rhythm = {
        "Time analysed": f"{lasting(summary.time.analysed_s)}; {lasting(summary.time.lost_s)} lost",
        "Heart rate": _measure(rate.mean_bpm, "{:.0f}/min") + extremes,
        "Rhythm shown": ", ".join(shares) or "none named",
        "AF": _spells(summary.af, summary),
        "Alarms": ", ".join(map(spoken, standing)) or "none",
        "Beats": f"{beats.total}: {beats.ventricular} ventricular, {beats.supraventricular} supraventricular",
        "Runs; pauses": f"{summary.ventricular.runs + summary.supraventricular.runs}; {summary.pauses.count}",
    }
    levels = (f"{lead} {st.median_mv:+.2f} mV" for lead, st in summary.st.items() if st)
    hrv = summary.hrv
    measures = _intervals(summary, spread=False) | {
        "ST level": ", ".join(levels) or _UNKNOWN,
        "SDNN; RMSSD": _UNKNOWN if hrv.rmssd_ms is None else f"{hrv.sdnn_ms:.0f} ms; {hrv.rmssd_ms:.0f} ms",
        "pNN50": _measure(hrv.pnn50_percent, "{:.0f}%"),
    }
    return {"Rhythm": rhythm, "Measurements": measures}


def alarm_table(case: Case, summary: Summary) -> Table:
    rows: list[tuple[str, ...]] = [
        (
            spoken(name),
            count.priority,
            *map(str, (count.raised, count.marked_true, count.marked_false)),
            "--" if count.first_t is None else case.when(count.first_t),
            lasting(count.total_s),
        )
        for name, count in summary.alarms.items()
    ]
    return Table(
        ("Alarm", "Priority", "Raised", "Marked true", "Marked false", "First", "Time in alarm"), rows
    )


def hourly_table(case: Case, summary: Summary) -> Table:
    rows: list[tuple[str, ...]] = []
    for hour in summary.hours:
        rates = (hour.rate.lowest_bpm, hour.rate.mean_bpm, hour.rate.highest_bpm)
        ectopy = (hour.ventricular, hour.ventricular_runs, hour.supraventricular, hour.supraventricular_runs)
        rows.append(
            (
                case.when(hour.t),
                f"{hour.analysed_s / 60:.1f}",
                str(hour.beats),
                *(figure(bpm, ".0f") for bpm in rates),
                *map(str, (*ectopy, hour.pauses)),
                f"{hour.af_s / 60:.1f}",
                str(hour.high_alarms),
            )
        )
    columns = ("From", "Analysed, min", "Beats", "Lowest rate", "Mean rate", "Highest rate")
    return Table(
        (*columns, "V\nbeats", "V\nruns", "SV\nbeats", "SV\nruns", "Pauses", "AF, min", "High alarms"), rows
    )


def _measure(value: float | None, form: str) -> str:
    return _UNKNOWN if value is None else form.format(value)


def _share(percent: float | None) -> str:
    return "under 0.1%" if percent and percent < 0.05 else f"{percent or 0:.1f}%"


def _time(summary: Summary) -> Facts:
    time = summary.time
    facts = {
        "Recorded": lasting(time.duration_s),
        "Analysed": lasting(time.analysed_s),
        "Lost": f"{lasting(time.lost_s)} ({_share(100 * time.lost_s / time.duration_s)})",
    }
    facts |= {
        f"– {_CAUSES[cause]}": lasting(seconds) for cause, seconds in time.lost_s_by_cause.items() if seconds
    }
    if time.device_silences:
        facts["Device silences"] = f"{time.device_silences}, perhaps longer than shown"
    return facts


def _rate(case: Case, summary: Summary) -> Facts:
    def extreme(bpm: float | None, t: float | None) -> str:
        return _UNKNOWN if t is None else f"{bpm:.0f}/min at {case.when(t)}"

    rate = summary.rate
    return {
        "Lowest": extreme(rate.lowest_bpm, rate.lowest_t),
        "Mean": _measure(rate.mean_bpm, "{:.0f}/min"),
        "Highest": extreme(rate.highest_bpm, rate.highest_t),
    }


def _ectopy(case: Case, ectopy: Ectopy, summary: Summary) -> Facts:
    def run(found: RunFigures) -> str:
        return f"{found.beats} at {found.bpm:.0f}/min, {case.when(found.t)}"

    if not summary.beats.total:
        return {"Beats": _UNKNOWN}
    facts = {
        "Beats": f"{ectopy.beats:,} ({_share(ectopy.burden_percent)})",
        "Couplets": f"{ectopy.couplets:,}",
        "Runs of 3 or more": f"{ectopy.runs:,}",
    }
    if ectopy.longest_run and ectopy.fastest_run:
        facts |= {"Longest run": run(ectopy.longest_run), "Fastest run": run(ectopy.fastest_run)}
    return facts


def _spells(spells: Spells, summary: Summary) -> str:
    """With no time analysed, "none" would be a claim."""
    if not spells.count:
        return "none found" if summary.time.analysed_s else _UNKNOWN
    return f"{spells.count:,}, for {lasting(spells.total_s)} ({_share(spells.burden_percent)})"


def _rhythm(case: Case, summary: Summary) -> Facts:
    facts = {}
    for name, longest, spells in (
        (f"Pauses of {summary.pause_limit_s:g} s or more", "Longest pause", summary.pauses),
        ("AF episodes", "Longest AF", summary.af),
        ("VF or flutter", "Longest VF", summary.vf),
    ):
        facts[name] = _spells(spells, summary)
        if spells.longest_s is not None and spells.longest_t is not None:
            facts[longest] = f"{lasting(spells.longest_s)} at {case.when(spells.longest_t)}"
    return facts


def _beats(summary: Summary) -> Facts:
    beats = summary.beats
    counts = {
        "Counted": beats.total,
        "Normal or bundle branch": beats.normal,
        "Paced": beats.paced,
        "Fusion": beats.fusion,
        "Unclassified": beats.unclassified,
        "Left out, in lost time or VF": beats.not_counted,
    }
    return {name: f"{count:,}" for name, count in counts.items()}


def _intervals(summary: Summary, *, spread: bool) -> Facts:
    facts = dict.fromkeys(_INTERVALS.values(), _UNKNOWN)
    for name, words in _INTERVALS.items():
        if found := summary.intervals[name]:
            usual = f" ({found.percentile_5:.0f} to {found.percentile_95:.0f})" if spread else ""
            facts[words] = f"{found.median:.0f} ms{usual}"
    return facts


def _st(case: Case, summary: Summary) -> Facts:
    facts = {}
    for lead, st in summary.st.items():
        if st:
            facts[f"{lead}, median"] = f"{st.median_mv:+.2f} mV"
            facts[f"{lead}, lowest"] = f"{st.lowest_mv:+.2f} mV at {case.when(st.lowest_t)}"
            facts[f"{lead}, highest"] = f"{st.highest_mv:+.2f} mV at {case.when(st.highest_t)}"
        else:
            facts[lead] = _UNKNOWN if case.info.calibrated else "the gain is unknown"
    return facts


def _variability(summary: Summary) -> Facts:
    hrv = summary.hrv
    return {
        "NN intervals": f"{hrv.nn_intervals:,}",
        "SDNN": _measure(hrv.sdnn_ms, "{:.0f} ms"),
        "RMSSD": _measure(hrv.rmssd_ms, "{:.0f} ms"),
        "pNN50": _measure(hrv.pnn50_percent, "{:.1f}%"),
    }
