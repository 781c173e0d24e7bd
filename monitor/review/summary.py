"""Works out a recording's figures from its reading."""

import math
from collections import Counter
from itertools import groupby

import numpy as np

from dsp.base import Floats
from monitor.review.clock import HOUR_S
from monitor.review.corrections import AS_FOUND
from monitor.review.episodes import (
    COUPLET_KINDS,
    RUN_KINDS,
    Episode,
    Episodes,
    find_episodes,
    mean_bpm,
    spans_of,
)
from monitor.review.figures import (
    AlarmCount,
    BeatCounts,
    Ectopy,
    Hour,
    Rate,
    RunFigures,
    Spells,
    Spread,
    StLevel,
    Summary,
    Time,
)
from monitor.review.findings import INTERVALS
from monitor.review.kinds import BLOCKS, Kind
from monitor.review.measurements import interval_ms, left_out, st_extremes, st_mv
from monitor.review.reading import Reading
from monitor.review.spans import Spans
from monitor.review.variability import variability

USUAL_PERCENTILES = (5, 50, 95)


def summarise(reading: Reading) -> Summary:
    episodes, time, corrected = find_episodes(reading), _time(reading), reading.corrected
    hrv, reasons = variability(reading), dict(left_out(reading))
    if hrv.sdnn_ms is None and len(reading.times):
        reasons.setdefault("hrv", "too few intervals between normal beats")

    if len(reading.rates.bpm) and not reading.rates.clean.any():
        reasons["rate"] = "too little clean signal"

    def spells(kind: Kind) -> Spells:
        return _spells(reading, episodes[kind], time)

    return Summary(
        time=time,
        rate=_rate(reading, Spans.between(0, reading.duration_s)),
        beats=_beat_counts(reading),
        ventricular=_ectopy(reading, "V", episodes),
        supraventricular=_ectopy(reading, "S", episodes),
        pause_limit_s=reading.pause_s,
        pauses=spells(Kind.PAUSE),
        af=spells(Kind.AF),
        vf=spells(Kind.VF),
        rhythm_s=_rhythms(reading),
        intervals={name: _spread(interval_ms(reading, name)) for name in INTERVALS},
        st=_st_levels(reading),
        hrv=hrv,
        alarms=_alarm_counts(reading),
        hours=[
            _hour(reading, start_s, episodes) for start_s in range(0, math.ceil(reading.duration_s), HOUR_S)
        ],
        beats_corrected=int(np.count_nonzero(corrected.chosen != AS_FOUND)),
        alarms_judged=sum(corrected.verdict(alarm) is not None for alarm in reading.findings.alarms),
        vt=spells(Kind.VT),
        svt=spells(Kind.SVT),
        atrial_flutter=spells(Kind.FLUTTER),
        second_degree_block=spells(Kind.SECOND_DEGREE_BLOCK),
        complete_block=spells(Kind.COMPLETE_BLOCK),
        possible_af=spells(Kind.POSSIBLE_AF),
        possible_flutter=spells(Kind.POSSIBLE_FLUTTER),
        possible_block=spells(Kind.POSSIBLE_BLOCK),
        possible_pauses=spells(Kind.POSSIBLE_PAUSE),
        af_rate=_rate(reading, reading.rhythms[Kind.AF] - spans_of(episodes[Kind.VT])),
        left_out=reasons,
        spans_marked=_spans_marked(reading),
    )


def _percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 3) if whole else None


def _spans_marked(reading: Reading) -> int:
    """One marking may say several things of its span."""
    marked = (reading.corrected.marked(kind, present=present) for kind in Kind for present in (True, False))
    return len({span for spans in marked for span in spans})


def _time(reading: Reading) -> Time:
    causes = {cause: spans.total_s for cause, spans in reading.lost_by_cause.items()}
    duration_s, lost_s = round(reading.duration_s, 3), reading.lost.total_s
    return Time(duration_s, round(duration_s - lost_s, 3), lost_s, causes, len(reading.standing("NO_SIGNAL")))


def _rate(reading: Reading, spans: Spans) -> Rate:
    mean, rates = mean_bpm(reading, spans), reading.rates
    if mean is None:
        return Rate()
    near = slice(*np.searchsorted(rates.starts, (spans.starts[0], spans.ends[-1])))
    starts, ends = rates.starts[near], rates.ends[near]
    inside = rates.clean[near] & ~(~spans).overlap(starts, ends)
    if not inside.any():
        return Rate(mean)
    times, bpm = ((starts + ends)[inside] / 2).round(3), rates.bpm[near][inside].round(1)
    return Rate(
        mean, float(bpm.min()), float(times[bpm.argmin()]), float(bpm.max()), float(times[bpm.argmax()])
    )


def _beat_counts(reading: Reading) -> BeatCounts:
    classes = {aami: int(np.count_nonzero(reading.classes == aami)) for aami in "NSVFQ"}
    paced = int(np.count_nonzero(reading.labels == "/"))
    return BeatCounts(
        total=len(reading.times),
        normal=classes["N"],
        supraventricular=classes["S"],
        ventricular=classes["V"],
        fusion=classes["F"],
        paced=paced,
        unclassified=classes["Q"] - paced,
        not_counted=reading.uncounted,
    )


def _ectopy(reading: Reading, aami: str, episodes: Episodes) -> Ectopy:
    beats = int(np.count_nonzero(reading.classes == aami))
    fast, slow = (episodes[kind] for kind in RUN_KINDS[aami])
    counted = [
        RunFigures(run.t, run.beats, run.bpm, round(run.length_s, 3))
        for run in (*fast, *slow)
        if run.beats and run.bpm
    ]
    return Ectopy(
        beats=beats,
        burden_percent=_percent(beats, len(reading.times)),
        couplets=len(episodes[COUPLET_KINDS[aami]]),
        runs=len(fast) + len(slow),
        longest_run=max(counted, key=lambda run: (run.beats, run.bpm), default=None),
        fastest_run=max(counted, key=lambda run: run.bpm, default=None),
        tachycardias=len(fast),
    )


def _spells(reading: Reading, episodes: list[Episode], time: Time) -> Spells:
    if not episodes:
        return Spells(0, 0, _percent(0, time.analysed_s), None, None)
    spans = spans_of(episodes)
    total_s = (spans if episodes[0].kind == Kind.POSSIBLE_PAUSE else spans - reading.lost).total_s
    longest = max(episodes, key=lambda episode: episode.length_s)
    burden = _percent(total_s, time.analysed_s)
    return Spells(len(episodes), total_s, burden, round(longest.length_s, 3), round(longest.t, 3))


def _rhythms(reading: Reading) -> dict[str, int]:
    words, named = reading.findings.rhythms, reading.findings.seconds["rhythm"]
    seconds = np.bincount(named[~reading.lost.holds(np.arange(0.5, len(named), dtype=float))]).tolist()
    return dict(
        Counter({words[place]: count for place, count in enumerate(seconds) if place and count}).most_common()
    )


def _spread(values: Floats) -> Spread | None:
    known = values[np.isfinite(values)]
    return Spread(*np.percentile(known, USUAL_PERCENTILES).round().tolist()) if len(known) else None


def _st_levels(reading: Reading) -> dict[str, StLevel | None]:
    each_second = st_mv(reading)
    levels: dict[str, StLevel | None] = dict.fromkeys(each_second)
    for lead, ((lowest_t, lowest_mv), (highest_t, highest_mv)) in st_extremes(reading).items():
        median_mv = round(float(np.nanmedian(each_second[lead])), 3)
        levels[lead] = StLevel(median_mv, lowest_mv, lowest_t, highest_mv, highest_t)
    return levels


def _alarm_counts(reading: Reading) -> dict[str, AlarmCount]:
    counts = {}
    gravest_first = sorted(reading.findings.alarms, key=lambda alarm: (alarm.rank, alarm.name))
    for name, alarms in groupby(gravest_first, lambda alarm: alarm.name):
        every, standing = list(alarms), reading.standing(name)
        verdicts = Counter(map(reading.corrected.verdict, every))
        counts[name] = AlarmCount(
            priority=every[0].raised.priority,
            raised=len(every),
            marked_true=verdicts[True],
            marked_false=verdicts[False],
            first_t=standing[0].raised.t if standing else None,
            total_s=Spans.of(alarm.span for alarm in standing).total_s,
        )
    return counts


def _hour(reading: Reading, start_s: int, episodes: Episodes) -> Hour:
    end_s = start_s + HOUR_S
    hour = Spans.between(start_s, min(end_s, reading.duration_s))
    analysed = hour - reading.lost

    def count(*kinds: Kind) -> int:
        return sum(start_s <= episode.t < end_s for kind in kinds for episode in episodes[kind])

    classes = reading.classes[slice(*np.searchsorted(reading.times, (start_s, end_s)))]
    return Hour(
        t=start_s,
        analysed_s=analysed.total_s,
        beats=len(classes),
        rate=_rate(reading, hour),
        ventricular=int(np.count_nonzero(classes == "V")),
        ventricular_runs=count(*RUN_KINDS["V"]),
        supraventricular=int(np.count_nonzero(classes == "S")),
        supraventricular_runs=count(*RUN_KINDS["S"]),
        pauses=count(Kind.PAUSE),
        af_s=(reading.rhythms[Kind.AF] & analysed).total_s,
        high_alarms=sum(start_s <= alarm.t < end_s for alarm in reading.high_alarms),
        flutter_s=(reading.rhythms[Kind.FLUTTER] & analysed).total_s,
        block_s=(reading.during(*BLOCKS) & analysed).total_s,
    )
