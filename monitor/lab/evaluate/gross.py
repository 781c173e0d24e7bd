"""Gross figures over sets of records, and the JSON report."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from monitor.alarms.names import PRIORITY
from monitor.lab.databases import DS1, DS2, PACED
from monitor.lab.evaluate.scores import Options, RecordScore
from monitor.lab.ptb_xl import statement_of
from monitor.scoring.matching import IcuVerdict
from monitor.scoring.tally import Tally, percent

REPORT_FORMAT = 1
MISSED_ALARM_WEIGHT = 5  # in the Challenge's score, a true alarm lost costs five false ones
LETHAL_DATABASES = ("cudb", "vfdb", "mitdb")


@dataclass(frozen=True)
class Outcome:
    """The result of one bench test."""

    name: str
    requirement: str
    measured: str
    passed: bool


@dataclass(frozen=True)
class Evaluation:
    options: Options
    scores: list[RecordScore]
    bench: list[Outcome]

    @property
    def sets(self) -> dict[str, list[RecordScore]]:
        """Each database, and the parts of one that are reported apart."""
        sets: dict[str, list[RecordScore]] = {}
        scored = [score for score in self.scores if not score.error]
        for score in scored:
            for name in (score.db, *_parts(score)):
                sets.setdefault(name, []).append(score)
        sets = dict(sorted(sets.items()))
        if len(pooled := [db for db in LETHAL_DATABASES if db in sets]) > 1:
            sets[" + ".join(pooled)] = [score for db in pooled for score in sets[db]]
        return sets


def _parts(score: RecordScore) -> list[str]:
    if score.db == "nstdb":
        return [f"nstdb {decibels.replace('_', '-')} dB"] if (decibels := score.name[4:]) else []
    if statement := statement_of(Path(score.path)):
        return [f"{score.db} held out"] if statement.held_out else []
    if score.db != "mitdb":
        return []
    if score.name in PACED:
        return ["mitdb paced"]
    return [
        "mitdb unpaced",
        *(f"mitdb {part}" for part, names in (("DS1", DS1), ("DS2", DS2)) if score.name in names),
    ]


def gross(scores: Sequence[RecordScore], name: str) -> Tally:
    return sum((score.tallies[name] for score in scores if name in score.tallies), Tally())


def gross_confusion(scores: Sequence[RecordScore]) -> list[list[int]] | None:
    matrices = [score.confusion for score in scores if score.confusion]
    return np.sum(matrices, axis=0).tolist() if matrices else None


def gross_windows(scores: Sequence[RecordScore], rhythm: str) -> Counter[str]:
    return sum((Counter(score.windows.get(rhythm, {})) for score in scores), Counter())


def lethal_figures(scores: Sequence[RecordScore]) -> dict[str, Any] | None:
    episodes = [episode for score in scores for episode in score.episodes]
    judged = [score for score in scores if score.false_alarms is not None]
    if not episodes and not judged:
        return None
    fibrillation = [episode for episode in episodes if episode.rhythm == "VF"]
    # A miss counts as an endless delay, or missing the slow episodes would improve the median.
    median_s = statistics.median(
        [math.inf if e.delay_s is None else e.delay_s for e in episodes] or [math.inf]
    )
    false = sum(len(score.false_alarms or ()) for score in judged)
    hours = sum(score.hours for score in judged)
    return {
        "episodes": len(episodes),
        "in_time": sum(episode.in_time for episode in episodes),
        "vf_episodes": len(fibrillation),
        "vf_in_time": sum(episode.in_time for episode in fibrillation),
        "median_delay_s": median_s if math.isfinite(median_s) else None,
        "false_alarms": false if judged else None,
        "hours_judged": hours,
        "false_per_hour": false / hours if hours else None,
    }


def icu_figures(verdicts: Sequence[IcuVerdict]) -> dict[str, Any] | None:
    if not verdicts:
        return None
    count = Counter((verdict.true, verdict.alarmed) for verdict in verdicts)
    kept, lost, repeated, quiet = (
        count[True, True],
        count[True, False],
        count[False, True],
        count[False, False],
    )
    return {
        "true_kept": kept,
        "true_lost": lost,
        "false_repeated": repeated,
        "false_suppressed": quiet,
        "kept_percent": percent(kept, kept + lost),
        "repeated_percent": percent(repeated, repeated + quiet),
        "score": percent(kept + quiet, kept + quiet + repeated + MISSED_ALARM_WEIGHT * lost),
    }


def strip_figures(scores: Sequence[RecordScore]) -> dict[str, Any] | None:
    """By their label, the short strips and those that were called AF."""
    strips = [score for score in scores if "af_strips" in score.tallies]
    if not strips:
        return None
    tally = gross(strips, "af_strips")
    return {
        "strips": Counter(score.rhythm for score in strips),
        "called_af": Counter(score.rhythm for score in strips if score.tallies["af_strips"].reported),
        "f1": 2 * tally.found / (tally.reference + tally.reported) if tally.reference else None,
    }


def alarms_an_hour(scores: Sequence[RecordScore]) -> dict[str, float] | None:
    """`raised` events by name, and of "All"."""
    counted = [score for score in scores if score.raised is not None]
    if not (hours := sum(score.hours for score in counted)):
        return None
    raised = sum((Counter(score.raised) for score in counted), Counter[str]())
    return {name: raised[name] / hours for name in PRIORITY} | {"All": raised.total() / hours}


def as_json(evaluation: Evaluation) -> dict[str, Any]:
    options = evaluation.options
    return {
        "format": REPORT_FORMAT,
        "leads": None if options.annotator else options.leads,
        "annotator": options.annotator,
        "sets": {name: _set_json(scores) for name, scores in evaluation.sets.items()},
        "records": {score.record: _record_json(score) for score in evaluation.scores},
        "bench": [asdict(outcome) for outcome in evaluation.bench],
    }


def _tallies_json(scores: Sequence[RecordScore]) -> dict[str, Any]:
    names = dict.fromkeys(name for score in scores for name in score.tallies)
    tallies = {name: gross(scores, name) for name in names}
    return {
        name: {**asdict(tally), "sensitivity": tally.sensitivity, "predictivity": tally.predictivity}
        for name, tally in tallies.items()
    }


def _set_json(scores: Sequence[RecordScore]) -> dict[str, Any]:
    return {
        "records": len(scores),
        "seen": sum(score.seen for score in scores),
        "tallies": _tallies_json(scores),
        "confusion": gross_confusion(scores),
        "lethal": lethal_figures(scores),
        "windows": {rhythm: gross_windows(scores, rhythm) for rhythm in ("VT", "VF")},
        "icu": icu_figures([score.icu for score in scores if score.icu]),
        "strips": strip_figures(scores),
        "alarms_an_hour": alarms_an_hour(scores),
    }


def _record_json(score: RecordScore) -> dict[str, Any]:
    fields = asdict(score) | {"tallies": _tallies_json([score])}
    return {name: value for name, value in fields.items() if name not in ("path", "worst")}
