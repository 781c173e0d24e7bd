"""What the review adds to the monitor's colours."""

from PySide6.QtGui import QColor

from monitor.gui.style import GREEN, GREY, ORANGE, PRIORITY_COLOURS, SLATE, VIOLET, WHITE
from monitor.review.kinds import Kind
from monitor.review.reading import Reading
from replay.annotations import AAMI_CLASS, Span

BLUE, DARK_GREEN, LOST, RULE = "#5ab4ff", "#14502a", "#4b555e", "#27323b"
PINK, TEAL, RED = "#ff8ad0", "#3fd0c0", PRIORITY_COLOURS["high"]
CHOSEN = QColor(70, 150, 255, 80)  # over a span that is chosen
KIND_COLOURS = {
    Kind.VF: RED,
    Kind.VT: RED,
    Kind.PAUSE: WHITE,
    Kind.POSSIBLE_PAUSE: GREY,
    Kind.COMPLETE_BLOCK: PINK,
    Kind.SECOND_DEGREE_BLOCK: PINK,
    Kind.AF: VIOLET,
    Kind.POSSIBLE_AF: "#7d6aa8",
    Kind.POSSIBLE_FLUTTER: "#2a8a80",
    Kind.POSSIBLE_BLOCK: "#a85c8a",
    Kind.FLUTTER: TEAL,
    Kind.LOST: GREY,
}
_BY_CLASS = {"N": GREEN, "V": ORANGE, "S": BLUE, "F": WHITE}


def beat_colour(label: str) -> str:
    return GREEN if label == "/" else _BY_CLASS.get(AAMI_CLASS.get(label, ""), GREY)


def tint(colour: str) -> QColor:
    """Dark enough to lie behind a trace."""
    return QColor(colour).darker(450)


def bands(reading: Reading, span: Span, chosen: Span | None) -> list[tuple[Span, QColor]]:
    """What to tint in a stretch of ECG: its rhythms and lost time, and on top of them the chosen span."""
    grounds = [(spans, tint(KIND_COLOURS[kind])) for kind, spans in reading.rhythms.items()]
    grounds.append((reading.lost, QColor(SLATE).lighter(150)))
    tinted = [(part, colour) for spans, colour in grounds for part in spans.within(span.start, span.end)]
    return tinted + ([(chosen, CHOSEN)] if chosen and chosen.overlap_s(span) > 0 else [])
