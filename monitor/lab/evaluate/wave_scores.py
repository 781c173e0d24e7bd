"""Scores conduction, the P waves and the intervals against what cardiologists marked and diagnosed."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np

from monitor.events import Beat, Event, Vitals
from monitor.lab.wave_labels import MAX_PR_S, QT_ANNOTATOR, annotator_of, diagnosed_conduction, marked_beats
from monitor.scoring.ec57 import MATCH_S
from monitor.scoring.tally import Tally
from replay.annotations import Reference, has_reference

CONDUCTION = {"N": "normal", "L": "left", "R": "right", "/": "paced"}
INTERVALS = {"pr": ("p_onset", "qrs_onset"), "qrs": ("qrs_onset", "j_point"), "qt": ("qrs_onset", "t_end")}
TOLERANCE_MS = {"pr": 20, "qrs": 20, "qt": 30}
P_WAVE_LEEWAY_S = 0.02  # beyond its marked bounds
LAST_BEAT_SHOWN_S = 1.0  # after its R peak
LEAST_MARKED_SHARE = 0.5  # of the marked beats, that must have an interval for the record to have it


def has_wave_labels(path: Path) -> bool:
    """Whether there is something to score even without beat annotations."""
    return has_reference(path, QT_ANNOTATOR) or diagnosed_conduction(path) is not None


def conduction_tallies(path: Path, events: Sequence[Event], reference: Reference | None) -> dict[str, Tally]:
    """`left_beats` and the like where beats are labelled; `left_patients` where there are diagnoses."""
    beats = [event for event in events if isinstance(event, Beat)]
    if truth := diagnosed_conduction(path):
        commonest = Counter(beat.label for beat in beats if beat.label in CONDUCTION).most_common(1)
        called = commonest[0][0] if commonest else None
        return {
            f"{name}_patients": Tally(
                hit := int(label == truth == called), int(label == truth), hit, int(label == called)
            )
            for label, name in CONDUCTION.items()
        }
    return _beat_tallies(reference, beats) if reference and len(reference.times) else {}


def _beat_tallies(reference: Reference, beats: Sequence[Beat]) -> dict[str, Tally]:
    """Over the whole record. A beat that was missed counts against its label."""
    tallies = {}
    for label in "LR/":
        truth = reference.times[reference.symbols == label]
        called = np.array(sorted(beat.t for beat in beats if beat.label == label))
        # A paced beat that fused with a conducted one may fairly be called either.
        excused = reference.times[np.isin(reference.symbols, ["/", "f"])] if label == "/" else truth
        tallies[f"{CONDUCTION[label]}_beats"] = Tally(
            _met(truth, called), len(truth), _met(called, excused), len(called)
        )
    return tallies


def _met(times: np.ndarray, others: np.ndarray) -> int:
    """How many of `times` have one of `others`, which are sorted, near them."""
    return int(
        (np.searchsorted(others, times + MATCH_S, "right") > np.searchsorted(others, times - MATCH_S)).sum()
    )


def _marked_leads(path: Path, vitals: Sequence[Vitals]) -> list[np.ndarray]:
    annotators = dict.fromkeys(annotator_of(path, lead) for lead in (vitals[0].st if vitals else ()))
    return [beats for name in annotators if name and len(beats := marked_beats(path, name))]


def p_wave_tallies(path: Path, events: Sequence[Event]) -> dict[str, Tally]:
    """Against the first lead's marks. Only some beats are marked, so only the time before those counts."""
    vitals = [event for event in events if isinstance(event, Vitals)]
    if not (leads := _marked_leads(path, vitals)):
        return {}
    beats, found = leads[0], np.array([t for each in vitals for t in each.p_waves])[:, None]
    inside = (found >= beats["p_onset"] - P_WAVE_LEEWAY_S) & (found <= beats["p_end"] + P_WAVE_LEEWAY_S)
    judged = ((found > beats["r_peak"] - MAX_PR_S) & (found < beats["r_peak"])).any(axis=1)
    marked = np.isfinite(beats["p_onset"] + beats["p_end"]).sum()
    counts = inside.any(axis=0).sum(), marked, (inside.any(axis=1) & judged).sum(), judged.sum()
    return {"p_waves": Tally(*map(int, counts))}


def interval_errors_ms(path: Path, events: Sequence[Event]) -> dict[str, float | None]:
    """For each marked interval: the monitor's median over the marked stretch, less the marks' median.

    None where the monitor gave none. Of leads marked apart, the longest of those analysed is the truth.
    """
    vitals = [event for event in events if isinstance(event, Vitals)]
    if not (leads := _marked_leads(path, vitals)):
        return {}
    start_s, end_s = min(beats["r_peak"][0] for beats in leads), max(beats["r_peak"][-1] for beats in leads)
    stretch = [event for event in vitals if start_s <= event.at <= end_s + LAST_BEAT_SHOWN_S]
    errors: dict[str, float | None] = {}
    for name, (first, last) in INTERVALS.items():
        lengths_s = [beats[last] - beats[first] for beats in leads]
        truths_s = [np.nanmedian(s) for s in lengths_s if np.isfinite(s).mean() >= LEAST_MARKED_SHARE]
        if truths_s:
            shown = [ms for event in stretch if (ms := getattr(event, f"{name}_ms")) is not None]
            errors[name] = round(median(shown) - 1000 * float(max(truths_s)), 1) if shown else None
    return errors
