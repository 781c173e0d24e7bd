"""Works out a recording's figures from its reading."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from dsp.base import Floats
from monitor.review.corrections import AS_FOUND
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
from monitor.review.reading import RUN_BEATS, Mask, Reading, Run, Series
from monitor.review.variability import variability
from replay.annotations import Span

HOUR_S = 3600
ST_SPAN_S = 30  # the extremes of ST are medians over this, so that no single reading makes one
USUAL_PERCENTILES = (5, 50, 95)


def summarise(reading: Reading, leads: tuple[str, ...]) -> Summary:
    runs = {aami: reading.runs(aami) for aami in "VS"}
    time, af = _time(reading), reading.af & ~reading.lost
    return Summary(
        time=time,
        rate=_rate(reading, 0, math.inf),
        beats=_beat_counts(reading),
        ventricular=_ectopy(reading, "V", runs["V"]),
        supraventricular=_ectopy(reading, "S", runs["S"]),
        pause_limit_s=reading.pause_s,
        pauses=_spells(reading.pauses, time),
        af=_spells(reading.spans(reading.af), time, reading.total_s(af)),
        vf=_spells(reading.spans(reading.fibrillation), time),
        rhythm_s=_rhythms(reading),
        intervals={name: _spread(interval_ms(reading, name)) for name in INTERVALS},
        st={lead: _st_level(st_mv(reading)[:, column]) for column, lead in enumerate(leads)},
        hrv=variability(reading),
        alarms=_alarm_counts(reading),
        hours=[_hour(reading, start_s, runs, af) for start_s in range(0, len(af), HOUR_S)],
        beats_corrected=int((reading.corrected.chosen != AS_FOUND).sum()),
        alarms_judged=sum(reading.corrected.verdict(alarm) is not None for alarm in reading.findings.alarms),
    )


def st_mv(reading: Reading) -> Floats:
    return reading.measured("st_mv", "ST_HIGH", "ST_LOW")


def interval_ms(reading: Reading, name: str) -> Floats:
    return reading.measured(name, *(["QTC_HIGH"] if name.startswith("qt") else []))


def medians(each_second: Floats, span_s: int) -> Series:
    """Of each span, dated at its middle; NaN where nothing was measured."""
    spans = np.append(each_second, np.full(-len(each_second) % span_s, np.nan)).reshape(-1, span_s)
    values, known = np.full(len(spans), np.nan), np.isfinite(spans).any(axis=1)
    values[known] = np.nanmedian(spans[known], axis=1)
    return Series(np.minimum((np.arange(len(spans)) + 0.5) * span_s, len(each_second) - 1), values)


def _percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 3) if whole else None


def _time(reading: Reading) -> Time:
    causes = {cause: reading.total_s(mask) for cause, mask in reading.lost_by_cause.items()}
    analysed_s, lost_s = reading.total_s(~reading.lost), reading.total_s(reading.lost)
    return Time(round(reading.duration_s, 3), analysed_s, lost_s, causes, len(reading.standing("NO_SIGNAL")))


def _rate(reading: Reading, start_s: float, end_s: float) -> Rate:
    ends = reading.times[1:]
    rr_s = reading.rr_s[reading.trusted & (start_s <= ends) & (ends < end_s)]
    mean_bpm = round(60 / float(rr_s.mean()), 1) if len(rr_s) else None
    inside = slice(*np.searchsorted(reading.rate.times, (start_s, end_s)))
    times, bpm = reading.rate.times[inside].round(3), reading.rate.values[inside].round(1)
    if not len(bpm):
        return Rate(mean_bpm)
    lowest_t, highest_t = float(times[bpm.argmin()]), float(times[bpm.argmax()])
    return Rate(mean_bpm, float(bpm.min()), lowest_t, float(bpm.max()), highest_t)


def _beat_counts(reading: Reading) -> BeatCounts:
    classes, paced = Counter(reading.classes.tolist()), int((reading.labels == "/").sum())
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


def _ectopy(reading: Reading, aami: str, sequences: list[Run]) -> Ectopy:
    beats = int((reading.classes == aami).sum())
    runs = [RunFigures(run.t, run.beats, round(run.bpm, 1)) for run in sequences if run.beats >= RUN_BEATS]
    return Ectopy(
        beats=beats,
        burden_percent=_percent(beats, len(reading.times)),
        couplets=len(sequences) - len(runs),
        runs=len(runs),
        longest_run=max(runs, key=lambda run: (run.beats, run.bpm), default=None),
        fastest_run=max(runs, key=lambda run: run.bpm, default=None),
    )


def _spells(spans: list[Span], time: Time, total_s: float | None = None) -> Spells:
    lengths_s = [round(span.end - span.start, 3) for span in spans]
    total_s = round(sum(lengths_s), 3) if total_s is None else total_s
    longest_s = max(lengths_s, default=None)
    longest_t = None if longest_s is None else spans[lengths_s.index(longest_s)].start
    return Spells(len(spans), total_s, _percent(total_s, time.analysed_s), longest_s, longest_t)


def _rhythms(reading: Reading) -> dict[str, int]:
    words = reading.findings.rhythms
    seconds = Counter(reading.findings.seconds["rhythm"][~reading.lost].tolist())
    return {words[place]: count for place, count in seconds.most_common() if words[place]}


def _spread(values: Floats) -> Spread | None:
    known = values[np.isfinite(values)]
    return Spread(*np.percentile(known, USUAL_PERCENTILES).round().tolist()) if len(known) else None


def _st_level(levels_mv: Floats) -> StLevel | None:
    if not np.isfinite(levels_mv).any():
        return None
    times, levels = medians(levels_mv, ST_SPAN_S)
    low, high = np.nanargmin(levels), np.nanargmax(levels)
    figures = (np.nanmedian(levels_mv), levels[low], times[low], levels[high], times[high])
    return StLevel(*(round(float(figure), 3) for figure in figures))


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
            total_s=reading.total_s(reading.alarmed(name)),
        )
    return counts


def _hour(reading: Reading, start_s: int, runs: dict[str, list[Run]], af: Mask) -> Hour:
    end_s = start_s + HOUR_S

    def count(times: Iterable[float]) -> int:
        return sum(start_s <= t < end_s for t in times)

    classes = reading.classes[slice(*np.searchsorted(reading.times, (start_s, end_s)))]
    return Hour(
        t=start_s,
        analysed_s=reading.total_s(~reading.lost, start_s, end_s),
        beats=len(classes),
        rate=_rate(reading, start_s, end_s),
        ventricular=int((classes == "V").sum()),
        ventricular_runs=count(run.t for run in runs["V"] if run.beats >= RUN_BEATS),
        supraventricular=int((classes == "S").sum()),
        supraventricular_runs=count(run.t for run in runs["S"] if run.beats >= RUN_BEATS),
        pauses=count(pause.start for pause in reading.pauses),
        af_s=reading.total_s(af, start_s, end_s),
        high_alarms=count(alarm.raised.t for alarm in reading.high_alarms),
    )
