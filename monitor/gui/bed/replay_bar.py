"""Pause, speed, seek and the jumps of an annotated record. A live patient has none of these."""

from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QComboBox, QSlider, QStyle, QToolBar

from monitor.gui.commands import Commands
from monitor.gui.style import VIOLET, Label
from monitor.live import Feed
from monitor.live.comparison import Comparison
from monitor.live.readout import Readout, clock
from monitor.live.watched import Watched

SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 50.0, 100.0, None)  # None: as fast as it can
STEP_S = 10.0  # of the arrow keys
WARM_UP_S = 40.0  # replayed before the place sought, to learn the patient and fill the screen
LEAD_IN_S = 3.0  # shown before an episode
SLACK_S = 0.5  # so that a second jump does not find the same episode
EPISODE_WARM_UP_S = 120.0  # longer, since an episode's delay is read off as the monitor's
RHYTHM_WIDTH_PX = 90  # so that the slider keeps its length as the name changes


class _Slider(QSlider):
    def mousePressEvent(self, event: QMouseEvent) -> None:
        """The handle comes to the pointer, where Qt would step towards it."""
        x = round(event.position().x())
        with QSignalBlocker(self):
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), x, self.width()))
        super().mousePressEvent(event)


class ReplayBar(QToolBar):
    _feed: Feed
    _readout: Readout
    _comparison: Comparison | None

    def __init__(self, commands: Commands, say: Callable[[str], None]) -> None:
        super().__init__()
        self._commands, self._say = commands, say
        self.speed, self.position = QComboBox(), _Slider(Qt.Orientation.Horizontal)
        self.time, self.rhythm = Label(), Label(colour=VIOLET)
        self.rhythm.setMinimumWidth(RHYTHM_WIDTH_PX)
        self.addAction(commands.add("Pause", "Space", self._toggle_pause, checkable=True))
        commands.add("Back", "Left", lambda: self.seek(self._feed.now_s - STEP_S))
        commands.add("Forward", "Right", lambda: self.seek(self._feed.now_s + STEP_S))
        commands.add("Slower", "[", lambda: self._step_speed(-1))
        commands.add("Faster", "]", lambda: self._step_speed(1))
        for widget in (self.speed, self.position, self.time):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.addWidget(widget)
        self.addAction(commands.add("Next disagreement", "N", self._next_disagreement))
        self.addAction(commands.add("Next episode", "E", self._next_episode))
        self._rhythm_place = self.addWidget(self.rhythm)
        self.speed.activated.connect(lambda _: self._step_speed(0))
        self.position.sliderReleased.connect(lambda: self.seek(self.position.value()))
        self.position.valueChanged.connect(lambda t: None if self.position.isSliderDown() else self.seek(t))

    def attach(self, feed: Watched, readout: Readout, comparison: Comparison | None) -> None:
        self._readout, self._comparison = readout, comparison
        replay = isinstance(feed, Feed) and feed.info.kind != "live"
        self.setVisible(replay)
        for name in ("Pause", "Back", "Forward", "Slower", "Faster"):
            self._commands[name].setEnabled(replay)
        for action in (
            self._commands["Next disagreement"],
            self._commands["Next episode"],
            self._rhythm_place,
        ):
            action.setVisible(comparison is not None)
        if isinstance(feed, Feed):
            self._take(feed)

    def _take(self, feed: Feed) -> None:
        self._feed = feed
        speeds = sorted({*SPEEDS, feed.speed}, key=lambda speed: speed or float("inf"))
        self.speed.clear()
        for speed in speeds:
            self.speed.addItem(f"{speed:g}×" if speed else "max", speed)
        self.speed.setCurrentIndex(speeds.index(feed.speed))
        with QSignalBlocker(self.position):
            self.position.setMaximum(int((feed.info.length or 0) / feed.info.fs))

    def display(self) -> None:
        if self.isHidden():
            return
        feed = self._feed
        self._commands["Pause"].setChecked(feed.paused)
        if not self.position.isSliderDown():
            with QSignalBlocker(self.position):
                self.position.setValue(int(feed.now_s))
        self.time.setText(f" {clock(self.position.value())} / {clock(self.position.maximum())} ")
        if self._comparison:
            self.rhythm.setText(f" ref: {self._comparison.rhythm_at(feed.now_s) or '--'}")

    def seek(self, t: float, warm_up_s: float = WARM_UP_S) -> None:
        feed, t = self._feed, max(0.0, t)
        if not feed.now_s <= t <= feed.now_s + warm_up_s:
            if feed.recording:
                self._say("Cannot seek while recording: open the recording afterwards.")
                return
            feed.seek(t - warm_up_s)
        feed.hurry(t)

    def _toggle_pause(self) -> None:
        self._feed.set_paused(not self._feed.paused)

    def _step_speed(self, steps: int) -> None:
        self.speed.setCurrentIndex(min(max(0, self.speed.currentIndex() + steps), self.speed.count() - 1))
        self._feed.set_speed(self.speed.currentData())

    def _next_disagreement(self) -> None:
        if self._comparison:
            self._feed.set_paused(True)
            self._feed.hurry(found=self._comparison.finder(self._feed.history.beats, self._readout.vitals.at))

    def _next_episode(self) -> None:
        if self._comparison and (
            span := self._comparison.next_episode(self._feed.now_s + LEAD_IN_S + SLACK_S)
        ):
            self._say(f"Annotated {span.label} from {clock(span.start)} to {clock(span.end)}.")
            self.seek(span.start - LEAD_IN_S, EPISODE_WARM_UP_S)
        else:
            self._say("No later episode is annotated.")
