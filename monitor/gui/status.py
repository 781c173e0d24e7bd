"""What is being watched and whether it can be heard; and the line for messages."""

from PySide6.QtWidgets import QHBoxLayout, QWidget

from monitor.gui.style import DISCLAIMER, GREEN, GREY, ORANGE, WHITE, Label, Line
from monitor.live import Feed
from monitor.live.readout import MARKS, clock
from monitor.settings import Limits

MESSAGE_S = 20.0


class SourceLine(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.live, self.mark = Label(colour=GREEN, bold=True), Label(colour=ORANGE, bold=True)
        self.name, self.sound = Line(colour=GREY), Label(colour=WHITE, bold=True)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for label in (self.live, self.mark, self.name, self.sound):
            layout.addWidget(label, int(label is self.name))

    def set_scale(self, scale: float) -> None:
        for label in (self.live, self.mark, self.name, self.sound):
            label.set_size(15 * scale)

    def display(self, feed: Feed, mm_per_s: float, audio_pause_s: float, audible: bool) -> None:
        live = feed.info.kind == "live"
        state = "ENDED" if feed.finished else "SKIPPING" if feed.hurrying else "PAUSED" if feed.paused else ""
        self.live.setText(f"{MARKS['live']} {clock(feed.clock_s)}" if live else "")
        self.mark.setText("  ".join(filter(None, ("" if live else MARKS[feed.info.kind], state))))
        custom = "own limits" if feed.settings.limits != Limits() else ""
        notes = (f"{mm_per_s:g} mm/s", "recording" if feed.recording else "", custom, feed.info.name)
        self.name.setText("  ·  ".join(filter(None, notes)))
        paused = f"AUDIO PAUSED {clock(audio_pause_s)}" if audio_pause_s else ""
        self.sound.setText("   ".join(filter(None, (paused, "" if audible else "NO AUDIO DEVICE"))))


class Footer(Label):
    def __init__(self) -> None:
        super().__init__(13)
        self.setWordWrap(True)
        self._until_s = 0.0
        self.say("", 0.0)

    def say(self, message: str, wall_s: float) -> None:
        self._until_s = wall_s + MESSAGE_S
        self.setText(f"{DISCLAIMER}   {message}")

    def expire(self, wall_s: float) -> None:
        if wall_s > self._until_s:
            self.say("", wall_s)
