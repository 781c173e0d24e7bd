"""The band under the live trace. Each 3 s window's label lies under its middle second."""

import math
from collections.abc import Iterable
from itertools import groupby

from PySide6.QtCore import QRectF, Qt

from monitor.events import Window
from monitor.gui.paper import Paper
from monitor.gui.style import BLACK, GREY, PRIORITY_COLOURS, font

MIDDLE_FROM_S = 1.0  # after a window's start
MIDDLE_TO_S = 2.0
TEXT_SHARE = 0.75  # of the band's height
PADDING_PX = 4
FILL_AND_INK = {
    "NORMAL": ("#12351f", "#8fd6a5"),
    "OTHER": ("#2a333b", "#c4ccd3"),
    "COUPLET": (PRIORITY_COLOURS["medium"], BLACK),
    "BIGEMINY": (PRIORITY_COLOURS["medium"], BLACK),
    "NOISE": (PRIORITY_COLOURS["technical"], BLACK),
    "VT": (PRIORITY_COLOURS["high"], BLACK),
    "VF": (PRIORITY_COLOURS["high"], BLACK),
}


def paint_band(paper: Paper, windows: Iterable[Window], band: QRectF, first_s: float, last_s: float) -> None:
    """Of the stretch from `first_s` to `last_s`, paints the part in `band`. Like windows share one box."""
    painter = paper.painter
    painter.setFont(font(TEXT_SHARE * band.height(), bold=True))
    shown = (window for window in windows if first_s - MIDDLE_TO_S < window.t < last_s - MIDDLE_FROM_S)
    for label, same in groupby(shown, lambda window: window.label):
        times = [window.t for window in same]
        left = paper.x(max(times[0] + MIDDLE_FROM_S, paper.start_s))
        right = paper.x(min(times[-1] + MIDDLE_TO_S, last_s))
        if left > band.right() or right < band.left():
            continue
        box = QRectF(left, band.top(), right - left, band.height())
        fill, ink = FILL_AND_INK.get(label, (GREY, BLACK))
        painter.fillRect(box.adjusted(0, 0, -1, 0), fill)
        room = box.adjusted(max(0.0, paper.x(math.ceil(first_s)) - left), 0, -PADDING_PX, 0)
        if painter.fontMetrics().horizontalAdvance(label) <= room.width():
            painter.setPen(ink)
            painter.drawText(room, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, label)
