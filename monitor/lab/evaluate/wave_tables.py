"""The scores of conduction and of the intervals, as tables."""

from statistics import fmean, pstdev

from monitor.lab.evaluate.cells import Sets, set_title, share
from monitor.lab.evaluate.gross import gross
from monitor.lab.evaluate.wave_scores import CONDUCTION, TOLERANCE_MS
from monitor.lab.table import Table
from monitor.scoring.tally import Tally


def wave_tables(sets: Sets) -> list[Table]:
    """Some may have no rows."""
    records = {score.record: [score] for scores in sets.values() for score in scores}
    return [
        _conduction("Bundle branch block and pacing by record, beats", records, "beats", detail=True),
        _conduction("Bundle branch block and pacing, beats", sets, "beats"),
        _conduction("Bundle branch block and pacing, patients by their commonest label", sets, "patients"),
        _intervals(sets),
    ]


def _conduction(title: str, sets: Sets, unit: str, detail: bool = False) -> Table:
    labels = {label: word for label, word in CONDUCTION.items() if unit == "patients" or label != "N"}
    rows = []
    for name, scores in sets.items():
        tallies = [gross(scores, f"{word}_{unit}") for word in labels.values()]
        # A database that labels none of them says nothing about the monitor's.
        if any(tally.reference for tally in tallies):
            rows.append([set_title(name, scores), *map(_shares, tallies)])
    return Table(title, ("Set", *(f"{label} found; right" for label in labels)), rows, detail)


def _shares(tally: Tally) -> str:
    return f"{share(tally.found, tally.reference)}; {share(tally.right, tally.reported)}"


def _intervals(sets: Sets) -> Table:
    rows = []
    for name, scores in sets.items():
        for interval, tolerance_ms in TOLERANCE_MS.items():
            marked = [s.interval_errors_ms[interval] for s in scores if interval in s.interval_errors_ms]
            if not marked:
                continue
            errors = [error for error in marked if error is not None]
            within = share(sum(abs(error) <= tolerance_ms for error in errors), len(marked))
            spread = f"{fmean(errors):+.0f} ± {pstdev(errors):.0f}" if errors else "-"
            unknown = str(len(marked) - len(errors))
            rows.append(
                [set_title(name, scores), interval.upper(), f"{tolerance_ms} ms", within, unknown, spread]
            )
    columns = ("Set", "Interval", "Tolerance", "Records within it", "Not measured", "Error in ms, mean ± SD")
    return Table("Intervals", columns, rows)
