"""What was found, in a few sentences, the gravest first."""

from collections.abc import Iterator

import numpy as np

from monitor.review.case import Case
from monitor.review.clock import Clock, lasting
from monitor.review.corrections import LABEL_WORDS
from monitor.review.diary import Entry
from monitor.review.episodes import AT_LEAST, RUN_KINDS, Episode, Episodes, find_episodes, mean_bpm, spans_of
from monitor.review.figures import Ectopy, Summary
from monitor.review.findings import STRIP_MOST_S, PastAlarm
from monitor.review.kinds import ATRIAL, BLOCKS, POSSIBLE, POSSIBLY_ATRIAL, TITLES, Kind
from monitor.review.measurements import MOSTLY, NEARLY_ALL, share_labelled
from monitor.review.moments import episode_words
from monitor.review.reading import Reading
from monitor.review.report.phrases import counted, in_sentence, listed, share
from monitor.review.spans import Spans

SUSTAINED_S = 30
LONG_PR_MS = 200
DIARY_REACH_S = 120  # a patient notes a symptom late, and to the minute
RATE_REACH_S = 10
NEAR_ENTRY_SHOWN = 3  # kinds of episode
NO_HEARTBEAT = (
    "No heartbeat was ever seen. Either the leads were not on a patient, or the heart was still; "
    "this recording cannot tell which."
)
_NOT_SOUGHT = "infarction, hypertrophy, axis, pre-excitation, junctional rhythm and a pacemaker's sensing"
_WITHOUT_EPISODE = {  # alarms for what no episode tells of
    "NO_CAPTURE": "a pacemaker's failure to capture",
    "ST_HIGH": "ST elevation",
    "ST_LOW": "ST depression",
    "QTC_HIGH": "a long QTc",
}
_LETHAL_EPISODES = {
    "VF": [Kind.VF],
    "VT": [Kind.VT, Kind.VF],
    "ASYSTOLE": [Kind.PAUSE, Kind.POSSIBLE_PAUSE],
}
_NOTABLE = [kind for kind in Kind if kind not in (Kind.SV_COUPLET, Kind.LOST)]


def findings_in_words(case: Case, reading: Reading, summary: Summary) -> list[str]:
    if not summary.time.analysed_s or not reading.saw_heart:
        was_watched = bool(reading.lost_by_cause["no_heartbeat"])
        return [NO_HEARTBEAT if was_watched else "This recording could not be analysed."]
    clock, episodes = case.clock, find_episodes(reading)
    sentences = [
        _rate(clock, reading, summary),
        _lasting(clock, reading, summary, Kind.VF),
        _ventricular_tachycardia(clock, episodes[Kind.VT]),
        *_pauses(clock, reading, episodes),
        *(_lasting(clock, reading, summary, kind) for kind in (*BLOCKS, *ATRIAL)),
        *(_possible(clock, episodes[kind]) for kind in POSSIBLE),
        _ectopy("ventricular", summary.ventricular, episodes[Kind.SLOW_V_RUN], clock),
        _runs(clock, episodes[Kind.SVT]),
        _ectopy("supraventricular", summary.supraventricular, episodes[Kind.SLOW_SV_RUN], clock),
        _conduction(reading),
        _long_pr(summary),
        _suspected(clock, reading, summary),
        *_unmatched(clock, reading),
        _not_found(case, reading, episodes),
        _diary(case, reading),
    ]
    return list(filter(None, sentences))


def limits_in_words(case: Case) -> str:
    words = f"Not looked for: {_NOT_SOUGHT}"
    if case.seeks_flutter_and_block:
        words += ". Atrial flutter and AV block are often missed."
    else:
        words += "; nor, by the version that wrote this log, atrial flutter and AV block (see --reanalyze)."
    return words + " Movement can pass for ectopic beats: check them on the trace." * (
        case.duration_s <= STRIP_MOST_S
    )


def rhythm_at(entry: Entry, clock: Clock, reading: Reading) -> str:
    """At a diary's entry, and in the minutes round it."""
    t, episodes = entry.t, find_episodes(reading)
    if not 0 <= t <= reading.duration_s:
        return "Outside the recording."
    present = [e for kind in _NOTABLE for e in episodes[kind] if e.t - 1 <= t <= e.end_s + 1]
    then = [f"{in_sentence(episode.title)} ({episode_words(episode)})" for episode in present]
    then += ["the ECG cannot be read"] if reading.lost.within(t - 1, t + 1) else _beats_near(t, reading)
    others = [
        f"{in_sentence(episode.title)} at {clock.short(episode.t)} ({episode_words(episode)})"
        for episode in _near_entry(t, episodes)
        if episode not in present
    ]
    words = "; ".join(then) or "no beats"
    around = "; ".join(others[:NEAR_ENTRY_SHOWN]) or f"no {'other ' * bool(present)}episode found"
    return f"{words[0].upper()}{words[1:]}. Within {DIARY_REACH_S // 60} min: {around}."


def _beats_near(t: float, reading: Reading) -> list[str]:
    near = Spans.between(t - RATE_REACH_S, t + RATE_REACH_S)
    if not (bpm := mean_bpm(reading, near)):
        return []
    inside = near.holds(reading.times)
    kinds = {"paced": reading.labels == "/", "ventricular": reading.classes == "V"}
    kinds["supraventricular"] = reading.classes == "S"
    counts = [
        f"{count} {name}" for name, beats in kinds.items() if (count := np.count_nonzero(beats & inside))
    ]
    beats = f"{listed(counts, 'and')} of {inside.sum()} beats" if counts else "no ectopic beat"
    return [f"{bpm:.0f}/min in those {2 * RATE_REACH_S} s, with {beats}"]


def _near_entry(t: float, episodes: Episodes) -> Iterator[Episode]:
    """The longest of each kind, the gravest kind first."""
    for kind in _NOTABLE:
        if near := [e for e in episodes[kind] if e.t - DIARY_REACH_S <= t <= e.end_s + DIARY_REACH_S]:
            yield longest(near)


def longest(episodes: list[Episode]) -> Episode:
    """Runs by their beats, unless one could not be counted."""
    if all(episode.beats and episode.bpm for episode in episodes):
        return max(episodes, key=lambda run: (run.beats, run.bpm))
    return max(episodes, key=lambda episode: episode.length_s)


def _the_longest(clock: Clock, episodes: list[Episode]) -> str:
    first = longest(episodes)
    return f"{'the longest ' * (len(episodes) > 1)}{episode_words(first)}, from {clock.when(first.t)}"


def _rate(clock: Clock, reading: Reading, summary: Summary) -> str:
    time, rate = summary.time, summary.rate
    analysed = (
        f"{lasting(time.analysed_s)} of {lasting(time.duration_s)}"
        if time.lost_s >= 1
        else f"All {lasting(time.duration_s)}"
    )
    words = f"{analysed} could be analysed."
    if rate.mean_bpm is None:
        return words
    words += f" The heart rate averaged {rate.mean_bpm:.0f}/min"
    if rate.lowest_t is None or rate.highest_t is None or reading.is_strip:
        return f"{words}."
    lowest, highest = (
        f"{bpm:.0f}/min at {clock.when(t)}{_during(reading, t)}"
        for bpm, t in ((rate.lowest_bpm, rate.lowest_t), (rate.highest_bpm, rate.highest_t))
    )
    return f"{words}, and ranged from {lowest} to {highest}."


def _during(reading: Reading, t: float) -> str:
    episodes = find_episodes(reading)
    for kind in (Kind.VT, Kind.SVT, *BLOCKS, *ATRIAL):
        if any(e.t <= t <= e.end_s and e.length_s < NEARLY_ALL * reading.duration_s for e in episodes[kind]):
            return f" (in {in_sentence(TITLES[kind])})"
    return ""


def _lasting(clock: Clock, reading: Reading, summary: Summary, kind: Kind) -> str:
    if not (episodes := find_episodes(reading)[kind]):
        return ""
    spans = reading.rhythms[kind]
    total_s = (spans - reading.lost).total_s
    if total_s >= summary.time.analysed_s - 1:
        words = f"{TITLES[kind]} throughout"
    elif len(episodes) == 1:
        words = (
            f"{TITLES[kind]}: 1 episode of {lasting(episodes[0].length_s)}, from {clock.when(episodes[0].t)}"
        )
    else:
        first = longest(episodes)
        words = (
            f"{TITLES[kind]}: {len(episodes):,} episodes, {lasting(total_s)} in all "
            f"({share(100 * total_s / summary.time.analysed_s)} of the time); "
            f"the longest {lasting(first.length_s)}, from {clock.when(first.t)}"
        )
    if kind == Kind.VF or not (bpm := mean_bpm(reading, spans - spans_of(find_episodes(reading)[Kind.VT]))):
        return f"{words}."
    rate = summary.af_rate
    extremes = (
        f" ({rate.lowest_bpm:.0f} to {rate.highest_bpm:.0f})" if kind == Kind.AF and rate.lowest_bpm else ""
    )
    return f"{words}. The ventricular rate in it averaged {bpm:.0f}/min{extremes}."


def _runs(clock: Clock, runs: list[Episode], remark: str = "") -> str:
    if not runs:
        return ""
    words = f"{runs[0].title}: {counted(len(runs), 'run')}{remark}; {_the_longest(clock, runs)}"
    fastest = max(runs, key=lambda run: run.bpm or 0)
    if fastest.bpm and fastest is not longest(runs):
        words += f"; the fastest {fastest.beats} beats at {fastest.bpm:.0f}/min, from {clock.when(fastest.t)}"
    return f"{words}."


def _ventricular_tachycardia(clock: Clock, runs: list[Episode]) -> str:
    sustained = sum(run.length_s >= SUSTAINED_S for run in runs)
    return _runs(clock, runs, f", {sustained or 'none'} lasting {SUSTAINED_S} s or more" * (len(runs) > 1))


def _pauses(clock: Clock, reading: Reading, episodes: Episodes) -> Iterator[str]:
    if pauses := episodes[Kind.PAUSE]:
        count = counted(len(pauses), "pause")
        yield f"{count} of {reading.pause_s:g} s or more: {_the_longest(clock, pauses)}."
    if possible := episodes[Kind.POSSIBLE_PAUSE]:
        before_first_beat = all(pause.note == AT_LEAST for pause in possible)
        doubt = "the leads may not yet have been on" if before_first_beat else "beats may have been missed"
        yield f"{counted(len(possible), 'possible pause')}, where {doubt}: {_the_longest(clock, possible)}."


def _possible(clock: Clock, episodes: list[Episode]) -> str:
    if not episodes:
        return ""
    spells = counted(len(episodes), "spell")
    return f"{episodes[0].title}: {spells}, too brief to be sure of; {_the_longest(clock, episodes)}."


def _ectopy(name: str, ectopy: Ectopy, slow_runs: list[Episode], clock: Clock) -> str:
    if not ectopy.beats:
        return ""
    groups = [counted(ectopy.couplets, "couplet")] * bool(ectopy.couplets)
    if slow_runs:
        groups.append(f"{counted(len(slow_runs), 'run')} under 100/min ({_the_longest(clock, slow_runs)})")
    beats = f"{counted(ectopy.beats, f'{name} beat')} ({share(ectopy.burden_percent)})"
    return f"{beats}{', with ' * bool(groups)}{' and '.join(groups)}."


def _conduction(reading: Reading) -> str:
    if (paced := share_labelled(reading, "/")) >= 1 - NEARLY_ALL:
        return f"A pacemaker is at work: {100 * paced:.0f}% of the beats are labelled as paced."
    conducted = max(1, int(np.count_nonzero(reading.classes == "N")))
    for label in "LR":
        if np.count_nonzero(reading.labels == label) / conducted >= MOSTLY:
            return f"Most conducted beats have the shape of {LABEL_WORDS[label].lower()}."
    return ""


def _long_pr(summary: Summary) -> str:
    pr = summary.intervals["pr_ms"]
    return (
        f"The PR interval is long: its median is {pr.median:.0f} ms." if pr and pr.median > LONG_PR_MS else ""
    )


def suspicions(summary: Summary) -> dict[str, str]:
    """By the name of the alarm that stands. One for a figure that means nothing is passed over."""
    figures = {"ST_HIGH": "st", "ST_LOW": "st", "QTC_HIGH": "qtc_ms"}
    return {
        name: words
        for name, words in _WITHOUT_EPISODE.items()
        if name in summary.alarms and summary.alarms[name].first_t is not None
        if figures.get(name) not in summary.left_out
    }


def _suspected(clock: Clock, reading: Reading, summary: Summary) -> str:
    parts = []
    for name, words in suspicions(summary).items():
        alarms = reading.standing(name)
        confirmed = any(map(reading.corrected.verdict, alarms))
        parts.append(f"{words} (first at {clock.when(alarms[0].t)}{', confirmed in review' * confirmed})")
    return f"The monitor suspected {listed(parts, 'and')}." if parts else ""


def unmatched_alarms(reading: Reading) -> list[PastAlarm]:
    """The lethal alarms that nobody has rejected, and that no episode of their own kind accounts for."""
    episodes, alarms = find_episodes(reading), []
    for name, kinds in _LETHAL_EPISODES.items():
        spans = spans_of([episode for kind in kinds for episode in episodes[kind]])
        alarms += [alarm for alarm in reading.standing(name) if not spans.within(alarm.t, alarm.end_s)]
    return alarms


def _unmatched(clock: Clock, reading: Reading) -> Iterator[str]:
    alarms, vt = unmatched_alarms(reading), spans_of(find_episodes(reading)[Kind.VT])
    for name in _LETHAL_EPISODES:
        if alike := [alarm for alarm in alarms if alarm.name == name]:
            first = f"{'first ' * (len(alike) > 1)}at {clock.when(alike[0].t)}"
            is_vt = all(vt.within(alarm.t, alarm.end_s) for alarm in alike)
            outcome = "counted here as ventricular tachycardia" if is_vt else "with no episode counted here"
            raised = counted(len(alike), f"{name} alarm")
            yield f"The monitor raised {raised} ({first}), {outcome}: see the strips."


def _not_found(case: Case, reading: Reading, episodes: Episodes) -> str:
    sought = {
        "ventricular fibrillation or flutter": [Kind.VF],
        "ventricular tachycardia": [Kind.VT, Kind.VF],
        f"pause of {reading.pause_s:g} s": [Kind.PAUSE, Kind.POSSIBLE_PAUSE],
        "atrial fibrillation": [Kind.AF, Kind.POSSIBLE_AF],
        "supraventricular tachycardia": [RUN_KINDS["S"][0], *ATRIAL, *POSSIBLY_ATRIAL],
    }
    if case.seeks_flutter_and_block:  # flutter cannot be told from AF well enough to deny it there
        sought |= {
            "atrial flutter": [*ATRIAL, *POSSIBLY_ATRIAL],
            "second-degree or complete AV block": [*BLOCKS, Kind.POSSIBLE_BLOCK],
        }
    absent = [words for words, kinds in sought.items() if not any(episodes[kind] for kind in kinds)]
    where = " in the time analysed" * (reading.lost.total_s >= 1)
    return f"Not found{where}: {'; '.join(absent)}." if absent else ""


def _diary(case: Case, reading: Reading) -> str:
    if not (entries := case.diary.entries):
        return ""
    inside = [entry for entry in entries if 0 <= entry.t <= reading.duration_s]
    met = sum(any(_near_entry(entry.t, find_episodes(reading))) for entry in inside)
    words = f"The diary has {counted(len(entries), 'entry', 'entries')}"
    outside = f", {len(entries) - len(inside)} outside the recording" * (len(inside) < len(entries))
    return f"{words}{outside}; {met or 'none'} with an episode within {DIARY_REACH_S // 60} min."
