"""The figures in words: the panels and tables that the report prints and the window shows."""

from dataclasses import dataclass

from monitor.live.board import spoken
from monitor.live.readout import figure
from monitor.review.case import Case
from monitor.review.clock import lasting
from monitor.review.episodes import find_episodes
from monitor.review.figures import Ectopy, RunFigures, Spells, Summary
from monitor.review.kinds import ATRIAL, BLOCKS, POSSIBLE, TITLES, Kind
from monitor.review.lost_time import CAUSES
from monitor.review.moments import episode_words, verdict
from monitor.review.reading import Reading
from monitor.review.report.narrative import rhythm_at
from monitor.review.report.phrases import share

EPISODES_LISTED = 10  # of each kind
_LISTED = (Kind.VF, Kind.VT, Kind.PAUSE, Kind.POSSIBLE_PAUSE, *BLOCKS, *ATRIAL, *POSSIBLE, Kind.SVT)
_INTERVALS = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc (Fridericia)"}
_UNKNOWN = "not measured"

Facts = dict[str, str]


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]
    of_words: bool = (
        False  # its cells are set from the left and may wrap, where figures are set from the right
    )


def panels(case: Case, summary: Summary) -> dict[str, Facts]:
    """By title, in the order of reading."""
    return {
        "Time": _time(summary),
        "Heart rate": _rate(case, summary),
        "Ventricular beats": _ectopy(case, summary.ventricular, summary, "VT"),
        "Supraventricular beats": _ectopy(case, summary.supraventricular, summary, "SVT"),
        "Pauses and rhythms": _rhythms(case, summary),
        "Beats": _beats(summary),
        "Intervals: median (5% to 95%)": _intervals(summary, spread=True),
        "ST level": _st(case, summary),
        "Variability of normal beats": _variability(summary),
    }


def strip_panels(case: Case, summary: Summary) -> dict[str, Facts]:
    """What half a minute can tell, on a third of a page."""
    rate, beats = summary.rate, summary.beats
    standing = [name for name, count in summary.alarms.items() if count.raised > count.marked_false]
    extremes = "" if rate.lowest_bpm is None else f" ({rate.lowest_bpm:.0f} to {rate.highest_bpm:.0f})"
    levels = (f"{lead} {st.median_mv:+.2f} mV" for lead, st in summary.st.items() if st)
    hrv = summary.hrv
    sdnn, rmssd, pnn50 = (figure(value, ".0f") for value in (hrv.sdnn_ms, hrv.rmssd_ms, hrv.pnn50_percent))
    variability = f"{sdnn} ms; {rmssd} ms; {pnn50}%"
    rhythm = {
        "Heart rate": _measure(rate.mean_bpm, "{:.0f}/min") + extremes,
        "Beats": f"{beats.total}: {beats.ventricular} ventricular, {beats.supraventricular} supraventricular",
        "Alarms": ", ".join(map(spoken, standing)) or "none",
        "ST level": ", ".join(levels) or _left_out(summary, "st"),
        "SDNN; RMSSD; pNN50": _left_out(summary, "hrv") if hrv.sdnn_ms is None else variability,
    }
    return {"Rhythm": rhythm, "Intervals": _intervals(summary, spread=False)}


def episode_table(case: Case, reading: Reading) -> tuple[Table, str]:
    """With a note, if it does not hold them all."""
    every = [find_episodes(reading)[kind] for kind in _LISTED]
    longest = (sorted(episodes, key=lambda e: -e.length_s)[:EPISODES_LISTED] for episodes in every)
    rows: list[tuple[str, ...]] = [
        (e.title, case.clock.when(e.t), episode_words(e), "confirmed" if verdict(e, reading) else "")
        for episodes in longest
        for e in sorted(episodes, key=lambda e: e.t)
    ]
    note = f"The {EPISODES_LISTED} longest of each kind." * (len(rows) < sum(map(len, every)))
    return Table(("Episode", "From", "Length and rate", "In review"), rows, of_words=True), note


def diary_table(case: Case, reading: Reading) -> Table:
    def when(t: float) -> str:
        return case.clock.when(t) if 0 <= t <= case.duration_s else case.clock.in_full(t)

    rows: list[tuple[str, ...]] = [
        (when(entry.t), entry.words or "Marked", rhythm_at(entry, case.clock, reading))
        for entry in case.diary.entries
    ]
    return Table(("Time", "Entry", "The ECG then"), rows, of_words=True)


def alarm_table(case: Case, summary: Summary) -> Table:
    rows: list[tuple[str, ...]] = [
        (
            spoken(name),
            count.priority,
            *map(str, (count.raised, count.marked_true, count.marked_false)),
            "--" if count.first_t is None else case.clock.when(count.first_t),
        )
        for name, count in summary.alarms.items()
    ]
    return Table(("Alarm", "Priority", "Raised", "Marked true", "Marked false", "First"), rows)


def hourly_table(case: Case, summary: Summary) -> Table:
    rows: list[tuple[str, ...]] = []
    for hour in summary.hours:
        rates = (hour.rate.lowest_bpm, hour.rate.mean_bpm, hour.rate.highest_bpm)
        ectopy = (hour.ventricular, hour.ventricular_runs, hour.supraventricular, hour.supraventricular_runs)
        rows.append(
            (
                case.clock.short(hour.t),
                f"{hour.analysed_s / 60:.1f}",
                str(hour.beats),
                *(figure(bpm, ".0f") for bpm in rates),
                *map(str, (*ectopy, hour.pauses)),
                *(f"{seconds / 60:.1f}" for seconds in (hour.af_s, hour.flutter_s, hour.block_s)),
            )
        )
    columns = ("From", "Analysed, min", "Beats", "Lowest rate", "Mean rate", "Highest rate")
    counts = ("V\nbeats", "V\nruns", "SV\nbeats", "SV\nruns", "Pauses")
    return Table((*columns, *counts, "AF,\nmin", "Flutter,\nmin", "Block,\nmin"), rows)


def _measure(value: float | None, form: str) -> str:
    return _UNKNOWN if value is None else form.format(value)


def _left_out(summary: Summary, name: str) -> str:
    return f"left out: {summary.left_out[name]}" if name in summary.left_out else _UNKNOWN


def _time(summary: Summary) -> Facts:
    time = summary.time
    facts = {
        "Recorded": lasting(time.duration_s),
        "Analysed": lasting(time.analysed_s),
        "Lost": f"{lasting(time.lost_s)} ({share(100 * time.lost_s / time.duration_s)})",
    }
    facts |= {
        f"– {CAUSES[cause]}": lasting(seconds) for cause, seconds in time.lost_s_by_cause.items() if seconds
    }
    if time.device_silences:
        facts["Device silences"] = f"{time.device_silences}, perhaps longer than shown"
    return facts


def _rate(case: Case, summary: Summary) -> Facts:
    def extreme(bpm: float | None, t: float | None) -> str:
        return _left_out(summary, "rate") if t is None else f"{bpm:.0f}/min at {case.clock.when(t)}"

    rate, in_af = summary.rate, summary.af_rate
    facts = {
        "Lowest": extreme(rate.lowest_bpm, rate.lowest_t),
        "Mean": _measure(rate.mean_bpm, "{:.0f}/min"),
        "Highest": extreme(rate.highest_bpm, rate.highest_t),
    }
    if in_af.mean_bpm:
        extremes = f" ({in_af.lowest_bpm:.0f} to {in_af.highest_bpm:.0f})" if in_af.lowest_bpm else ""
        facts["In AF"] = f"{in_af.mean_bpm:.0f}/min{extremes}"
    return facts


def _ectopy(case: Case, ectopy: Ectopy, summary: Summary, tachycardia: str) -> Facts:
    def run(found: RunFigures) -> str:
        return f"{found.beats} at {found.bpm:.0f}/min, {case.clock.when(found.t)}"

    if not summary.beats.total:
        return {"Beats": _UNKNOWN}
    facts = {
        "Beats": f"{ectopy.beats:,} ({share(ectopy.burden_percent)})",
        "Couplets": f"{ectopy.couplets:,}",
        f"Runs of {tachycardia}": f"{ectopy.tachycardias:,}",
        "Runs under 100/min": f"{ectopy.runs - ectopy.tachycardias:,}",
    }
    if ectopy.longest_run and ectopy.fastest_run:
        facts |= {"Longest run": run(ectopy.longest_run), "Fastest run": run(ectopy.fastest_run)}
    return facts


def _spells(spells: Spells, summary: Summary) -> str:
    """With no time analysed, "none" would be a claim."""
    if not spells.count:
        return "none found" if summary.time.analysed_s else _UNKNOWN
    return f"{spells.count:,}, for {lasting(spells.total_s)} ({share(spells.burden_percent)})"


def _rhythms(case: Case, summary: Summary) -> Facts:
    facts, unsought = {}, not case.seeks_flutter_and_block
    possibles = {
        Kind.PAUSE: summary.possible_pauses,
        Kind.AF: summary.possible_af,
        Kind.FLUTTER: summary.possible_flutter,
        Kind.SECOND_DEGREE_BLOCK: summary.possible_block,
    }
    for kind, spells in {
        Kind.PAUSE: summary.pauses,
        Kind.AF: summary.af,
        Kind.FLUTTER: summary.atrial_flutter,
        Kind.SECOND_DEGREE_BLOCK: summary.second_degree_block,
        Kind.COMPLETE_BLOCK: summary.complete_block,
        Kind.VF: summary.vf,
    }.items():
        name = f"Pauses of {summary.pause_limit_s:g} s or more" if kind == Kind.PAUSE else TITLES[kind]
        passed_over = unsought and kind in (Kind.FLUTTER, *BLOCKS) and not spells.count
        facts[name] = "not looked for" if passed_over else _spells(spells, summary)
        if kind == Kind.PAUSE and spells.longest_s is not None and spells.longest_t is not None:
            facts["Longest pause"] = f"{lasting(spells.longest_s)} at {case.clock.when(spells.longest_t)}"
        if (possible := possibles.get(kind)) and possible.count:
            facts[name] = f"{facts[name] if spells.count else 'none sure'}; {possible.count:,} possible"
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
    facts = {words: _left_out(summary, name) for name, words in _INTERVALS.items()}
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
            facts[f"{lead}, lowest"] = f"{st.lowest_mv:+.2f} mV at {case.clock.when(st.lowest_t)}"
            facts[f"{lead}, highest"] = f"{st.highest_mv:+.2f} mV at {case.clock.when(st.highest_t)}"
        else:
            facts[lead] = _left_out(summary, "st") if case.info.calibrated else "the gain is unknown"
    return facts


def _variability(summary: Summary) -> Facts:
    hrv = summary.hrv
    if hrv.sdnn_ms is None:
        return {"SDNN, RMSSD, pNN50": _left_out(summary, "hrv")}
    return {
        "NN intervals": f"{hrv.nn_intervals:,}",
        "SDNN": _measure(hrv.sdnn_ms, "{:.0f} ms"),
        "RMSSD": _measure(hrv.rmssd_ms, "{:.0f} ms"),
        "pNN50": _measure(hrv.pnn50_percent, "{:.1f}%"),
    }
