"""Which bed is watched, whether it can be heard, and the time of day; and the line for messages."""

import math
from dataclasses import replace
from datetime import datetime
from functools import lru_cache

from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QWidget

from monitor.gui.style import DISCLAIMER, GREEN, GREY, ORANGE, WHITE, Label, Line
from monitor.live import Feed
from monitor.live.readout import MARKS, bed_title, clock, pause_words, remote_notes
from monitor.live.watched import Watched
from monitor.settings import Limits

MESSAGE_S = 20.0
TEXT_PX = 15  # at a scale of 1
LARGE_PX = 20  # likewise, for the bed's name and the time of day
FOOTER_PX = 13
SPACING_PX = 14
BED_SHARE = 0.25  # of the line, at most, so that a long name cannot push a warning off it


class SourceLine(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.bed, self.time_of_day = Line(colour=WHITE, bold=True), Label(colour=WHITE, bold=True)
        self.live, self.mark = Label(colour=GREEN, bold=True), Label(colour=ORANGE, bold=True)
        self.name, self.sound = Line(colour=GREY), Label(colour=WHITE, bold=True)
        self.bed.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 4, 0)
        layout.setSpacing(SPACING_PX)
        for label in (self.bed, self.live, self.mark, self.name, self.sound, self.time_of_day):
            layout.addWidget(label, int(label is self.name))

    def set_scale(self, scale: float) -> None:
        for label in (self.live, self.mark, self.name, self.sound):
            label.set_size(TEXT_PX * scale)
        for label in (self.bed, self.time_of_day):
            label.set_size(LARGE_PX * scale)

    def display(
        self, feed: Watched, mm_per_s: float, audio_pause_s: float, audible: bool, spares: str = ""
    ) -> None:
        live = feed.info.kind == "live"
        status = feed.status
        _set(self.bed, _joined("  ", bed_title(feed.bed), status.label))
        self.bed.setFixedWidth(min(self.bed.sizeHint().width() + 1, round(BED_SHARE * self.width())))
        _set(self.live, f"{MARKS['live']} {clock(feed.clock_s)}" if live else "")
        _set(
            self.mark,
            _joined("  ", "" if live else MARKS[feed.info.kind], _state(feed), spares, *remote_notes(status)),
        )
        notes = (
            f"{mm_per_s:g} mm/s",
            "pacemaker" if feed.settings.paced else "",
            "recording" if feed.recording else "",
            "own limits" if _differ_from_defaults(feed.settings.limits) else "",
        )
        _set(self.name, _joined("  ·  ", *notes, feed.info.name))
        _set(self.sound, _joined("   ", pause_words(audio_pause_s), "" if audible else "NO AUDIO DEVICE"))
        _set(self.time_of_day, f"{datetime.now():%H:%M:%S}")


def _set(label: Label, text: str) -> None:
    """An empty label would still take its spacing."""
    label.setText(text)
    if label.isHidden() == bool(text):
        label.setVisible(bool(text))


def _joined(between: str, *parts: str) -> str:
    return between.join(filter(None, parts))


def _state(feed: Watched) -> str:
    if feed.finished:
        return "ENDED"
    if isinstance(feed, Feed) and feed.hurrying:
        return "SKIPPING"
    return "PAUSED" if feed.paused else ""


@lru_cache(maxsize=1)
def _differ_from_defaults(limits: Limits) -> bool:
    return replace(limits, alarms_off=()) != Limits()  # those have a sign of their own


class Footer(Label):
    def __init__(self) -> None:
        super().__init__(FOOTER_PX)
        self.setWordWrap(True)
        self._message, self._until_s = "", -math.inf
        self.expire(0.0)

    def say(self, message: str, wall_s: float) -> None:
        self._message, self._until_s = message, wall_s + MESSAGE_S
        self.expire(wall_s)

    def expire(self, wall_s: float, standing: str = "") -> None:
        """`standing` shows beside any message, for as long as it is given."""
        self.setText(_joined("   ", DISCLAIMER, standing, self._message if wall_s <= self._until_s else ""))
