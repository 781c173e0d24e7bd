"""How often the report, uncorrected, agrees with a database's reference annotations.

The reference figures are worked out the plain way, with none of the review's code.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from monitor.lab.databases import DS2, PACED_DS2
from monitor.lab.table import Table
from monitor.review.case import Case, Request
from monitor.review.corrections import Corrected
from monitor.review.figures import Summary
from monitor.review.hindsight import in_hindsight
from monitor.review.parallel import map_records
from monitor.review.reading import Reading
from monitor.review.summary import summarise
from replay.annotations import FIBRILLATION, Reference, Span, read_reference

PAUSE_S, RATE_INTERVALS = 2.0, 8
ATRIAL = ("AFIB", "AFL")
VENTRICULAR = ("VT", "B", "T", "IVR")  # these rhythm notes interrupt AF's, though the atria go on as before


class Figure(NamedTuple):
    reported: Callable[[Summary], float | None]
    least: float  # it agrees within this,
    share: float = 0.0  # or within this share of the reference, if that is more
    unit: str = ""

    def agrees(self, reported: float, reference: float) -> bool:
        return abs(reported - reference) <= max(self.least, self.share * reference)

    @property
    def tolerance(self) -> str:
        parts = [f"{self.least:g}{self.unit}"] * bool(self.least) + [f"{self.share:.0%}"] * bool(self.share)
        return " or ".join(parts)


FIGURES = {
    "Mean rate": Figure(lambda s: s.rate.mean_bpm, 1, unit="/min"),
    "Lowest rate": Figure(lambda s: s.rate.lowest_bpm, 3, unit="/min"),
    "Highest rate": Figure(lambda s: s.rate.highest_bpm, 5, unit="/min"),
    "Beats": Figure(lambda s: s.beats.total, 0, 0.01),
    "Ventricular beats": Figure(lambda s: s.ventricular.beats, 5, 0.1),
    "Ventricular couplets": Figure(lambda s: s.ventricular.couplets, 1, 0.1),
    "Ventricular runs": Figure(lambda s: s.ventricular.runs, 0, 0.2),
    "Longest ventricular run": Figure(
        lambda s: run.beats if (run := s.ventricular.longest_run) else 0, 1, 0.1
    ),
    "Supraventricular beats": Figure(lambda s: s.supraventricular.beats, 10, 0.2),
    "Supraventricular runs": Figure(lambda s: s.supraventricular.runs, 0, 0.2),
    "Pauses": Figure(lambda s: s.pauses.count, 0, 0.05),
    "Longest pause": Figure(lambda s: s.pauses.longest_s or 0, 0.1, unit=" s"),
    "Time in AF or flutter": Figure(lambda s: s.af.total_s + s.atrial_flutter.total_s, 10, 0.1, " s"),
    "Time in atrial flutter": Figure(lambda s: s.atrial_flutter.total_s, 10, 0.1, " s"),
    "Time in AV block": Figure(
        lambda s: s.second_degree_block.total_s + s.complete_block.total_s, 10, 0.1, " s"
    ),
    "Time in VF": Figure(lambda s: s.vf.total_s, 2, 0.1, " s"),
}
Pairs = dict[str, tuple[float, float]]  # the report's and the reference's, by figure


def reference_figures(reference: Reference) -> dict[str, float]:
    """No interval reaches across VF, or across what the annotators could not read."""
    vf = reference.spans(*FIBRILLATION)
    breaks = [*vf, *(span for span in reference.noise if span.label == "UNREADABLE")]
    times, classes = reference.times, "".join(reference.aami)
    rr_s = np.diff(times)
    for span in breaks:
        rr_s[(times[1:] > span.start) & (times[:-1] < span.end)] = np.nan
    rates = 60 / np.convolve(rr_s, np.ones(RATE_INTERVALS) / RATE_INTERVALS, "valid")
    pauses_s = rr_s[rr_s.round(3) >= PAUSE_S]
    broken = "".join(
        f"{aami}{'-' * (not rr < PAUSE_S)}" for aami, rr in zip(classes, [*rr_s, 0], strict=True)
    )
    ventricular_runs = re.findall("V{3,}", broken)
    return {
        "Mean rate": 60 / float(np.nanmean(rr_s)),
        "Lowest rate": float(np.nanmin(rates)),
        "Highest rate": float(np.nanmax(rates)),
        "Beats": len(classes),
        "Ventricular beats": classes.count("V"),
        "Ventricular couplets": len(re.findall("(?<!V)VV(?!V)", broken)),
        "Ventricular runs": len(ventricular_runs),
        "Longest ventricular run": max(map(len, ventricular_runs), default=0),
        "Supraventricular beats": classes.count("S"),
        "Supraventricular runs": len(re.findall("S{3,}", broken)),
        "Pauses": len(pauses_s),
        "Longest pause": float(pauses_s.max(initial=0)),
        "Time in AF or flutter": _total_s(atrial_spans(reference)),
        "Time in atrial flutter": _total_s([span for span in atrial_spans(reference) if span.label == "AFL"]),
        "Time in AV block": _total_s(reference.spans("BII", "BIII")),
        "Time in VF": _total_s(vf),
    }


def atrial_spans(reference: Reference) -> list[Span]:
    """AF and flutter, each reaching through a ventricular rhythm after which one of them goes on."""
    rhythms = [span for span in reference.rhythms if span.label not in VENTRICULAR]
    return [
        span._replace(end=following.start) if following and following.label in ATRIAL else span
        for span, following in pairwise([*rhythms, None])
        if span and span.label in ATRIAL
    ]


def paired(summary: Summary, reference: Reference) -> Pairs:
    expected = reference_figures(reference)
    return {name: (figure.reported(summary) or 0, expected[name]) for name, figure in FIGURES.items()}


def compare_record(path: Path) -> Pairs:
    with closing(Case(Request(str(path), reanalyze=True))) as case:
        collector = case.collector()
        list(collector.take(case.events()))
        analysis = in_hindsight(collector.findings(), case.trace, case.settings)
    return paired(summarise(Reading(Corrected(analysis), PAUSE_S)), read_reference(path))


def agreement_table(paths: Sequence[Path], jobs: int | None = None, cluster: str | None = None) -> Table:
    compared = map_records(compare_record, paths, jobs=jobs, cluster=cluster, progress="Reporting")
    by_record = {path.name: pairs for path, pairs in zip(paths, compared, strict=True)}
    rows = []
    for name, figure in FIGURES.items():
        agreeing = {record: figure.agrees(*pairs[name]) for record, pairs in by_record.items()}
        unseen = [record for record in by_record if record in (*DS2, *PACED_DS2)]
        with_some = [record for record, pairs in by_record.items() if any(pairs[name])]
        counts = (
            f"{sum(map(agreeing.__getitem__, some))} of {len(some)}"
            for some in (unseen, by_record, with_some)
        )
        rows.append([name, figure.tolerance, *counts, " ".join(r for r in by_record if not agreeing[r])])
    columns = ("Figure", "Agrees within", "DS2", "All", "Where either has any", "Records that differ")
    return Table("The uncorrected report against the reference", columns, rows)


def _total_s(spans: list[Span]) -> float:
    return sum(span.end - span.start for span in spans)
