"""How the tables write a figure, and the name of a set of records."""

from collections.abc import Mapping, Sequence

from monitor.lab.evaluate.gross import gross
from monitor.lab.evaluate.scores import RecordScore

Sets = Mapping[str, Sequence[RecordScore]]


def number(value: float | None, digits: int, unit: str = "") -> str:
    return "-" if value is None else f"{value:.{digits}f}{unit}"


def share(part: float, whole: float, digits: int = 0) -> str:
    return f"{part:.0f} of {whole:.0f} ({100 * part / whole:.{digits}f}%)" if whole else "-"


def pair(scores: Sequence[RecordScore], name: str, digits: int) -> str:
    tally = gross(scores, name)
    return f"{number(tally.sensitivity, digits)}/{number(tally.predictivity, digits)}"


def set_title(name: str, scores: Sequence[RecordScore]) -> str:
    """With the count of its records, and a star if the models saw any of its patients."""
    count = f" ({len(scores)})" if name != scores[0].record else ""
    return name + count + ("*" if any(score.seen for score in scores) else "")
