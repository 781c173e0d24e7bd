"""What the review adds to the monitor's colours."""

from monitor.gui.style import GREEN, GREY, ORANGE, WHITE
from replay.annotations import AAMI_CLASS

BLUE, DARK_GREEN, LOST, RULE = "#5ab4ff", "#14502a", "#4b555e", "#27323b"
_BY_CLASS = {"N": GREEN, "V": ORANGE, "S": BLUE, "F": WHITE}


def beat_colour(label: str) -> str:
    return GREEN if label == "/" else _BY_CLASS.get(AAMI_CLASS.get(label, ""), GREY)
